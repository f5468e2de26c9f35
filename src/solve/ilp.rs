//! The paper's ColILP and AtLeastHILP (appendix B), for the sets of one size that beat a given weight.

use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions, Variable};

use super::Demands;
use super::bound::Certificate;
use crate::graph::{ABSENT, Multigraph, Node};

/// The most pairs between undecided nodes that are worth giving to the solver.
pub const MAX_MODEL_PAIRS: usize = 10_000;

/// The solver is trusted to about six digits. No coefficient of the weight is under this share of the largest,
/// and the weight that is asked for is lowered by this share.
const TOLERANCE: f64 = 1e-6;

/// What one branch of the search assumes about a node.
#[derive(Clone, Copy)]
pub enum Decision {
    In(Node),
    Out(Node),
}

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
        let slack = certificate
            .weights()
            .nth(size - 1)
            .map_or(f64::INFINITY, |limit| limit - weight as f64)
            .max(0.0);
        let loads = &certificate.loads;
        let (last_in, first_out) = (
            loads[size - 1].0,
            loads.get(size).map_or(f64::NEG_INFINITY, |load| load.0),
        );
        let fixed = loads.partition_point(|&(load, _)| load - first_out > slack);
        let possible = loads.partition_point(|&(load, _)| last_in - load <= slack);
        let nodes = |loads: &[(f64, Node)]| loads.iter().map(|&(_, node)| node).collect();
        Self {
            size,
            weight,
            fixed: nodes(&loads[..fixed]),
            free: nodes(&loads[fixed..possible]),
        }
    }

    /// The part of this scope that agrees with the `decisions`, or `None` if no set does.
    pub fn narrowed(mut self, decisions: &[Decision]) -> Option<Self> {
        for &decision in decisions {
            let (Decision::In(node) | Decision::Out(node)) = decision;
            let was_free = self.free.contains(&node);
            self.free.retain(|&other| other != node);
            match decision {
                Decision::In(_) if was_free => self.fixed.push(node),
                Decision::In(_) if !self.fixed.contains(&node) => return None,
                Decision::Out(_) if self.fixed.contains(&node) => return None,
                _ => {}
            }
        }
        let sizes = self.fixed.len()..=self.fixed.len() + self.free.len();
        sizes.contains(&self.size).then_some(self)
    }

    /// The one set in this scope, if there is nothing left to choose.
    pub fn only_set(&self) -> Option<Vec<Node>> {
        if self.size == self.fixed.len() {
            Some(self.fixed.clone())
        } else if self.size == self.fixed.len() + self.free.len() {
            Some([&self.fixed[..], &self.free[..]].concat())
        } else {
            None
        }
    }

    pub fn free(&self) -> &[Node] {
        &self.free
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

/// Turns the weight that a set must gain over the fixed nodes into floats of a range that the solver can handle.
/// Every step errs toward finding a set, which the recount can reject, and never toward a false proof.
struct Gain {
    needed: u64,
    /// The weight that has a coefficient of one.
    unit: u64,
    /// The sum of the weights that are too light for a coefficient. Every set is credited with them.
    credit: u64,
    terms: Terms,
}

impl Gain {
    /// `is_fixed` flags the scope's fixed nodes, and `positions` places its free ones.
    fn new(
        graph: &Multigraph,
        scope: &Scope,
        is_fixed: &[bool],
        positions: &[Node],
        needed: u64,
    ) -> Self {
        let mut heaviest = 0;
        for &node in &scope.free {
            let mut to_fixed = 0;
            for link in graph.links(node) {
                if is_fixed[link.node as usize] {
                    to_fixed += link.weight;
                } else if positions[link.node as usize] != ABSENT {
                    heaviest = heaviest.max(link.weight);
                }
            }
            heaviest = heaviest.max(to_fixed);
        }
        // A weight above what is needed does no more than that would, so it is cut down to it. A heavy pair that
        // no feasible set holds therefore cannot set the tolerance.
        Self {
            needed,
            unit: heaviest.min(needed).max(1),
            credit: 0,
            terms: Terms::new(),
        }
    }

    /// Creates the variable for a node or a pair that adds `weight`. `create` is given its coefficient.
    fn add(&mut self, weight: u64, create: impl FnOnce(f64) -> Variable) -> Variable {
        let coefficient = weight.min(self.unit) as f64 / self.unit as f64;
        if coefficient < TOLERANCE {
            self.credit += weight;
            return create(0.0);
        }
        let variable = create(coefficient);
        self.terms.push((variable, coefficient));
        variable
    }

    fn require(self, model: &mut Problem) {
        if self.needed > self.credit {
            let least = (self.needed - self.credit) as f64 / self.unit as f64;
            model.add_constraint(
                self.terms,
                ComparisonOp::Ge,
                least - TOLERANCE * (1.0 + least),
            );
        }
    }
}

/// Looks for a heavy set in `scope` that is none of the `rejected`.
pub fn solve(
    graph: &Multigraph,
    demands: &Demands,
    scope: &Scope,
    rejected: &[Vec<Node>],
    time: Option<Duration>,
) -> Verdict {
    let (fixed, positions) = (graph.flags(&scope.fixed), graph.positions(&scope.free));
    let base = graph.tally(&scope.fixed);
    let mut gain = Gain::new(
        graph,
        scope,
        &fixed,
        &positions,
        scope.weight.saturating_sub(base.weight),
    );
    let mut model = Problem::new(OptimizationDirection::Maximize);
    let mut edges: Vec<Terms> = vec![Vec::new(); demands.quotas.len()];

    // A pair between a free node and a fixed one is there just when the free node is.
    let mut chosen = Vec::new();
    for &node in &scope.free {
        let links: Vec<_> = graph
            .links(node)
            .filter(|link| fixed[link.node as usize])
            .collect();
        let weight = links.iter().map(|link| link.weight).sum();
        let variable = gain.add(weight, |coefficient| model.add_binary_var(coefficient));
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
        for link in graph
            .links_up(node)
            .filter(|link| positions[link.node as usize] != ABSENT)
        {
            let ends = [at, positions[link.node as usize] as usize];
            let pair = gain.add(link.weight, |coefficient| {
                model.add_var(coefficient, (0.0, 1.0))
            });
            for end in ends {
                model.add_constraint([(pair, 1.0), (chosen[end], -1.0)], ComparisonOp::Le, 0.0);
                pairs_at[end].push((pair, 1.0));
            }
            let amounts = demands.amounts(link.kind);
            amounts
                .iter()
                .for_each(|&(quota, amount)| edges[quota].push((pair, amount as f64)));
            // Under a cap the solver would gain by leaving an induced pair uncounted.
            if amounts
                .iter()
                .any(|&(quota, _)| demands.quotas[quota].is_capped())
            {
                model.add_constraint(
                    [(chosen[ends[0]], 1.0), (chosen[ends[1]], 1.0), (pair, -1.0)],
                    ComparisonOp::Le,
                    1.0,
                );
            }
        }
    }
    let to_choose = (scope.size - scope.fixed.len()) as f64;
    for (mut pairs, &node) in pairs_at
        .into_iter()
        .zip(&chosen)
        .filter(|(pairs, _)| pairs.len() as f64 >= to_choose)
    {
        pairs.push((node, 1.0 - to_choose));
        model.add_constraint(pairs, ComparisonOp::Le, 0.0);
    }
    model.add_constraint(
        chosen.iter().map(|&node| (node, 1.0)).collect::<Terms>(),
        ComparisonOp::Eq,
        to_choose,
    );
    gain.require(&mut model);
    for ((quota, terms), has) in demands.quotas.iter().zip(edges).zip(demands.counts(&base)) {
        if quota.is_capped() {
            model.add_constraint(
                terms.clone(),
                ComparisonOp::Le,
                quota.most as f64 - has as f64,
            );
        }
        if quota.least > has {
            model.add_constraint(terms, ComparisonOp::Ge, (quota.least - has) as f64);
        }
    }
    for members in rejected {
        // For a set that lacks a fixed node, or has a node too many, this constraint would rule out others.
        let fixed_members = members.iter().filter(|&&node| fixed[node as usize]).count();
        if fixed_members < scope.fixed.len() || members.len() != scope.size {
            continue;
        }
        let members = members
            .iter()
            .filter_map(|&node| chosen.get(positions[node as usize] as usize));
        model.add_constraint(
            members.map(|&node| (node, 1.0)).collect::<Terms>(),
            ComparisonOp::Le,
            to_choose - 1.0,
        );
    }

    let mut options = SolveOptions::default();
    options.time_limit = time;
    match model
        .solve_with(options)
        .map(|outcome| outcome.into_solution())
    {
        Ok(Ok(solution)) => {
            let taken = scope
                .free
                .iter()
                .zip(chosen)
                .filter(|&(_, node)| solution.var_value(node) > 0.5);
            Verdict::Found(
                taken
                    .map(|(&node, _)| node)
                    .chain(scope.fixed.iter().copied())
                    .collect(),
            )
        }
        Err(microlp::Error::Infeasible) => Verdict::NoSuchSet,
        Ok(Err(_)) | Err(_) => Verdict::Unknown,
    }
}
