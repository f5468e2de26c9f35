//! Several node-disjoint groups: find one, remove its nodes, and look again.

mod bound;
mod queued;
mod remainder;
#[cfg(test)]
mod tests;

pub use self::queued::densest_first;
use self::remainder::Remainder;
use super::answer::{Answer, NoAnswer};
use super::limits::Limits;
use super::method::Method;
use super::plan::{Plan, Search};
use super::requirements::Requirements;
use crate::graph::Multigraph;

/// Up to `most` groups, each bounded within the graph that the earlier ones left. `on_found` is called for each.
/// If there are fewer, the reason that the search for the next one gave comes with them.
pub fn groups(
    graph: &Multigraph,
    requirements: &Requirements,
    method: Method,
    most: usize,
    limits: &Limits,
    on_found: &(dyn Fn() + Sync),
) -> (Vec<Answer>, Option<NoAnswer>) {
    let plan = Plan::new(requirements, method, most, graph.totals().pairs, limits);
    let mut remainder = Remainder::new(graph, requirements, method, plan, limits);
    if plan.search != Search::OneByOne {
        return queued::groups(remainder, most, on_found);
    }
    let mut groups = Vec::new();
    while groups.len() < most {
        match remainder.search_in_full() {
            Ok(answer) => {
                remainder.remove(&answer.members);
                groups.push(answer);
                on_found();
            }
            Err(reason) => return (groups, Some(reason)),
        }
    }
    (groups, None)
}
