//! Peeling in batches, for pairs that do not fit in memory (Bahmani, Kumar and Vassilvitskii, 2012).
//!
//! Each pass drops the nodes of lowest degree. When that would leave a color short, the ends of its last
//! pairs are pinned instead, as ColApprox notes them, so every set passed through is feasible.
//! Memory: about 40 bytes a node.

use super::bound::{Ceilings, Certificate};
use super::{Algorithm, Answer, Deadline, Density, Method, Requirements, solve};
use crate::error::Result;
use crate::graph::{Multigraph, Node, Tally};

/// How long a node lasts in a pass: 0 if it is gone, and otherwise the last step at which it is there.
/// A pair lasts as long as its shorter-lived end.
pub type Level = u16;
/// The level of the nodes that outlast the pass.
pub const STAYS: Level = 256;

/// What one pass over the pairs learns.
pub struct Census {
    /// For each level, the pairs that last just that long. The `nodes` are not filled in.
    pub levels: Vec<Tally>,
    /// For each node that stays, its edges to others that stay.
    pub degrees: Vec<u64>,
}

/// Pairs that can only be scanned.
pub trait StoredPairs {
    fn census(&self, levels: &[Level]) -> Result<Census>;

    /// The ends of each pair that has some color and lasts at least to `from[color]`.
    fn ends(&self, levels: &[Level], from: &[Option<Level>]) -> Result<Vec<bool>>;
}

pub struct Peeled {
    best: Answer,
    /// The sorted nodes that are left, if their pairs fit in memory.
    pub rest: Option<Vec<Node>>,
    /// For each node, a degree that covers all pairs that it was the first to leave.
    loads: Vec<u64>,
}

fn plus(mut sum: Tally, other: &Tally) -> Tally {
    sum.nodes += other.nodes;
    sum.pairs += other.pairs;
    sum.edges += other.edges;
    sum.weight += other.weight;
    sum.colors
        .iter_mut()
        .zip(&other.colors)
        .for_each(|(sum, edges)| *sum += edges);
    sum
}

impl Census {
    /// For each level, what the nodes that last at least that long induce.
    fn nested(&self, levels: &[Level]) -> Vec<Tally> {
        let mut nested = self.levels.clone();
        levels
            .iter()
            .for_each(|&level| nested[level as usize].nodes += 1);
        for level in (1..STAYS as usize).rev() {
            nested[level] = plus(std::mem::take(&mut nested[level]), &nested[level + 1]);
        }
        nested
    }
}

