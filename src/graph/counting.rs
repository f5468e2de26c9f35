//! Counts of links by their kinds, which threads take in shares.

/// With fewer nodes than this, a thread's task costs more to hand out than to do.
pub const LEAST_NODES_PER_TASK: usize = 1024;
/// Degrees differ widely, so the threads even out only if each has several tasks.
const TASKS_PER_THREAD: usize = 4;

pub(super) struct LinkCounts {
    pub by_kind: Vec<u64>,
    pub weight: u64,
}

impl LinkCounts {
    pub fn none(kinds: usize) -> Self {
        Self {
            by_kind: vec![0; kinds],
            weight: 0,
        }
    }

    pub fn sum(kinds: usize, shares: Vec<Self>) -> Self {
        let mut sum = Self::none(kinds);
        for share in shares {
            sum.weight += share.weight;
            for (sum, links) in sum.by_kind.iter_mut().zip(share.by_kind) {
                *sum += links;
            }
        }
        sum
    }

    /// The pairs, if each was counted at both ends.
    pub fn halved(self) -> Self {
        Self {
            by_kind: self.by_kind.into_iter().map(|links| links / 2).collect(),
            weight: self.weight / 2,
        }
    }
}

/// For tasks that each keep a count of every kind, and so must be few.
pub(super) fn nodes_per_task(nodes: usize) -> usize {
    let tasks = TASKS_PER_THREAD * rayon::current_num_threads();
    nodes.div_ceil(tasks).max(LEAST_NODES_PER_TASK)
}
