//! Turns the prices' choice of nodes into feasible sets, and improves those.

use super::bound::sort_heaviest_first;
use super::col_approx::complete;
use super::leveling::Leveling;
use super::peel::Ranking;
use super::prices::Prices;
use super::repair::{Taste, repair};
use super::search::Search;
use super::selection::{Selection, best_feasible_prefix};
use super::{Deadline, Demands, tabu};
use crate::graph::Node;

/// The most work in one call, in links visited and in flips weighed.
const REBUILD_WORK: u64 = 20_000_000;
const WALK_WORK: u64 = 40_000_000;
const MOST_FREE_NODES: usize = 600;

/// The nodes that the prices would choose.
pub struct Choice {
    /// Of the working set, the heaviest first.
    pub loads: Vec<(f64, Node)>,
    pub size: usize,
    /// The load at which a node starts to be worth taking.
    pub threshold: f64,
}

impl Choice {
    pub fn new(leveling: &Leveling, demands: &Demands, prices: &Prices) -> Self {
        let mut loads: Vec<(f64, Node)> = leveling
            .loads
            .iter()
            .copied()
            .zip(leveling.nodes.iter().copied())
            .collect();
        sort_heaviest_first(&mut loads);
        let mut weight = -prices.costs(demands).iter().sum::<f64>();
        let (mut size, mut bound) = (loads.len(), f64::NEG_INFINITY);
        for (nodes, (load, _)) in (1..).zip(&loads) {
            weight += load;
            if demands.sizes.contains(&nodes) && weight / nodes as f64 >= bound {
                (size, bound) = (nodes, weight / nodes as f64);
            }
        }
        // The bound is the threshold, unless a limit on the size holds the choice away from it.
        let (last_in, first_out) = (
            loads[size - 1].0,
            loads.get(size).map_or(0.0, |load| load.0),
        );
        Self {
            size,
            threshold: bound.min(last_in).max(first_out),
            loads,
        }
    }

    pub fn ranked(&self) -> Vec<Node> {
        self.loads.iter().map(|&(_, node)| node).collect()
    }
}

impl Search<'_> {
    /// Makes what it can of `members`, and returns them in the state that they reached.
    fn improve(&mut self, members: &[Node], bonus: &[f64]) -> Vec<Node> {
        let mut set = Selection::new(self.graph, self.demands, members);
        if self.demands.have_caps() {
            set.shed();
        }
        if set.is_feasible() {
            set.polish(bonus);
            self.offer(set.members());
        }
        set.members()
    }

    /// Turns the first `size` nodes of a ranking into feasible sets, and returns one to search from.
    pub fn round(&mut self, ranking: &Ranking, size: usize, bonus: &[f64]) -> Vec<Node> {
        let (graph, demands) = (self.graph, self.demands);
        let (completed, reach) = complete(graph, demands, ranking, size);
        if (reach > size || demands.have_caps())
            && let Some(size) = best_feasible_prefix(graph, demands, ranking, 2 * size)
        {
            self.improve(&ranking.nodes[..size], bonus);
        }
        self.improve(&completed, bonus)
    }

    /// Again and again, takes some of the supporting nodes out of the best set, or starts from the heaviest
    /// nodes, and repairs the result by slightly different prices. This is what serves many rare colors well.
    pub fn rebuild(&mut self, choice: &Choice, prices: &Prices, seed: u64, deadline: &Deadline) {
        let (graph, demands) = (self.graph, self.demands);
        let Some(best) = self
            .best
            .as_ref()
            .filter(|_| demands.quotas.iter().any(|quota| quota.least > 0))
        else {
            return;
        };
        let (ranked, bonus) = (choice.ranked(), prices.bonus(demands));
        let (mut random, mut work) = (
            fastrand::Rng::with_seed(seed),
            REBUILD_WORK.min(300 * graph.totals().pairs),
        );
        let mut current = Selection::new(graph, demands, &best.members);
        while work > 0 && !deadline.passed() {
            work = work.saturating_sub(4 * graph.len() as u64 + best.tally.pairs);
            let density = current.density().value();
            let mut set = if random.u32(..3) == 0 {
                work = work.saturating_sub(graph.totals().pairs / 2);
                let threshold = choice.threshold * (0.98 + 0.12 * random.f64());
                Selection::new(
                    graph,
                    demands,
                    &ranked[..choice.loads.partition_point(|load| load.0 > threshold)],
                )
            } else {
                let quota = random.bool().then(|| random.usize(..demands.quotas.len()));
                let share = random.f64() * if quota.is_some() { 2.0 } else { 0.5 };
                let mut set = current.clone();
                for node in current
                    .members()
                    .into_iter()
                    .filter(|&node| (current.degrees[node as usize] as f64) < density)
                {
                    if random.f64() < share
                        && quota
                            .is_none_or(|quota| current.amounts(node).any(|(own, _)| own == quota))
                    {
                        set.flip(node);
                    }
                }
                set
            };
            let worth = prices
                .prices
                .iter()
                .map(|price| (price.max(0.0) + 0.1 * prices.unit()) * (0.5 + random.f64()))
                .collect();
            repair(
                &mut set,
                &ranked,
                &Taste {
                    worth,
                    hope: 0.001 + 0.3 * random.f64().powi(2),
                    density,
                },
                &mut work,
            );
            if set.is_feasible() {
                set.polish(&bonus);
                current = if set.density() >= current.density() {
                    set
                } else {
                    current
                };
            }
        }
        self.offer(current.members());
    }

    /// Searches from `members`, among the nodes whose loads or degrees lie nearest the line between in and out.
    pub fn walk(
        &mut self,
        members: &[Node],
        choice: &Choice,
        prices: &Prices,
        seed: u64,
        deadline: &Deadline,
    ) {
        let open = self.ceilings.open_sizes(self.density());
        let (Some(&fewest), Some(&most)) = (open.first(), open.last()) else {
            return;
        };
        let start = Selection::new(self.graph, self.demands, members);
        let limit = (2_000_000 / (self.demands.quotas.len() + 1)).clamp(64, MOST_FREE_NODES);
        let nearest = |mut nodes: Vec<(f64, Node)>| {
            sort_heaviest_first(&mut nodes);
            let (inside, outside): (Vec<Node>, Vec<Node>) = nodes
                .into_iter()
                .map(|(_, node)| node)
                .partition(|&node| start.inside[node as usize]);
            inside
                .into_iter()
                .rev()
                .take(limit / 4)
                .chain(outside.into_iter().take(limit / 4))
        };
        let mut free: Vec<Node> = self.graph.nodes().collect();
        if free.len() > limit / 2 {
            let degrees = start.priced_degrees(&choice.ranked(), &prices.bonus(self.demands));
            free = nearest(choice.loads.clone())
                .chain(nearest(degrees))
                .collect();
            free.sort_unstable();
            free.dedup();
        }
        // Prices guide the search less well under caps, so it walks further there.
        let work = ((free.len() as u64).pow(2)
            * if self.demands.have_caps() { 3000 } else { 1000 })
        .min(WALK_WORK);
        let (best, unit) = (self.density(), prices.unit());
        let settings = tabu::Settings {
            free: &free,
            sizes: fewest..=most,
            best,
            prices: &prices.prices,
            unit,
            work,
            seed,
        };
        if let Some(members) = tabu::search(&start, &settings, deadline) {
            self.offer(members);
        }
    }
}