/// Peels a graph whose `totals` meet the minimums in `needs`, until what is left `fits` or cannot shrink.
pub fn peel_in_passes(
    pairs: &impl StoredPairs,
    totals: &Tally,
    mut degrees: Vec<u64>,
    needs: &Requirements,
    fits: impl Fn(&Tally) -> bool,
    deadline: &Deadline,
) -> Result<Peeled> {
    let lasting = |levels: &[Level], from: Level| {
        (0..)
            .zip(levels)
            .filter(|&(_, &level)| level >= from)
            .map(|(node, _)| node)
            .collect()
    };
    let mut levels = vec![STAYS; degrees.len()];
    let mut pinned = vec![false; degrees.len()];
    let mut best = Answer::counted(lasting(&levels, STAYS), totals.clone());
    let (mut left, mut loads, mut passes_without_gain) = (totals.clone(), degrees.clone(), 0);
    while !fits(&left) && !deadline.passed() {
        let mut batch: Vec<Node> = (0..)
            .zip(&levels)
            .filter(|&(node, &level)| level > 0 && !pinned[node as usize])
            .map(|(node, _)| node)
            .collect();
        batch.sort_unstable_by_key(|&node| (degrees[node as usize], node));
        // Dropping a node under the density always helps. Once the density falls, the steps lengthen.
        let thin = batch.partition_point(|&node| {
            Density {
                weight: degrees[node as usize],
                nodes: 1,
            } < Density::of(&left)
        });
        let least = if passes_without_gain < 2 {
            batch.len().div_ceil(4)
        } else {
            (3 * batch.len()).div_ceil(4)
        };
        // The steps within a pass are fine enough, so a few unpinned nodes among many pinned ones all go at once.
        batch.truncate((thin / 2).max(least).max(left.nodes as usize / 8));
        if batch.is_empty() {
            break;
        }
        for (position, &node) in batch.iter().enumerate() {
            levels[node as usize] = 1 + (position * (STAYS as usize - 1) / batch.len()) as Level;
        }

        let mut census = pairs.census(&levels)?;
        let mut nested = census.nested(&levels);
        let last_with = |nested: &[Tally], holds: &dyn Fn(&Tally) -> bool| {
            (1..=STAYS).rfind(|&level| holds(&nested[level as usize]))
        };
        let from: Vec<Option<Level>> = (0..totals.colors.len())
            .map(|color| {
                last_with(&nested, &|tally| tally.colors[color] >= needs.least(color))
                    .filter(|&level| level < STAYS)
            })
            .collect();
        if from.iter().any(Option::is_some) {
            for (node, _) in pairs
                .ends(&levels, &from)?
                .into_iter()
                .enumerate()
                .filter(|&(_, is_end)| is_end)
            {
                (pinned[node], levels[node]) = (true, STAYS);
            }
            census = pairs.census(&levels)?;
            nested = census.nested(&levels);
        }

        let last = last_with(&nested, &|tally| needs.are_met_by(tally)).unwrap_or(1);
        let densest = (1..=last)
            .max_by_key(|&level| Density::of(&nested[level as usize]))
            .unwrap_or(1);
        passes_without_gain += 1;
        if Density::of(&nested[densest as usize]) > best.density() {
            best = Answer::counted(lasting(&levels, densest), nested[densest as usize].clone());
            passes_without_gain = 0;
        }
        left = nested.swap_remove(last as usize);
        levels
            .iter_mut()
            .for_each(|level| *level = if *level >= last { STAYS } else { 0 });
        if last < STAYS {
            break;
        }
        degrees = census.degrees;
        (0..levels.len())
            .filter(|&node| levels[node] > 0)
            .for_each(|node| loads[node] = degrees[node]);
        tracing::debug!(
            nodes = left.nodes,
            pairs = left.pairs,
            density = Density::of(&left).value(),
            "peeled a batch"
        );
    }
    // The pairs among the nodes that are left can be split evenly.
    (0..levels.len())
        .filter(|&node| levels[node] > 0)
        .for_each(|node| loads[node] = loads[node].div_ceil(2));
    Ok(Peeled {
        best,
        rest: fits(&left).then(|| lasting(&levels, STAYS)),
        loads,
    })
}

/// Solves the `rest`, which is the subgraph of `peeled.rest`, and returns the better answer for the whole graph.
pub fn finish_in_memory(
    peeled: Peeled,
    rest: Option<&Multigraph>,
    totals: &Tally,
    needs: &Requirements,
    method: Method,
    deadline: &Deadline,
) -> Answer {
    let Peeled {
        mut best,
        rest: rest_nodes,
        loads,
    } = peeled;
    let mut col_approx = best.density();
    let mut ceilings = Ceilings::flat(
        totals.weight,
        &(needs.min_nodes.max(1) as usize..=loads.len()),
    );
    ceilings.lower_to(&Certificate::new(
        loads.iter().map(|&load| load as f64).zip(0..).collect(),
        &[],
    ));
    let mut bound = ceilings.density_from(needs.least_edges(method.count));

    if let Some((rest, nodes)) = rest.zip(rest_nodes)
        && let Ok(mut answer) = solve(rest, needs, method, deadline)
    {
        col_approx = answer
            .col_approx
            .map_or(col_approx, |own| own.max(col_approx));
        if needs.least_edges(method.count) == 0 && needs.min_nodes <= 1 {
            // With nothing required, a set's part in the rest obeys the rest's bound, and each other node adds its load.
            let dropped = (0..)
                .zip(&loads)
                .filter(|(node, _)| nodes.binary_search(node).is_err());
            let heaviest = Density {
                weight: dropped.map(|(_, &load)| load).max().unwrap_or(0),
                nodes: 1,
            };
            bound = answer
                .upper_bound
                .map_or(bound, |own| bound.min(Some(own.max(heaviest))));
        }
        if answer.density() >= best.density() {
            answer
                .members
                .iter_mut()
                .for_each(|member| *member = nodes[*member as usize]);
            best = answer;
        }
    }
    let upper_bound = bound
        .max(Some(best.density()))
        .filter(|_| method.algorithm == Algorithm::Refine);
    Answer {
        col_approx: Some(col_approx),
        upper_bound,
        ..best
    }
}
