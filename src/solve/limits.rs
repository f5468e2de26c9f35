//! What limits a search: the clock, and the sizes past which a step is done in a cheaper way.
//!
//! A limit must not change an answer in silence, so [`Limits`] also records each one that took effect.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::graph::{LARGE_PAIRS, Multigraph};
use crate::poison::IgnorePoison;

/// Every size at which the solvers change their method. Tests lower these, to run both sides on small graphs.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// A graph of more pairs is out of the cache. It is peeled in bulk, and searched on a copy of its working set.
    pub large_pairs: u64,
    /// A graph of up to this many pairs is its own working set in `refine`.
    pub whole_working_set_pairs: u64,
    /// On a graph of more pairs, the last hundredth of a percent of the gap is not worth the time.
    pub closed_gap_pairs: u64,
    /// In a larger working set, finding sets costs more than the few phases that it could save, and waits for the last.
    pub each_phase_search_nodes: usize,
    /// A minimum cut takes several times the memory of the rest. A core of more pairs gets one only if that core is a
    /// small part of the graph.
    pub always_cut_pairs: u64,
    /// A search from many starts finds groups of up to this size better than further phases of `refine` do.
    pub small_group_nodes: usize,
    /// Up to this many small groups are each worth a full search. More of them come from one queue.
    pub fully_searched_groups: usize,
    /// Each step of a polish weighs every free node, so only a sample of a larger set's members is free.
    pub polished_members: usize,
    /// A tabu search has a table of free nodes by constraints. This keeps that table to 16 MB.
    pub tabu_table_cells: usize,
    /// An answer that lies in several components of the graph has this many of them searched apart, each at full cost.
    pub components_apart: usize,
    /// The work of growing one small group, at about a nanosecond for each unit. See [`Self::growth_work`].
    pub usual_growth_work: u64,
    /// The paths of two steps that are followed from a node, for each of its partners. A path takes a nanosecond or
    /// two, so the search for rings takes at most a microsecond or two for each pair of the graph.
    pub paths_per_partner: usize,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            large_pairs: LARGE_PAIRS,
            whole_working_set_pairs: 20_000,
            closed_gap_pairs: 500_000,
            each_phase_search_nodes: 4_000_000,
            always_cut_pairs: 1_000_000,
            small_group_nodes: 200,
            fully_searched_groups: 5,
            polished_members: 600,
            tabu_table_cells: 2_000_000,
            components_apart: 3,
            usual_growth_work: 800_000_000,
            paths_per_partner: 1000,
        }
    }
}

impl Thresholds {
    /// The work of growing one small group in a graph of this many pairs.
    pub fn growth_work(&self, pairs: u64) -> u64 {
        /// The hubs of a huge graph have more links, so each start costs more.
        const LEAST_WORK_PER_PAIR: u64 = 40;
        self.usual_growth_work.max(LEAST_WORK_PER_PAIR * pairs)
    }

    /// The largest core that is given to a minimum cut, in a graph of this many pairs.
    pub fn most_cut_pairs(&self, pairs: u64) -> u64 {
        /// At this share, the cut takes no more memory than leveling the whole graph.
        const PAIRS_PER_CUT_PAIR: u64 = 5;
        (pairs.min(self.always_cut_pairs)).max(pairs / PAIRS_PER_CUT_PAIR)
    }
}

/// A step that was skipped or cut short because of its cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum LeftOut {
    /// The proof that the plain densest subgraph is the optimum.
    MinCut,
    /// The phases of `refine`, for a small group in a large graph.
    Relaxation,
    /// The separate search of some components, for a connected group.
    Components,
    /// Some paths of two steps, in the search for rings.
    SharedPartners,
    /// The search outside the part of a stored graph that fits in memory.
    WholeGraph,
    /// Some nodes within a seed's reach, in a stored graph.
    Reach,
}

pub struct Limits {
    pub thresholds: Thresholds,
    deadline: Option<Instant>,
    time_was_up: AtomicBool,
    left_out: Mutex<BTreeSet<LeftOut>>,
}

impl Limits {
    /// The clock starts now.
    pub fn with_time(time_limit: Option<Duration>) -> Self {
        Self {
            thresholds: Thresholds::default(),
            deadline: time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            time_was_up: AtomicBool::new(false),
            left_out: Mutex::default(),
        }
    }

    #[cfg(test)]
    pub(super) fn with_thresholds(thresholds: Thresholds) -> Self {
        Self {
            thresholds,
            ..Self::with_time(None)
        }
    }

    pub(super) fn is_large(&self, graph: &Multigraph) -> bool {
        graph.totals().pairs > self.thresholds.large_pairs
    }

    pub(super) fn time_left(&self) -> Option<Duration> {
        self.deadline
            .map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Ask only when there is more work to do, as a yes is reported to the user.
    pub(super) fn time_is_up(&self) -> bool {
        if self.time_left().is_some_and(|left| left.is_zero()) {
            self.time_was_up.store(true, Relaxed);
        }
        self.time_was_up()
    }

    /// Whether the clock ever stopped a step. The answer may then differ between runs.
    pub fn time_was_up(&self) -> bool {
        self.time_was_up.load(Relaxed)
    }

    pub(super) fn leave_out(&self, step: LeftOut) {
        self.left_out.lock().ignore_poison().insert(step);
    }

    pub fn left_out(&self) -> Vec<LeftOut> {
        let steps = self.left_out.lock().ignore_poison();
        steps.iter().copied().collect()
    }
}
