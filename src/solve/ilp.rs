//! The paper's ColILP and AtLeastHILP (appendix B), for the sets of one size that beat a given weight.

use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions, Variable};

use super::Demands;
use super::bound::Certificate;
use crate::graph::{ABSENT, Multigraph, Node};

/// The most pairs between undecided nodes that are worth giving to the solver.
pub const MAX_MODEL_PAIRS: usize = 10_000;

/// The nodes that every set of `size` nodes and `weight` or more must hold, and those that it may.
pub struct Scope {
    size: usize,
    weight: u64,
    fixed: Vec<Node>,
    free: Vec<Node>,
}

impl Scope {
    pub fn new(certificate: &Certificate, size: usize, weight: u64) -> Self {
        // Trading one of the heaviest nodes for a lighter one lowers the limit by the difference in their loads.
        let slack = certificate.weights().nth(size - 1).map_or(f64::INFINITY, |limit| limit - weight as f64).max(0.0);
        let loads = &certificate.loads;
        let (last_in, first_out) = (loads[size - 1].0, loads.get(size).map_or(f64::NEG_INFINITY, |load| load.0));
        let fixed = loads.partition_point(|&(load, _)| load - first_out > slack);
        let possible = loads.partition_point(|&(load, _)| last_in - load <= slack);
        let nodes = |loads: &[(f64, Node)]| loads.iter().map(|&(_, node)| node).collect();
        Self { size, weight, fixed: nodes(&loads[..fixed]), free: nodes(&loads[fixed..possible]) }
    }

    pub fn pairs(&self, graph: &Multigraph) -> usize {
        (graph.tally(&self.free).pairs as usize).max(self.free.len())
    }
}

pub enum Verdict {
    /// The solver's best set, which may be off by its tolerance and must be recounted.
    Found(Vec<Node>),
    NoSuchSet,
    Unknown,
}

/// A sum of variables.
type Terms = Vec<(Variable, f64)>;

/// Looks for the heaviest set in `scope` that is none of the `rejected`.
pub fn solve(
    graph: &Multigraph,
    demands: &Demands,
    scope: &Scope,
    rejected: &[Vec<Node>],
    time: Option<Duration>,
) -> Verdict {
    let (fixed, positions) = (graph.flags(&scope.fixed), graph.positions(&scope.free));
    let base = graph.tally(&scope.fixed);
    let unit = graph.heaviest_pair().max(1) as f64;
    let mut model = Problem::new(OptimizationDirection::Maximize);
    let (mut weight, mut edges): (Terms, Vec<Terms>) = (Vec::new(), vec![Vec::new(); demands.quotas.len()]);

    // A pair between a free node and a fixed one is there just when the free node is.
    let mut chosen = Vec::new();
    for &node in &scope.free {
        let links: Vec<_> = graph.links(node).filter(|link| fixed[link.node as usize]).collect();
        let gain = links.iter().map(|link| link.weight).sum::<u64>() as f64 / unit;
        let variable = model.add_binary_var(gain);
        weight.push((variable, gain));
        for &(quota, amount) in links.iter().flat_map(|link| demands.amounts(link.kind)) {
            match edges[quota].last_mut() {
                Some((last, sum)) if *last == variable => *sum += amount as f64,
                _ => edges[quota].push((variable, amount as f64)),
            }
        }
        chosen.push(variable);
    }
    let mut pairs_at: Vec<Terms> = vec![Vec::new(); chosen.len()];
    for (at, &node) in scope.free.iter().enumerate() {
        for link in graph.links_up(node).filter(|link| positions[link.node as usize] != ABSENT) {
            let ends = [at, positions[link.node as usize] as usize];
            let pair = model.add_var(link.weight as f64 / unit, (0.0, 1.0));
            weight.push((pair, link.weight as f64 / unit));
            for end in ends {
                model.add_constraint([(pair, 1.0), (chosen[end], -1.0)], ComparisonOp::Le, 0.0);
                pairs_at[end].push((pair, 1.0));
            }
            let amounts = demands.amounts(link.kind);
            amounts.iter().for_each(|&(quota, amount)| edges[quota].push((pair, amount as f64)));
            // Under a cap the solver would gain by leaving an induced pair uncounted.
            if amounts.iter().any(|&(quota, _)| demands.quotas[quota].is_capped()) {
                model.add_constraint(
                    [(chosen[ends[0]], 1.0), (chosen[ends[1]], 1.0), (pair, -1.0)],
                    ComparisonOp::Le,
                    1.0,
                );
            }
        }
    }
    let to_choose = (scope.size - scope.fixed.len()) as f64;
    for (mut pairs, &node) in pairs_at.into_iter().zip(&chosen).filter(|(pairs, _)| pairs.len() as f64 >= to_choose) {
        pairs.push((node, 1.0 - to_choose));
        model.add_constraint(pairs, ComparisonOp::Le, 0.0);
    }
    model.add_constraint(chosen.iter().map(|&node| (node, 1.0)).collect::<Terms>(), ComparisonOp::Eq, to_choose);
    // The margin errs toward finding a set, which the recount can reject, and never toward a false proof.
    let to_gain = (scope.weight as f64 - base.weight as f64) / unit;
    model.add_constraint(weight, ComparisonOp::Ge, to_gain - 1e-6 * (1.0 + to_gain.abs()));
    for ((quota, terms), has) in demands.quotas.iter().zip(edges).zip(demands.counts(&base)) {
        if quota.is_capped() {
            model.add_constraint(terms.clone(), ComparisonOp::Le, quota.most as f64 - has as f64);
        }
        if quota.least > has {
            model.add_constraint(terms, ComparisonOp::Ge, (quota.least - has) as f64);
        }
    }
    for members in rejected {
        let members = members.iter().filter_map(|&node| chosen.get(positions[node as usize] as usize));
        model.add_constraint(members.map(|&node| (node, 1.0)).collect::<Terms>(), ComparisonOp::Le, to_choose - 1.0);
    }

    let mut options = SolveOptions::default();
    options.time_limit = time;
    match model.solve_with(options).map(|outcome| outcome.into_solution()) {
        Ok(Ok(solution)) => {
            let taken = scope.free.iter().zip(chosen).filter(|&(_, node)| solution.var_value(node) > 0.5);
            Verdict::Found(taken.map(|(&node, _)| node).chain(scope.fixed.iter().copied()).collect())
        }
        Err(microlp::Error::Infeasible) => Verdict::NoSuchSet,
        Ok(Err(_)) | Err(_) => Verdict::Unknown,
    }
}
