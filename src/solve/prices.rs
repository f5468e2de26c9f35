//! A price for each quota: positive while a minimum binds, negative while a cap does.
//!
//! Each price moves by a step of its own, which grows while the direction holds and shrinks when it turns.

use super::Demands;
use crate::graph::Multigraph;

pub struct Prices {
    pub prices: Vec<f64>,
    steps: Vec<f64>,
    directions: Vec<f64>,
    /// The mean weight of an edge.
    unit: f64,
    highest: f64,
}

impl Prices {
    pub fn new(graph: &Multigraph, demands: &Demands) -> Self {
        let (totals, zeros) = (graph.totals(), vec![0.0; demands.quotas.len()]);
        let unit = totals.weight.max(1) as f64 / totals.edges.max(1) as f64;
        let highest = 4.0 * totals.weight.max(1) as f64;
        Self {
            prices: zeros.clone(),
            steps: zeros.clone(),
            directions: zeros,
            unit,
            highest,
        }
    }

    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// Lets each price move by `pace` of itself again.
    pub fn loosen(&mut self, pace: f64) {
        for (step, price) in self.steps.iter_mut().zip(&self.prices) {
            *step = step.max(pace * (price.abs() + self.unit));
        }
    }

    /// Raises the price of each quota that the `edges` fall short of, and lowers the others.
    pub fn adjust(&mut self, demands: &Demands, edges: &[f64]) {
        for (at, (quota, &edges)) in demands.quotas.iter().zip(edges).enumerate() {
            let (price, least, most) = (self.prices[at], quota.least as f64, quota.most as f64);
            let target = match price {
                _ if price > 0.0 => least,
                _ if price < 0.0 => most,
                _ => edges.clamp(least, most),
            };
            let direction = if (target - edges).abs() < 1e-6 {
                0.0
            } else {
                (target - edges).signum()
            };
            let step = &mut self.steps[at];
            *step *= match direction * std::mem::replace(&mut self.directions[at], direction) {
                1.0 => 1.2,
                -1.0 => 0.5,
                _ => 1.0,
            };
            *step = step.min(0.5 * (price.abs() + self.unit));
            let moved = (price + direction * *step).clamp(-self.highest, self.highest);
            self.prices[at] = if moved * price < 0.0 { 0.0 } else { moved };
        }
    }

    /// What the prices add to the weight of each kind of pair.
    pub fn bonus(&self, demands: &Demands) -> Vec<f64> {
        demands.by_kind(|amounts| {
            amounts
                .iter()
                .map(|&(quota, edges)| self.prices[quota] * edges as f64)
                .sum()
        })
    }

    /// Each price times the side of its quota that it enforces.
    pub fn costs(&self, demands: &Demands) -> Vec<f64> {
        let quotas = demands.quotas.iter().zip(&self.prices);
        quotas
            .map(|(quota, &price)| {
                price * if price < 0.0 { quota.most } else { quota.least } as f64
            })
            .collect()
    }
}
