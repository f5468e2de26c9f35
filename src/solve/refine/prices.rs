//! A price for each constraint: positive while a minimum binds, negative while a cap does.
//!
//! This is subgradient ascent by signs alone (Rprop; Riedmiller and Braun, 1993). Each price moves by a step of its
//! own, which grows while the direction holds and shrinks when it turns. So rare and common colors need no scaling.

use crate::graph::{Multigraph, Tally};
use crate::solve::constraints::{Constraint, Constraints};

/// Rprop's usual factors.
const STEP_GROWTH: f64 = 1.2;
const STEP_SHRINKAGE: f64 = 0.5;
/// No step is more than this share of its price plus a mean edge, so that a price cannot run far past its mark.
const MAX_STEP: f64 = 0.5;
/// At this many times the graph's weight, one edge outweighs all else. Higher prices only lose digits.
const MAX_PRICE_IN_GRAPHS: f64 = 4.0;
/// A count of edges this near its limit is on it.
const ON_TARGET: f64 = 1e-6;

pub struct Prices {
    pub prices: Vec<f64>,
    steps: Vec<f64>,
    /// Of each price's last move: 1, -1 or 0.
    directions: Vec<f64>,
    /// The scale of a price that is still zero.
    pub mean_edge_weight: f64,
    highest: f64,
}

impl Prices {
    pub fn new(graph: &Multigraph, constraints: &Constraints) -> Self {
        Self::of(graph.totals(), constraints.on_edges.len())
    }

    /// For this many constraints on a graph of these `totals`.
    pub fn of(totals: &Tally, constraints: usize) -> Self {
        let total_weight = totals.weight.max(1) as f64;
        let zeros = vec![0.0; constraints];
        Self {
            prices: zeros.clone(),
            steps: zeros.clone(),
            directions: zeros,
            mean_edge_weight: totals.mean_edge_weight(),
            highest: MAX_PRICE_IN_GRAPHS * total_weight,
        }
    }

    /// Lets each price move by at least this `share` of itself plus a mean edge again.
    pub fn restart_steps(&mut self, share: f64) {
        for (step, price) in self.steps.iter_mut().zip(&self.prices) {
            *step = step.max(share * (price.abs() + self.mean_edge_weight));
        }
    }

    /// Moves each price so as to bring the `edges` to the limit that binds. A price of zero stays while none does.
    pub fn adjust(&mut self, constraints: &[Constraint], edges: &[f64]) {
        for (at, (constraint, &edges)) in constraints.iter().zip(edges).enumerate() {
            let price = self.prices[at];
            let target = if price > 0.0 {
                constraint.least as f64
            } else if price < 0.0 {
                constraint.most as f64
            } else {
                edges.clamp(constraint.least as f64, constraint.most as f64)
            };
            let direction = if (target - edges).abs() < ON_TARGET {
                0.0
            } else {
                (target - edges).signum()
            };

            let mut step = self.steps[at];
            if direction * self.directions[at] > 0.0 {
                step *= STEP_GROWTH;
            } else if direction * self.directions[at] < 0.0 {
                step *= STEP_SHRINKAGE;
            }
            step = step.min(MAX_STEP * (price.abs() + self.mean_edge_weight));
            self.steps[at] = step;
            self.directions[at] = direction;

            // A price stops at zero, where its constraint ceases to bind.
            let moved = (price + direction * step).clamp(-self.highest, self.highest);
            self.prices[at] = if moved * price < 0.0 { 0.0 } else { moved };
        }
    }

    /// What the prices add to the weight of each kind of pair.
    pub fn bonus(&self, constraints: &Constraints) -> Vec<f64> {
        constraints.bonus(&self.prices)
    }

    /// Each price times the limit that it enforces.
    pub fn costs(&self, constraints: &[Constraint]) -> Vec<f64> {
        let mut costs = Vec::new();
        for (constraint, &price) in constraints.iter().zip(&self.prices) {
            let limit = if price < 0.0 {
                constraint.most
            } else {
                constraint.least
            };
            costs.push(price * limit as f64);
        }
        costs
    }
}
