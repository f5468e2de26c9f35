//! What a job asks, and the one function that answers it on a graph of any size.

use super::answer::{Answer, NoAnswer};
use super::limits::Limits;
use super::method::Method;
use super::passes::{self, Room};
use super::requirements::Requirements;
use super::{groups, leads};
use crate::error::Result;
use crate::graph::{Graph, Node};

#[derive(Clone, Copy)]
pub enum Question<'a> {
    /// The densest group, or up to this many groups that share no node.
    Groups { most: usize },
    /// A group around each seed, among the `reach` nodes nearest to the seed.
    AroundSeeds { seeds: &'a [Node], reach: usize },
}

/// For `Groups`, the groups in order, followed by a reason if there are fewer than were asked for. For `AroundSeeds`, one
/// result for each seed.
pub type Answers = Vec<std::result::Result<Answer, NoAnswer>>;

/// The whole graph must meet the minimums. Only a stored graph needs the `room`, and only reading it can fail.
/// `on_done` is called for each group or seed, on any thread.
pub fn answer(
    graph: &Graph,
    room: Room,
    question: Question,
    requirements: &Requirements,
    method: Method,
    limits: &Limits,
    on_done: &(dyn Fn() + Sync),
) -> Result<Answers> {
    let count = method.count;
    let (groups, why_no_more) = match (question, graph) {
        (Question::Groups { most }, Graph::InMemory(graph)) => {
            groups::groups(graph, requirements, method, most, limits, on_done)
        }
        (Question::Groups { most }, Graph::Stored(graph)) => {
            passes::groups(graph, room, requirements, method, most, limits, on_done)?
        }
        (Question::AroundSeeds { seeds, reach }, Graph::InMemory(graph)) => {
            let results =
                leads::around_seeds(graph, requirements, count, seeds, reach, limits, on_done);
            return Ok(results);
        }
        (Question::AroundSeeds { seeds, reach }, Graph::Stored(graph)) => {
            let seeds = (seeds, reach);
            return passes::around_seeds(graph, room, requirements, count, seeds, limits, on_done);
        }
    };
    let groups = groups.into_iter().map(Ok);
    Ok(groups.chain(why_no_more.map(Err)).collect())
}
