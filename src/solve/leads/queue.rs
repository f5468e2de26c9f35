//! Many small groups that share no node.
//!
//! The sets that were grown and polished for one group stay in queues for the next. Only those that a group has
//! touched are grown again, and the graph is never copied for that.
//!
//! Growth has a budget, and sees only a part of a large graph. The search for rings sees all of it, so it has the last
//! word: no group is listed while a denser ring is known.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use crate::graph::{Multigraph, Node};
use crate::solve::candidate::{Candidate, Shape};
use crate::solve::constraints::Constraints;
use crate::solve::growth::{Explorer, Starts, improve, is_mostly_within};
use crate::solve::limits::Limits;
use crate::solve::paper::Peeling;
use crate::solve::rings::RingQueue;
use crate::sort::sort_key;

/// A small graph has few sets to try, so no group gets more than this.
const WORK_PER_PAIR: u64 = 30_000;
/// Growing, polishing and varying.
const STAGES: u64 = 3;

// Each budget below is the work of a search for one group, over a divisor.

/// At the start, as many sets are grown as this allows. Later groups mostly take those.
const FIRST_GROWING_DIVISOR: u64 = 2;
/// Growing ends early once this much has gone into places that it has just been to. Beside hubs, nearly every start grows
/// into the same hubs, at great cost, until a group has taken them.
const REPEATS_DIVISOR: u64 = 16;
/// The search for rings finds the groups that triangles would point to, so ranking the starts gets less than usual.
const RANKING_DIVISOR: u64 = 4;
/// The first group gets this much for each stage. The n-th group gets an n-th of that, as people look hardest at the
/// first ones. A thousand take about two seconds.
const STAGE_DIVISOR: u64 = 16;
/// After this much work with no feasible set, the caller had better search in full.
const FRUITLESS_DIVISOR: u64 = 8;

/// A polish sees only what is near, so a set that it leaves infeasible is varied this often before it is given up.
const FEW_TRIES_TO_MEND: usize = 4;
const MOST_TRIES_TO_MEND: usize = 60;

/// Sets by merit, with the rank of the start that each was grown from.
#[derive(Default)]
struct Queue {
    order: BinaryHeap<(i64, Reverse<usize>)>,
    sets: BTreeMap<usize, Candidate>,
}

impl Queue {
    fn push(&mut self, rank: usize, set: Candidate, constraints: &Constraints) {
        self.order
            .push((sort_key(set.merit(constraints)), Reverse(rank)));
        self.sets.insert(rank, set);
    }

    fn pop(&mut self) -> Option<(usize, Candidate)> {
        let (_, Reverse(rank)) = self.order.pop()?;
        self.sets.remove_entry(&rank)
    }
}

type WhichQueue<'a> = for<'b> fn(&'b mut GroupQueue<'a>) -> &'b mut Queue;

pub struct GroupQueue<'a> {
    explorer: Explorer<'a>,
    rings: RingQueue<'a>,
    /// The starts from this rank on have never been grown.
    next_start: usize,
    /// The ranks of the starts whose sets a group has touched.
    to_regrow: BTreeSet<usize>,
    /// Sets as they were grown. The infeasible are apart, or dense ones among them would hide the feasible.
    feasible: Queue,
    infeasible: Queue,
    /// All are feasible.
    polished: Queue,
    groups: u64,
}

impl<'a> GroupQueue<'a> {
    pub fn new(
        graph: &'a Multigraph,
        constraints: &'a Constraints,
        peeling: &Peeling,
        connected: bool,
        limits: &'a Limits,
    ) -> Self {
        let starts = Starts::new(graph, constraints, peeling, ranking_work(graph, limits));
        let shape = Shape {
            connected,
            seed: None,
        };
        Self {
            explorer: Explorer::new(graph, constraints, shape, starts, limits),
            rings: RingQueue::new(graph, constraints, peeling, 0.0, limits),
            next_start: 0,
            to_regrow: BTreeSet::new(),
            feasible: Queue::default(),
            infeasible: Queue::default(),
            polished: Queue::default(),
            groups: 0,
        }
    }

    /// No later group holds these nodes.
    pub fn take(&mut self, nodes: &[Node]) {
        self.explorer.take(nodes);
        self.rings.take(nodes);
        self.groups += 1;
    }

    /// The best group that the queues have among the nodes that are left. It has at least one pair.
    pub fn next_group(&mut self, nodes_left: impl FnOnce() -> Vec<Node>) -> Option<Vec<Node>> {
        if let Some(members) = self.search() {
            return Some(members);
        }
        let Explorer {
            graph,
            constraints,
            limits,
            ..
        } = self.explorer;
        if limits.time_is_up() {
            return None;
        }
        // What was promising in the whole graph may no longer be, above all for a scarce color.
        self.explorer.starts.rank_within(
            graph,
            constraints,
            &nodes_left(),
            ranking_work(graph, limits),
        );
        self.next_start = 0;
        self.to_regrow.clear();
        self.feasible = Queue::default();
        self.infeasible = Queue::default();
        self.search()
    }

