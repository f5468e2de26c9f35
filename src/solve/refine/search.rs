//! What a search knows so far: the best feasible set, and the bounds that it has proved.

use super::bound::{Certificate, NO_FLOOR, WeightBounds};
use super::effort::Effort;
use super::selection::best_feasible_prefix;
use crate::allocator;
use crate::graph::{Multigraph, Node};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::constraints::Constraints;
use crate::solve::density::Density;
use crate::solve::limits::{LeftOut, Limits, Thresholds};
use crate::solve::min_cut;
use crate::solve::paper::{Peeling, col_approx};

pub struct Search<'a> {
    pub graph: &'a Multigraph,
    pub constraints: &'a Constraints,
    pub best: Option<Answer>,
    pub bounds: WeightBounds,
    /// The one with the lowest bound. `exact` fixes nodes by it.
    pub certificate: Certificate,
    /// See [`Answer::is_plain_densest`].
    pub is_plain_densest: bool,
    pub effort: Effort,
    pub thresholds: Thresholds,
    col_approx: Option<Density>,
}

impl<'a> Search<'a> {
    /// ColApprox's answer, and the bounds that two splits give for free.
    pub fn start(
        graph: &'a Multigraph,
        constraints: &'a Constraints,
        peeling: &Peeling,
        effort: Effort,
        limits: &Limits,
    ) -> Self {
        let mut search = Self {
            graph,
            constraints,
            best: None,
            bounds: WeightBounds::new(graph, &constraints.sizes),
            certificate: Certificate::new(Vec::new(), &[]),
            is_plain_densest: false,
            effort,
            thresholds: limits.thresholds,
            col_approx: None,
        };
        search.offer(col_approx(graph, &constraints.without_caps(), peeling));
        if !constraints.have_caps() {
            search.col_approx = search.density();
        } else if let Some(prefix) =
            best_feasible_prefix(graph, constraints, &peeling.ranking, graph.len())
        {
            search.offer(prefix.to_vec());
        }

        // Rounding light loads up to the best density makes no size look denser than that.
        let floor = search.density().filter(|_| effort.is_large());
        let floor = floor.map_or(NO_FLOOR, |best| best.value().floor());
        search.certificate = Certificate::of_peeling(peeling, floor);
        search.bounds.lower_to(&search.certificate);
        // An even split helps where degrees are alike. Beside hubs it gains too little to pay for a large sort.
        let highest_degree = graph.degrees().iter().copied().max().unwrap_or(0);
        let highest_load = peeling.loads.iter().copied().max().unwrap_or(0);
        if !effort.is_large() || highest_degree / 2 <= highest_load {
            let halved = graph.degrees().iter().map(|&degree| degree as f64 / 2.0);
            let halved = Certificate::above(floor, halved.zip(0..), graph.len(), &[]);
            search.bounds.lower_to(&halved);
        }
        search
    }

    /// The same search in the `copy` of the sorted `nodes`. Only the sets that it finds are of use, and not its bounds.
    pub fn within<'b>(&self, copy: &'b Multigraph, nodes: &[Node]) -> Search<'b>
    where
        'a: 'b,
    {
        let best = self.best.as_ref().and_then(|best| {
            let positions = best
                .members
                .iter()
                .map(|node| nodes.binary_search(node).ok().map(|at| at as Node));
            Some(Answer::counted(
                positions.collect::<Option<_>>()?,
                best.tally.clone(),
            ))
        });
        Search {
            graph: copy,
            best,
            bounds: self.bounds.up_to(copy.len()),
            certificate: Certificate::new(Vec::new(), &[]),
            ..*self
        }
    }

    /// Between steps whose arrays differ in size, so that what one has freed does not add to the next one's peak.
    pub fn return_freed(&self) {
        if self.graph.is_large() {
            allocator::return_freed();
        }
    }

    pub fn density(&self) -> Option<Density> {
        self.best.as_ref().map(Answer::density)
    }

    /// Keeps `members` if a recount shows that they are feasible and the densest yet.
    pub fn offer(&mut self, members: Vec<Node>) -> bool {
        let answer = Answer::new(self.graph, members);
        let is_better =
            self.constraints.are_met_by(&answer.tally) && Some(answer.density()) > self.density();
        if is_better {
            self.best = Some(answer);
        }
        is_better
    }

    pub fn is_proved(&self) -> bool {
        self.bounds.density() <= self.density()
    }

    /// The sizes at which a set might still beat the best one.
    pub fn open_sizes(&self) -> Vec<usize> {
        self.bounds.open_sizes(self.density())
    }

    pub fn add_certificate(&mut self, certificate: Certificate) {
        self.bounds.lower_to(&certificate);
        let sizes = &self.constraints.sizes;
        if certificate.density(sizes) < self.certificate.density(sizes) {
            self.certificate = certificate;
        }
    }

    /// Looks for the plain densest subgraph. It bounds every feasible set, and may be one.
    pub fn try_min_cut(&mut self, peeling: &Peeling, most_pairs: u64, work: u64, limits: &Limits) {
        let (members, is_proved) = min_cut::densest(self.graph, peeling, most_pairs, work, limits);
        if is_proved {
            let tally = self.graph.tally(&members);
            self.is_plain_densest = self.constraints.are_met_by(&tally);
            self.bounds
                .close(self.bounds.sizes(), Some(Density::of(&tally)));
        } else if !limits.time_was_up() {
            limits.leave_out(LeftOut::MinCut);
        }
        self.offer(members);
    }

    pub fn into_answer(self) -> Result<Answer, NoAnswer> {
        let bound = self.bounds.density();
        let Some(best) = self.best else {
            return Err(if bound.is_none() {
                NoAnswer::Infeasible
            } else {
                NoAnswer::NotFound
            });
        };
        Ok(Answer {
            col_approx: self.col_approx,
            is_plain_densest: self.is_plain_densest,
            upper_bound: bound.max(Some(best.density())),
            ..best
        })
    }
}
