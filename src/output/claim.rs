//! What may be said of an answer in the user's own weights. The solvers know only the rounded ones.

use crate::graph::Catalog;
use crate::solve::Answer;
use crate::text::decimal;

/// The share of its density by which rounding may hide a set that is denser than an `optimal` one.
const LEAST_TOLERANCE: f64 = 1e-9;
const MOST_TOLERANCE: f64 = 1e-6;
/// The pairs share about 15 digits, so each keeps fewer in a large graph, even if all weigh about the same.
const TOLERANCE_PER_PAIR: f64 = 1e-13;

/// What to do about weights that rounding has changed too much.
pub const ROUNDING_ADVICE: &str = "In the rules, leave out or cap the heaviest rows or, if all weights are tiny, multiply them by a constant";

/// Densities are in the unit of the `weight` column.
#[derive(Clone, Copy)]
pub struct Claim {
    pub density: f64,
    pub upper_bound: Option<f64>,
    pub optimal: bool,
    /// How far `density` can be off, if that is beyond the tolerance.
    pub rounding_error: Option<f64>,
}

impl Claim {
    pub fn new(answer: &Answer, catalog: &Catalog) -> Self {
        let rounding = catalog.rounding();
        let density = catalog.real_density(answer.density().weight, answer.density().nodes);
        let error = rounding.error_at(density);
        let tolerance = (TOLERANCE_PER_PAIR * catalog.totals.pairs as f64)
            .clamp(LEAST_TOLERANCE, MOST_TOLERANCE);
        // The error counts twice, as the answer may have been rounded up and a better set down.
        let is_precise = 2.0 * error <= tolerance * density;
        let optimal = is_precise && answer.is_optimal();

        let upper_bound = match answer.upper_bound {
            None => None,
            Some(_) if optimal => Some(density),
            Some(bound) => {
                let bound = catalog.real_density(bound.weight, bound.nodes).max(density);
                Some(bound + rounding.error_at(bound))
            }
        };
        Self {
            density,
            upper_bound,
            optimal,
            rounding_error: (!is_precise).then_some(error),
        }
    }
}

/// `subject` names the answer, as in "group 2".
pub fn rounding_warning(subject: &str, error: f64) -> String {
    format!(
        "rounding changed weights that are tiny beside the total, so the density of {subject} may be off \
         by up to {} and a denser group may exist. {ROUNDING_ADVICE}",
        decimal(error)
    )
}

/// For algorithm `exact`, when it ends without a proof.
pub fn open_size_warning(subject: &str) -> String {
    format!(
        "exact left some sizes open for {subject}, so a better answer may exist. Raise time_limit if it was hit. \
         Otherwise too many groups nearly tie, or the solver gave up: round the weights to fewer digits, or narrow the input"
    )
}
