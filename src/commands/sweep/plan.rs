//! What a sweep varies, and where it writes.

use crate::job::{Amount, EVERY_COLOR, TypedRequirements};
use crate::solve::Algorithm;
use crate::storage::Location;

pub enum Varied {
    /// One color, or [`EVERY_COLOR`].
    Color(String),
    MinEdges,
}

pub struct Plan {
    pub varied: Varied,
    pub up_to: Amount,
    pub steps: u32,
    pub algorithms: Vec<Algorithm>,
    pub table: Option<Location>,
    pub plot: Option<Location>,
}

impl Plan {
    pub fn amount_at(&self, step: u32) -> Amount {
        self.up_to.part(step, self.steps)
    }

    /// The `base` requirements with the varied one set to `amount`, in a graph that has this many `edges`.
    pub fn requirements(
        &self,
        base: &TypedRequirements,
        amount: Amount,
        edges: u64,
    ) -> TypedRequirements {
        let mut typed = base.clone();
        match &self.varied {
            Varied::MinEdges => typed.min_edges = amount.rounded_up(edges),
            Varied::Color(name) => {
                if name == EVERY_COLOR {
                    typed.at_least.clear();
                }
                typed.at_least.insert(name.clone(), amount);
            }
        }
        typed
    }

    pub fn name(&self) -> &str {
        match &self.varied {
            Varied::Color(name) => name,
            Varied::MinEdges => "min_edges",
        }
    }
}