    fn search(&mut self) -> Option<Vec<Node>> {
        let Explorer { graph, limits, .. } = self.explorer;
        let full_work = full_work(graph, limits);
        let most_work = WORK_PER_PAIR * graph.totals().pairs;
        let work = (full_work / STAGE_DIVISOR).min(most_work / STAGES) / self.groups.max(1);
        if self.next_start == 0 {
            self.grow(full_work / FIRST_GROWING_DIVISOR);
        }
        let end = self.explorer.work() + most_work.min(full_work / FRUITLESS_DIVISOR);
        loop {
            self.drop_touched();
            self.grow(work);
            let had_feasible = self.polish(|queues| &mut queues.feasible, work / 2);
            let had_infeasible = self.polish(|queues| &mut queues.infeasible, work / 2);
            if let Some(mut set) = self.pop_densest() {
                improve(&mut self.explorer, &mut set, work, None);
                return Some(set.members);
            }
            let is_exhausted = !had_feasible
                && !had_infeasible
                && self.to_regrow.is_empty()
                && self.next_start == self.explorer.starts.ranked.len();
            if is_exhausted || self.explorer.work() > end || limits.time_is_up() {
                return None;
            }
        }
    }

    /// The best polished set, unless a ring is denser.
    fn pop_densest(&mut self) -> Option<Candidate> {
        let polished = self.pop_untouched(|queues| &mut queues.polished);
        let bar = (polished.as_ref()).map_or(0.0, |(_, set)| set.density().value());
        let Some(ring) = self.rings.densest_above(bar) else {
            let (rank, set) = polished?;
            self.to_regrow.insert(rank);
            return Some(set);
        };
        if let Some((rank, set)) = polished {
            self.polished.push(rank, set, self.explorer.constraints);
        }
        Some(self.explorer.complete(ring))
    }

    /// The sets that the last group touched are at the top, as it was the best of them.
    fn drop_touched(&mut self) {
        let constraints = self.explorer.constraints;
        let queues: [WhichQueue<'a>; 3] = [
            |queues| &mut queues.feasible,
            |queues| &mut queues.infeasible,
            |queues| &mut queues.polished,
        ];
        for queue in queues {
            if let Some((rank, set)) = self.pop_untouched(queue) {
                queue(self).push(rank, set, constraints);
            }
        }
    }

    fn pop_untouched(&mut self, queue: WhichQueue<'a>) -> Option<(usize, Candidate)> {
        loop {
            let (rank, set) = queue(self).pop()?;
            if !set.members.iter().any(|&node| self.explorer.is_taken(node)) {
                return Some((rank, set));
            }
            self.to_regrow.insert(rank);
        }
    }

    /// Grows from the best starts that have no set, and from at least one. Once the time is up, the queues only give out
    /// the sets that they have.
    fn grow(&mut self, work: u64) {
        let end = self.explorer.work() + work;
        let mut for_repeats =
            full_work(self.explorer.graph, self.explorer.limits) / REPEATS_DIVISOR;
        let mut covered = BTreeSet::new();
        while (self.next_start == 0 || !self.explorer.limits.time_is_up())
            && let Some(rank) = self.next_rank()
        {
            let start = self.explorer.starts.ranked[rank];
            if self.explorer.is_taken(start.node) {
                continue;
            }
            let work_before = self.explorer.work();
            let set = self.explorer.grow(start);
            if is_mostly_within(&set, &covered) {
                for_repeats = for_repeats.saturating_sub(self.explorer.work() - work_before);
            }
            covered.extend(set.members.iter().copied());
            let constraints = self.explorer.constraints;
            if set.members.len() > 1 {
                let queue = if set.is_feasible(constraints) {
                    &mut self.feasible
                } else {
                    &mut self.infeasible
                };
                queue.push(rank, set, constraints);
            }
            if self.explorer.work() >= end || for_repeats == 0 {
                return;
            }
        }
    }

    fn next_rank(&mut self) -> Option<usize> {
        if self.to_regrow.is_empty() && self.next_start < self.explorer.starts.ranked.len() {
            self.next_start += 1;
            return Some(self.next_start - 1);
        }
        self.to_regrow.pop_first()
    }

    /// Polishes the best grown sets that lie apart. Returns whether there was any.
    fn polish(&mut self, queue: WhichQueue<'a>, work: u64) -> bool {
        let constraints = self.explorer.constraints;
        let end = self.explorer.work() + work;
        let mut covered = BTreeSet::new();
        let mut passed_over = Vec::new();
        while let Some((rank, set)) = self.pop_untouched(queue) {
            if is_mostly_within(&set, &covered) {
                passed_over.push((rank, set));
                continue;
            }
            covered.extend(set.members.iter().copied());
            let mut set = self.explorer.polish(set);
            // While there is nothing else to list, a set is worth more tries.
            let tries = if self.polished.sets.is_empty() {
                MOST_TRIES_TO_MEND
            } else {
                FEW_TRIES_TO_MEND
            };
            for _ in 0..tries {
                if set.is_feasible(constraints) || self.explorer.limits.time_is_up() {
                    break;
                }
                let variant = self.explorer.vary(&set);
                set = std::cmp::max_by_key(set, variant, |set| set.standing(constraints));
            }
            if set.is_feasible(constraints) && set.weight > 0 {
                self.polished.push(rank, set, constraints);
            }
            if self.explorer.work() >= end || self.explorer.limits.time_is_up() {
                break;
            }
        }
        for (rank, set) in passed_over {
            queue(self).push(rank, set, constraints);
        }
        !covered.is_empty()
    }
}

/// The work of a search for one group.
fn full_work(graph: &Multigraph, limits: &Limits) -> u64 {
    limits.thresholds.growth_work(graph.totals().pairs)
}

fn ranking_work(graph: &Multigraph, limits: &Limits) -> u64 {
    full_work(graph, limits) / RANKING_DIVISOR
}
