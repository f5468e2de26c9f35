//! The algorithms, one to a file. Nothing here knows of SQL, files or how edges were counted.

mod bound;
mod col_approx;
mod demands;
mod exact;
mod groups;
mod ilp;
mod leveling;
mod min_cut;
mod multilayer;
pub mod passes;
mod peel;
mod prices;
pub mod reductions;
mod refine;
mod repair;
mod rounding;
mod search;
mod selection;
mod tabu;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::cmp::Ordering;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use demands::Demands;
pub use demands::Requirements;
pub use groups::groups;
pub use ilp::MAX_MODEL_PAIRS;
pub use multilayer::Layers;

use crate::graph::{Count, Multigraph, Node, Tally};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Algorithm {
    /// Near-optimal, with a proved bound
    #[default]
    Refine,
    /// The paper's ColApprox: the fastest
    ColApprox,
    /// The paper's baseline: peel until a requirement breaks
    Heuristic,
    /// Proves the optimum with an integer program
    Exact,
    /// A group that is dense in several colors at once; see --beta
    Multilayer,
}

impl Algorithm {
    pub fn name(self) -> &'static str {
        match self {
            Self::Refine => "refine",
            Self::ColApprox => "col-approx",
            Self::Heuristic => "heuristic",
            Self::Exact => "exact",
            Self::Multilayer => "multilayer",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Method {
    pub algorithm: Algorithm,
    pub count: Count,
    pub beta: f64,
}

impl Algorithm {
    /// The memory that solving takes beside the graph itself.
    pub fn working_bytes(self, graph: &Tally, is_weighted: bool) -> u64 {
        let leveling = graph.pairs * if is_weighted { 72 } else { 16 };
        let cut = |pairs: u64| pairs * if is_weighted { 96 } else { 80 };
        match self {
            Self::ColApprox | Self::Heuristic => 40 * graph.nodes,
            Self::Refine => {
                140 * graph.nodes + leveling.max(cut(refine::most_cut_pairs(graph.pairs)))
            }
            Self::Exact => 140 * graph.nodes + cut(graph.pairs),
            Self::Multilayer => 100 * graph.nodes + 64 * graph.colors.iter().sum::<u64>(),
        }
    }
}

/// Weight over nodes, compared exactly.
#[derive(Clone, Copy, Debug)]
pub struct Density {
    pub weight: u64,
    pub nodes: u64,
}

impl Density {
    pub fn of(tally: &Tally) -> Self {
        Self {
            weight: tally.weight,
            nodes: tally.nodes.max(1),
        }
    }

    pub fn value(self) -> f64 {
        self.weight as f64 / self.nodes as f64
    }

    /// The least weight that makes `nodes` nodes denser than this.
    fn to_beat(self, nodes: u64) -> u128 {
        u128::from(self.weight) * u128::from(nodes) / u128::from(self.nodes) + 1
    }
}

impl Ord for Density {
    fn cmp(&self, other: &Self) -> Ordering {
        (u128::from(self.weight) * u128::from(other.nodes))
            .cmp(&(u128::from(other.weight) * u128::from(self.nodes)))
    }
}

impl PartialOrd for Density {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Density {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Density {}

/// When to stop searching. It remembers whether it ever stopped anything.
pub struct Deadline {
    at: Option<Instant>,
    hit: Cell<bool>,
}

impl Deadline {
    pub fn after(limit: Option<Duration>) -> Self {
        Self {
            at: limit.and_then(|limit| Instant::now().checked_add(limit)),
            hit: Cell::new(false),
        }
    }

    fn left(&self) -> Option<Duration> {
        self.at
            .map(|at| at.saturating_duration_since(Instant::now()))
    }

    /// Ask only when there is more work to do, as a yes is reported to the user.
    fn passed(&self) -> bool {
        self.hit.set(self.left().is_some_and(|left| left.is_zero()));
        self.hit.get()
    }

    pub fn was_hit(&self) -> bool {
        self.hit.get()
    }
}

#[derive(Clone, Debug)]
pub struct Answer {
    /// Sorted.
    pub members: Vec<Node>,
    pub tally: Tally,
    pub col_approx: Option<Density>,
    /// No set that meets the requirements is denser.
    pub upper_bound: Option<Density>,
    pub layers: Option<Layers>,
}

impl Answer {
    pub fn new(graph: &Multigraph, mut members: Vec<Node>) -> Self {
        members.sort_unstable();
        let tally = graph.tally(&members);
        Self::counted(members, tally)
    }

    pub fn counted(members: Vec<Node>, tally: Tally) -> Self {
        Self {
            members,
            tally,
            col_approx: None,
            upper_bound: None,
            layers: None,
        }
    }

    pub fn density(&self) -> Density {
        Density::of(&self.tally)
    }

    /// For the graph's weights, which are rounded.
    pub fn is_optimal(&self) -> bool {
        self.upper_bound
            .is_some_and(|bound| bound <= self.density())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoAnswer {
    /// Proved.
    Infeasible,
    NotFound,
    /// `exact` found no set, and could not rule out every size.
    LeftOpen,
    /// `exact` would need a model with this many pairs.
    ModelTooLarge(usize),
}

/// The densest set of nodes that meets `needs`. Only `refine` and `exact` may be given caps.
pub fn solve(
    graph: &Multigraph,
    needs: &Requirements,
    method: Method,
    deadline: &Deadline,
) -> Result<Answer, NoAnswer> {
    let demands = Demands::new(graph, needs).ok_or(NoAnswer::Infeasible)?;
    let peeling = || peel::peel(graph);
    match method.algorithm {
        Algorithm::ColApprox => {
            let members = col_approx::col_approx(
                graph,
                &demands,
                &peeling(),
                needs.least_edges(method.count),
            );
            let answer = Answer::new(graph, members);
            Ok(Answer {
                col_approx: Some(answer.density()),
                ..answer
            })
        }
        Algorithm::Heuristic => {
            let peeling = peeling();
            let paper =
                col_approx::col_approx(graph, &demands, &peeling, needs.least_edges(method.count));
            let answer = Answer::new(graph, col_approx::heuristic(graph, &demands, &peeling));
            Ok(Answer {
                col_approx: Some(Density::of(&graph.tally(&paper))),
                ..answer
            })
        }
        Algorithm::Refine => {
            refine::refine(graph, &demands, needs.least_edges(method.count), deadline).into_answer()
        }
        Algorithm::Exact => {
            exact::exact(graph, &demands, needs.least_edges(method.count), deadline)
        }
        Algorithm::Multilayer => Ok(multilayer::multilayer(graph, method.beta, deadline)),
    }
}
