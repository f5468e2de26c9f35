//! Groups that share no node, in a stored graph. Each round reduces what is left, solves a part, and bounds the whole.

use super::bound::bound_by_prices;
use super::reduce::{Reduced, reduce};
use super::remainder::Remainder;
use super::room::Room;
use crate::allocator;
use crate::error::Result;
use crate::graph::{Node, StoredGraph};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::groups::{self as in_memory, densest_first};
use crate::solve::limits::{LeftOut, Limits};
use crate::solve::method::{Algorithm, Method};
use crate::solve::plan::Plan;
use crate::solve::requirements::Requirements;

/// Small groups may take up to one in this many of a part's nodes. After that, the next group may well lie outside the
/// part, so the graph is reduced again.
const PART_NODES_PER_TAKEN_NODE: usize = 8;

/// Some groups, and the reason that there is no further one if the search has ended.
type Found = (Vec<Answer>, Option<NoAnswer>);

/// As [`crate::solve::groups::groups`]. The algorithm must be `Refine` or `ColApprox`.
pub fn groups(
    graph: &StoredGraph,
    room: Room,
    requirements: &Requirements,
    method: Method,
    most: usize,
    limits: &Limits,
    on_found: &(dyn Fn() + Sync),
) -> Result<Found> {
    let plan = Plan::new(requirements, method, most, graph.totals().pairs, limits);
    let mut rounds = Rounds {
        remainder: Remainder::whole(graph),
        room,
        requirements,
        method,
        are_small: plan.are_small,
        limits,
    };
    let mut groups: Vec<Answer> = Vec::new();
    let why_no_more = loop {
        let (found, why_no_more) = rounds.next(most - groups.len())?;
        let taken: Vec<Node> = found
            .iter()
            .flat_map(|group| &group.members)
            .copied()
            .collect();
        for group in found {
            groups.push(group);
            on_found();
        }
        if groups.len() == most || why_no_more.is_some() {
            break why_no_more;
        }
        if limits.time_is_up() {
            break Some(NoAnswer::OutOfTime);
        }
        rounds.remainder.remove(&taken)?;
    };
    if plan.are_small {
        groups = densest_first(groups);
    }
    Ok((groups, why_no_more))
}

struct Rounds<'a> {
    remainder: Remainder<'a>,
    room: Room<'a>,
    requirements: &'a Requirements,
    method: Method,
    are_small: bool,
    limits: &'a Limits,
}

impl Rounds<'_> {
    /// Up to `wanted` groups. It gives at least one, or else a reason.
    fn next(&self, wanted: usize) -> Result<Found> {
        let Self {
            remainder,
            room,
            requirements,
            limits,
            ..
        } = self;
        let totals = &remainder.totals;
        if totals.pairs == 0 || !requirements.without_caps().are_met_by(totals) {
            return Ok((Vec::new(), Some(NoAnswer::Infeasible)));
        }
        if room.fits(totals.nodes, totals.pairs) {
            return self.search_part(remainder.nodes.members(), totals.pairs, wanted);
        }

        limits.leave_out(LeftOut::WholeGraph);
        let Reduced {
            nodes,
            pairs,
            found,
            bound,
        } = reduce(remainder, requirements, self.are_small, *room, limits)?;
        let wanted = match requirements.max_nodes.filter(|_| self.are_small) {
            Some(size) => {
                (nodes.len() / PART_NODES_PER_TAKEN_NODE / size as usize).clamp(1, wanted)
            }
            None => 1,
        };
        let (mut groups, _) = self.search_part(nodes, pairs, wanted)?;
        for group in &mut groups {
            group.upper_bound = Some(bound.with_part(group.upper_bound));
        }
        if let Some(found) = found.filter(|found| self.is_a_group(found)) {
            self.compare_with_passes(&mut groups, found);
        }
        for group in &mut groups {
            let known = group.upper_bound.unwrap_or(bound.with_part(None));
            group.upper_bound = match self.method.algorithm {
                Algorithm::Refine if self.are_small => Some(known.max(group.density())),
                Algorithm::Refine => Some(bound_by_prices(
                    remainder,
                    requirements,
                    group.density(),
                    known,
                    *room,
                    limits,
                )?),
                _ => None,
            };
        }
        let why_no_more = groups.is_empty().then_some(NoAnswer::NotFound);
        Ok((groups, why_no_more))
    }

    /// Loads the sorted `nodes`, which have this many `pairs`. The bounds and the reason are only for that part.
    fn search_part(&self, nodes: Vec<Node>, pairs: u64, wanted: usize) -> Result<Found> {
        if nodes.is_empty() {
            return Ok((Vec::new(), Some(NoAnswer::NotFound)));
        }
        tracing::debug!(nodes = nodes.len(), pairs, "searching a part");
        allocator::return_freed();
        let part = self.remainder.graph.load(nodes, pairs)?;
        let (mut groups, mut why_no_more) = in_memory::groups(
            &part.graph,
            self.requirements,
            self.method,
            wanted,
            self.limits,
            &|| {},
        );
        if groups
            .extract_if(.., |group| !self.is_a_group(group))
            .count()
            > 0
        {
            why_no_more = Some(NoAnswer::NotFound);
        }
        for group in &mut groups {
            group.renumber(&part.nodes);
        }
        drop(part);
        allocator::return_freed();
        Ok((groups, why_no_more))
    }

    /// Nodes with no pair between them are no further group.
    fn is_a_group(&self, answer: &Answer) -> bool {
        answer.tally.pairs > 0 || self.remainder.is_whole()
    }

    /// Replaces the part's `groups` by the one that the passes `found`, if that is denser than the first.
    fn compare_with_passes(&self, groups: &mut Vec<Answer>, found: Answer) {
        let first = groups.first();
        // With minimums alone, peeling in passes stands for ColApprox.
        let has_col_approx = !self.requirements.has_caps() && !self.requirements.connected;
        let col_approx =
            (first.and_then(|first| first.col_approx)).max(has_col_approx.then(|| found.density()));
        if first.is_none_or(|first| first.density() < found.density()) {
            let upper_bound = first.and_then(|first| first.upper_bound);
            *groups = vec![Answer {
                upper_bound,
                ..found
            }];
        }
        groups[0].col_approx = col_approx;
    }
}
