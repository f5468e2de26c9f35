//! What a search knows so far: the best feasible set, and the limits that it has proved.

use super::bound::{Ceilings, Certificate};
use super::col_approx::col_approx;
use super::peel::Peeling;
use super::selection::best_feasible_prefix;
use super::{Answer, Deadline, Demands, Density, NoAnswer, min_cut};
use crate::graph::{Multigraph, Node};

pub struct Search<'a> {
    pub graph: &'a Multigraph,
    pub demands: &'a Demands,
    pub best: Option<Answer>,
    pub ceilings: Ceilings,
    /// The one with the lowest bound.
    pub certificate: Certificate,
    col_approx: Option<Density>,
}

impl<'a> Search<'a> {
    /// ColApprox's answer, and the bounds that degrees and peeling give for free.
    pub fn start(
        graph: &'a Multigraph,
        demands: &'a Demands,
        least_edges: u64,
        peeling: &Peeling,
    ) -> Self {
        let loads = peeling
            .loads
            .iter()
            .map(|&load| load as f64)
            .zip(peeling.ranking.nodes.iter().copied());
        let certificate = Certificate::new(loads.collect(), &[]);
        let mut ceilings = Ceilings::new(graph, &demands.sizes);
        ceilings.lower_to(&certificate);
        let halves = graph
            .degrees()
            .iter()
            .map(|&degree| degree as f64 / 2.0)
            .zip(graph.nodes());
        ceilings.lower_to(&Certificate::new(halves.collect(), &[]));

        let mut search = Self {
            graph,
            demands,
            best: None,
            ceilings,
            certificate,
            col_approx: None,
        };
        search.offer(col_approx(
            graph,
            &demands.minimums(|least| least),
            peeling,
            least_edges,
        ));
        if !demands.have_caps() {
            search.col_approx = search.density();
        } else if let Some(size) =
            best_feasible_prefix(graph, demands, &peeling.ranking, graph.len())
        {
            search.offer(peeling.ranking.nodes[..size].to_vec());
        }
        search
    }

    pub fn density(&self) -> Option<Density> {
        self.best.as_ref().map(Answer::density)
    }

    /// Keeps `members` if a recount shows that they are feasible and the densest yet.
    pub fn offer(&mut self, members: Vec<Node>) -> bool {
        let answer = Answer::new(self.graph, members);
        let is_better =
            self.demands.are_met_by(&answer.tally) && Some(answer.density()) > self.density();
        if is_better {
            self.best = Some(answer);
        }
        is_better
    }

    pub fn is_proved(&self) -> bool {
        self.ceilings.density() <= self.density()
    }

    pub fn prove(&mut self, certificate: Certificate) {
        self.ceilings.lower_to(&certificate);
        let bound = |certificate: &Certificate| {
            let densities = (1..)
                .zip(certificate.weights())
                .filter(|(nodes, _)| self.demands.sizes.contains(nodes));
            densities
                .map(|(nodes, weight)| weight / nodes as f64)
                .fold(f64::NEG_INFINITY, f64::max)
        };
        if bound(&certificate) < bound(&self.certificate) {
            self.certificate = certificate;
        }
    }

    /// Finds the plain densest subgraph by minimum cut. It bounds every feasible set, and may be one.
    pub fn cut(&mut self, peeling: &Peeling, most_pairs: u64, work: u64, deadline: &Deadline) {
        let (members, is_proved) =
            min_cut::densest(self.graph, peeling, most_pairs, work, deadline);
        if is_proved {
            self.ceilings.close(
                self.ceilings.sizes(),
                Some(Density::of(&self.graph.tally(&members))),
            );
        }
        self.offer(members);
    }

    pub fn into_answer(self) -> Result<Answer, NoAnswer> {
        let bound = self.ceilings.density();
        let best = self.best.ok_or(if bound.is_none() {
            NoAnswer::Infeasible
        } else {
            NoAnswer::NotFound
        })?;
        Ok(Answer {
            col_approx: self.col_approx,
            upper_bound: bound.max(Some(best.density())),
            ..best
        })
    }
}
