//! How groups that share no node are searched for. Every choice that follows from the job and the graph's size is here.

use super::limits::Limits;
use super::method::{Algorithm, Method};
use super::refine::Effort;
use super::requirements::Requirements;

#[derive(Clone, Copy)]
pub struct Plan {
    /// Whether the groups are small enough for growth and the search for rings to find them. A part of a stored graph then
    /// gives many groups, and otherwise one.
    pub are_small: bool,
    pub search: Search,
    /// For a full search of the whole graph, and for one of what earlier groups have left.
    pub first_effort: Effort,
    pub further_effort: Effort,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Search {
    /// Each group gets a full search of what the earlier groups have left.
    OneByOne,
    /// The first group gets a full search. The others come from one queue, for as long as it has any.
    QueueAfterFirst,
    /// All groups come from the queue, since a full search would cost more than all of them together.
    Queue,
}

impl Plan {
    /// For up to `groups` groups in a graph of this many `pairs`. [`super::limits::Thresholds`] has the figures.
    pub fn new(
        requirements: &Requirements,
        method: Method,
        groups: usize,
        pairs: u64,
        limits: &Limits,
    ) -> Self {
        let thresholds = &limits.thresholds;
        let is_large = pairs > thresholds.large_pairs;
        let are_many = groups > thresholds.fully_searched_groups;
        let are_small = method.algorithm == Algorithm::Refine
            && (requirements.max_nodes)
                .is_some_and(|nodes| nodes <= thresholds.small_group_nodes as u64);
        let search = match (are_small && are_many, is_large) {
            (false, _) => Search::OneByOne,
            (true, false) => Search::QueueAfterFirst,
            (true, true) => Search::Queue,
        };
        let (first_effort, further_effort) = if is_large {
            (Effort::Large, Effort::Further)
        } else {
            (Effort::Thorough, Effort::Thorough)
        };
        Self {
            are_small,
            search,
            first_effort,
            further_effort,
        }
    }
}
