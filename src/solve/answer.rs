//! What a solver returns.

use super::density::Density;
use crate::graph::{Multigraph, Node, Tally};

#[derive(Clone, Debug)]
pub struct Answer {
    /// Sorted.
    pub members: Vec<Node>,
    pub tally: Tally,
    /// What the paper's ColApprox reaches, for comparison. It cannot honor caps.
    pub col_approx: Option<Density>,
    /// No set that meets the requirements is denser.
    pub upper_bound: Option<Density>,
    pub multilayer: Option<MultilayerScore>,
    /// The member that the group was sought around.
    pub seed: Option<Node>,
    /// Whether the densest set that was found with nothing required meets the requirements.
    pub is_plain_densest: bool,
}

#[derive(Clone, Debug)]
pub struct MultilayerScore {
    pub score: f64,
    /// The colors that give the score, densest first.
    pub colors: Vec<usize>,
    /// False if the limit on work or time left cores unvisited.
    pub complete: bool,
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
            multilayer: None,
            seed: None,
            is_plain_densest: false,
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

    /// Turns the members from nodes of a subgraph into the `nodes` of the whole graph that they stand for.
    pub(super) fn renumber(&mut self, nodes: &[Node]) {
        for member in &mut self.members {
            *member = nodes[*member as usize];
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoAnswer {
    /// Proved.
    Infeasible,
    NotFound,
    /// The time was up before the search began.
    OutOfTime,
    /// `exact` found no set, and could not rule out every size.
    LeftOpen,
    /// `exact` would need a model with this many pairs.
    ModelTooLarge(usize),
}

impl NoAnswer {
    /// Why several searches together found nothing. That is proved only if it is for each.
    pub fn of_all(results: &[Result<Answer, Self>]) -> Self {
        let mut reasons = results.iter().filter_map(|found| found.as_ref().err());
        let unproved = reasons.find(|&&reason| reason != Self::Infeasible);
        *unproved.unwrap_or(&Self::Infeasible)
    }
}
