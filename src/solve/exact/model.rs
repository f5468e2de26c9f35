//! The paper's ColILP and AtLeastHILP (appendix B), for the sets of one size that beat a given weight.
//!
//! Each free node has a binary variable. Each pair between two of them has one from 0 to 1, which is at most either end's.

use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions, Variable};

use super::scope::Scope;
use crate::graph::{ABSENT, Link, Multigraph, Node};
use crate::solve::constraints::Constraints;

/// The solver is trusted to about six digits. No coefficient of the weight is under this share of the largest,
/// and the weight that is asked for is lowered by this share.
const TOLERANCE: f64 = 1e-6;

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
    constraints: &Constraints,
    scope: &Scope,
    rejected: &[Vec<Node>],
    time: Option<Duration>,
) -> Verdict {
    let of_fixed_nodes = graph.tally(&scope.fixed);
    let mut model = Model {
        graph,
        constraints,
        scope,
        is_fixed: graph.flags(&scope.fixed),
        positions: graph.positions(&scope.free),
        to_choose: (scope.size - scope.fixed.len()) as f64,
        problem: Problem::new(OptimizationDirection::Maximize),
        nodes: Vec::new(),
        edges: vec![Terms::new(); constraints.on_edges.len()],
    };
    let needed = scope.weight.saturating_sub(of_fixed_nodes.weight);
    let mut gain = Gain::new(graph, scope, &model.is_fixed, &model.positions, needed);
    model.add_nodes(&mut gain);
    model.add_pairs(&mut gain);
    model.require_size();
    gain.require(&mut model.problem);
    model.require_edges(&constraints.counts(&of_fixed_nodes));
    for members in rejected {
        model.rule_out(members);
    }
    model.solve(time)
}

struct Model<'a> {
    graph: &'a Multigraph,
    constraints: &'a Constraints,
    scope: &'a Scope,
    is_fixed: Vec<bool>,
    /// Of each node among the free ones.
    positions: Vec<Node>,
    /// How many free nodes a set takes.
    to_choose: f64,
    problem: Problem,
    /// The variable of each free node.
    nodes: Vec<Variable>,
    /// For each constraint, the edges that a set has beyond those among the fixed nodes.
    edges: Vec<Terms>,
}

impl Model<'_> {
    /// A pair between a free node and a fixed one is there just when the free node is, so it needs no variable.
    fn add_nodes(&mut self, gain: &mut Gain) {
        for &node in &self.scope.free {
            let links: Vec<Link> = self
                .graph
                .links(node)
                .filter(|link| self.is_fixed[link.node as usize])
                .collect();
            let weight = links.iter().map(|link| link.weight).sum();
            let variable = gain.add(weight, |coefficient| {
                self.problem.add_binary_var(coefficient)
            });
            for &(constraint, amount) in links
                .iter()
                .flat_map(|link| self.constraints.contributions(link.kind))
            {
                // The solver takes a variable only once in a sum.
                match self.edges[constraint].last_mut() {
                    Some((last, sum)) if *last == variable => *sum += amount as f64,
                    _ => self.edges[constraint].push((variable, amount as f64)),
                }
            }
            self.nodes.push(variable);
        }
    }

    fn add_pairs(&mut self, gain: &mut Gain) {
        let mut pairs_at = vec![Terms::new(); self.nodes.len()];
        for (position, &node) in self.scope.free.iter().enumerate() {
            for link in self.graph.links_up(node) {
                let other = self.positions[link.node as usize];
                if other != ABSENT {
                    let ends = [position, other as usize];
                    let pair = self.add_pair(ends.map(|end| self.nodes[end]), link, gain);
                    for end in ends {
                        pairs_at[end].push((pair, 1.0));
                    }
                }
            }
        }
        // A node has no more pairs than there are other nodes to choose, which tightens the linear relaxation.
        for (mut pairs, &node) in pairs_at.into_iter().zip(&self.nodes) {
            if pairs.len() as f64 >= self.to_choose {
                pairs.push((node, 1.0 - self.to_choose));
                self.problem.add_constraint(pairs, ComparisonOp::Le, 0.0);
            }
        }
    }

    fn add_pair(&mut self, ends: [Variable; 2], link: Link, gain: &mut Gain) -> Variable {
        let pair = gain.add(link.weight, |coefficient| {
            self.problem.add_var(coefficient, (0.0, 1.0))
        });
        for end in ends {
            self.problem
                .add_constraint([(pair, 1.0), (end, -1.0)], ComparisonOp::Le, 0.0);
        }
        let mut is_capped = false;
        for &(constraint, amount) in self.constraints.contributions(link.kind) {
            self.edges[constraint].push((pair, amount as f64));
            is_capped |= self.constraints.on_edges[constraint].is_capped();
        }
        // Under a cap the solver would gain by leaving an induced pair uncounted.
        if is_capped {
            self.problem.add_constraint(
                [(ends[0], 1.0), (ends[1], 1.0), (pair, -1.0)],
                ComparisonOp::Le,
                1.0,
            );
        }
        pair
    }

    fn require_size(&mut self) {
        let chosen: Terms = self.nodes.iter().map(|&node| (node, 1.0)).collect();
        self.problem
            .add_constraint(chosen, ComparisonOp::Eq, self.to_choose);
    }

    /// The fixed nodes have these `counts` among themselves.
    fn require_edges(&mut self, counts: &[u64]) {
        for ((constraint, edges), &has) in self
            .constraints
            .on_edges
            .iter()
            .zip(&self.edges)
            .zip(counts)
        {
            if constraint.is_capped() {
                self.problem.add_constraint(
                    edges.clone(),
                    ComparisonOp::Le,
                    constraint.most as f64 - has as f64,
                );
            }
            if constraint.least > has {
                self.problem.add_constraint(
                    edges.clone(),
                    ComparisonOp::Ge,
                    (constraint.least - has) as f64,
                );
            }
        }
    }

    fn rule_out(&mut self, members: &[Node]) {
        // For a set that lacks a fixed node, or has a node too many, this constraint would rule out others.
        let fixed_members = members
            .iter()
            .filter(|&&node| self.is_fixed[node as usize])
            .count();
        if fixed_members < self.scope.fixed.len() || members.len() != self.scope.size {
            return;
        }
        let mut chosen = Terms::new();
        for &node in members {
            if let Some(&variable) = self.nodes.get(self.positions[node as usize] as usize) {
                chosen.push((variable, 1.0));
            }
        }
        self.problem
            .add_constraint(chosen, ComparisonOp::Le, self.to_choose - 1.0);
    }

    fn solve(self, time: Option<Duration>) -> Verdict {
        let mut options = SolveOptions::default();
        options.time_limit = time;
        let solution = match self
            .problem
            .solve_with(options)
            .map(|outcome| outcome.into_solution())
        {
            Ok(Ok(solution)) => solution,
            Err(microlp::Error::Infeasible) => return Verdict::NoSuchSet,
            Ok(Err(_)) | Err(_) => return Verdict::Unknown,
        };
        let mut members = Vec::new();
        for (&node, variable) in self.scope.free.iter().zip(self.nodes) {
            if solution.var_value(variable).round() == 1.0 {
                members.push(node);
            }
        }
        members.extend(&self.scope.fixed);
        Verdict::Found(members)
    }
}
