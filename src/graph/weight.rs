//! Weights in fixed point, so that a sum is the same in any order.
//!
//! They are rounded twice: each row to some decimal places, and each pair to about 15 digits of the graph's total.
//! The solvers' proofs are exact for the rounded weights. [`Rounding`] says how far those are from the user's.

use rayon::prelude::*;

use super::multigraph::Multigraph;
use super::nodes::Node;
use crate::error::{Result, invalid};

/// The solvers get 64-bit weights whose total stays exact in a float.
const MAX_TOTAL: u128 = 1 << 50;
/// A relative error this small comes from holding a number such as 0.1 in a float, and is not counted.
const FLOAT_NOISE: f64 = 4.0 * f64::EPSILON;
/// A weight that is off by more than this share of itself is coarse. It is a tenth of the least tolerance of `optimal`.
const COARSE: f64 = 1e-10;
/// Pairs that break a cap lose their weight if they outweigh the others this many times, and so cost them a digit.
const OUTWEIGHING: u128 = 10;
/// Errors are summed in floats. This factor covers the rounding of a sum of a billion of them.
const SUM_MARGIN: f64 = 1.0 + 1e-6;

/// The decimal places with which rows are summed, in 128 bits.
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    places: i32,
    /// Ten to the power of `places`.
    factor: f64,
}

impl Default for Precision {
    fn default() -> Self {
        Self {
            places: 18,
            factor: 1e18,
        }
    }
}

impl Precision {
    /// The finest precision at which weights that sum to `total` or less still fit.
    fn for_total(total: f64) -> Self {
        /// Two under the 38 digits that a sum may have.
        const DIGITS: i32 = 36;
        /// A float cannot hold a much higher power of ten.
        const MAX_PLACES: i32 = 300;
        let places = (DIGITS - total.log10().ceil() as i32).min(MAX_PLACES);
        Self {
            places,
            factor: 10f64.powi(places),
        }
    }

    /// One row's weight in fixed point. What that changes is noted in `errors`.
    pub fn fixed(self, weight: Option<f64>, errors: &mut RowErrors) -> Result<u128> {
        let weight = checked(weight)?;
        let scaled = weight * self.factor;
        let rounded = scaled.round();
        errors.rows += 1;
        errors.heaviest = errors.heaviest.max(weight);
        let error = (scaled - rounded).abs();
        if error > COARSE * rounded {
            errors.coarse_rows += 1;
            errors.largest_coarse = errors.largest_coarse.max(error / self.factor);
            errors.has_erased |= rounded == 0.0;
        } else if error > FLOAT_NOISE * rounded {
            errors.relative = errors.relative.max(error / rounded);
        }
        Ok(rounded as u128)
    }
}

fn checked(weight: Option<f64>) -> Result<f64> {
    match weight {
        Some(weight) if (0.0..1e20).contains(&weight) => Ok(weight),
        Some(weight) if weight.is_finite() && weight > 0.0 => Err(too_heavy()),
        Some(weight) => Err(invalid!(
            "column weight holds {weight}, but a weight must be finite and not negative. Filter such rows out, or use abs()"
        )),
        None => Err(invalid!(
            "column weight holds a NULL. Filter such rows out, or use coalesce(..., 0) AS weight"
        )),
    }
}

pub fn add(total: u128, weight: u128) -> Result<u128> {
    total
        .checked_add(weight)
        .filter(|&total| total < 10u128.pow(38))
        .ok_or_else(too_heavy)
}

fn too_heavy() -> crate::error::Error {
    invalid!("column weight sums to 1e20 or more. Divide it by a constant in the rules")
}

/// What rounding did to the rows. It holds only counts and maximums, which the order of rows cannot change.
#[derive(Clone, Copy, Debug, Default)]
pub struct RowErrors {
    rows: u64,
    heaviest: f64,
    /// The largest relative error of a row that is not coarse.
    relative: f64,
    coarse_rows: u64,
    /// The largest error of a coarse row, in the unit of the `weight` column.
    largest_coarse: f64,
    has_erased: bool,
}

impl RowErrors {
    pub fn add(&mut self, other: Self) {
        self.rows += other.rows;
        self.heaviest = self.heaviest.max(other.heaviest);
        self.relative = self.relative.max(other.relative);
        self.coarse_rows += other.coarse_rows;
        self.largest_coarse = self.largest_coarse.max(other.largest_coarse);
        self.has_erased |= other.has_erased;
    }

    /// No less than the errors of all coarse rows together.
    fn coarse_total(&self) -> f64 {
        self.coarse_rows as f64 * self.largest_coarse
    }

    /// A precision that suits these rows, if they are all so light that `used` does not.
    fn finer_precision(&self, used: Precision) -> Option<Precision> {
        if self.coarse_total() <= COARSE * self.heaviest {
            return None;
        }
        let finer = Precision::for_total(self.heaviest * self.rows as f64);
        (finer.places > used.places).then_some(finer)
    }
}

/// What rounding did to some pairs. Errors are in the rows' fixed point.
#[derive(Clone, Copy, Default)]
struct PairErrors {
    /// The largest relative error of a pair that is not coarse.
    relative: f64,
    /// The most that one node carries, if each coarse error is split evenly between the ends of its pair.
    even_load: f64,
    /// The same, if each goes to the end with fewer links, which spares the hubs.
    skewed_load: f64,
    has_erased: bool,
}

impl PairErrors {
    /// `rounded` counts in units of `divisor`.
    fn at_node(
        node: Node,
        graph: &Multigraph,
        exact: &[u128],
        rounded: &[u64],
        divisor: u128,
    ) -> Self {
        let rank = |node: Node| (graph.span(node).len(), node);
        let mut errors = Self::default();
        for (at, link) in graph.span(node).zip(graph.links(node)) {
            let error = exact[at].abs_diff(u128::from(rounded[at]) * divisor) as f64;
            let weight = rounded[at] as f64 * divisor as f64;
            if error > COARSE * weight {
                errors.even_load += error / 2.0;
                if rank(node) < rank(link.node) {
                    errors.skewed_load += error;
                }
                errors.has_erased |= rounded[at] == 0;
            } else if error > FLOAT_NOISE * weight {
                errors.relative = errors.relative.max(error / weight);
            }
        }
        errors
    }

    fn worst(self, other: Self) -> Self {
        Self {
            relative: self.relative.max(other.relative),
            even_load: self.even_load.max(other.even_load),
            skewed_load: self.skewed_load.max(other.skewed_load),
            has_erased: self.has_erased || other.has_erased,
        }
    }

    /// The most that coarse pairs move any set's density. However the errors are split, those inside a set
    /// lie on its own nodes, so they come to no more for each node than the highest load.
    fn coarse_density(&self) -> f64 {
        self.even_load.min(self.skewed_load)
    }
}

/// How far the density of any set, in the rounded weights, can be from its density in the user's.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rounding {
    relative: f64,
    /// In the unit of the `weight` column.
    absolute: f64,
    /// Whether some weight above zero became zero.
    pub has_erased: bool,
}

impl Rounding {
    /// The most that a set is off by, if its rounded density is `density` or less.
    pub fn error_at(self, density: f64) -> f64 {
        (self.relative * density + self.absolute) * SUM_MARGIN
    }
}

/// The worth of one fixed-point unit: `multiple` times ten to the power of `-places`.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    multiple: u64,
    places: i32,
    pub rounding: Rounding,
    /// Present if reading the rows again at this precision would keep digits that matter.
    pub finer_precision: Option<Precision>,
}

impl Scale {
    pub fn real(self, units: u64) -> f64 {
        let digits = units as f64 * self.multiple as f64;
        let power = 10f64.powi(self.places.abs());
        if self.places >= 0 {
            digits / power
        } else {
            digits * power
        }
    }
}

/// What is known of all the rows' weights together.
#[derive(Clone, Copy, Default)]
pub struct RowWeights {
    pub precision: Precision,
    pub total: u128,
    pub errors: RowErrors,
}

/// The pairs' weights in the rows' fixed point, before they are narrowed for the solvers.
pub struct PairWeights {
    /// Indexed as the graph's links.
    pub by_link: Vec<u128>,
    pub rows: RowWeights,
}

impl PairWeights {
    /// Rounds each link's weight to about 15 digits of the total, then divides out their common factor.
    /// Amounts in cents so become whole cents, which lets a bound round down to a proof.
    pub fn narrow(&self, graph: &Multigraph) -> (Vec<u64>, Scale) {
        let Self { by_link, rows } = self;
        let dropped = (0..)
            .find(|&digits| rows.total / 10u128.pow(digits) < MAX_TOTAL)
            .unwrap_or(0);
        let divisor = 10u128.pow(dropped);
        let mut units: Vec<u64> = by_link
            .par_iter()
            .map(|weight| ((weight + divisor / 2) / divisor) as u64)
            .collect();
        let pair_errors = (graph.nodes().into_par_iter())
            .map(|node| PairErrors::at_node(node, graph, by_link, &units, divisor))
            .reduce(PairErrors::default, PairErrors::worst);
        let rounding = Rounding {
            relative: rows.errors.relative + pair_errors.relative,
            absolute: rows.errors.coarse_total()
                + pair_errors.coarse_density() / rows.precision.factor,
            has_erased: rows.errors.has_erased || pair_errors.has_erased,
        };

        let multiple = units.par_iter().copied().reduce(|| 0, gcd).max(1);
        units.par_iter_mut().for_each(|weight| *weight /= multiple);
        let places = rows.precision.places - dropped as i32;
        let finer_precision = rows.errors.finer_precision(rows.precision);
        (
            units,
            Scale {
                multiple,
                places,
                rounding,
                finer_precision,
            },
        )
    }

    /// As [`Self::narrow`], but a heavy pair that breaks one of the `caps` by itself takes no digits from the others.
    /// No group can hold such a pair, so giving it a weight of zero changes no group's density.
    pub fn narrow_under_caps(
        mut self,
        graph: &Multigraph,
        caps: impl FnOnce() -> Vec<Option<u64>>,
    ) -> (Vec<u64>, Scale) {
        let (units, scale) = self.narrow(graph);
        if scale.rounding.absolute == 0.0 {
            return (units, scale);
        }
        let breaks_cap = kinds_over_caps(graph, &caps());
        if !breaks_cap.contains(&true) {
            return (units, scale);
        }
        let mut excluded = 0;
        for node in graph.nodes() {
            for (at, link) in graph.span(node).zip(graph.links(node)) {
                if breaks_cap[link.kind as usize] {
                    let weight = std::mem::take(&mut self.by_link[at]);
                    // Each pair is listed at both ends.
                    excluded += if node < link.node { weight } else { 0 };
                }
            }
        }
        self.rows.total -= excluded;
        if excluded / OUTWEIGHING < self.rows.total {
            return (units, scale);
        }
        drop(units);
        self.narrow(graph)
    }
}

/// For each kind of pair, whether it has more edges of some color than that color's cap.
fn kinds_over_caps(graph: &Multigraph, caps: &[Option<u64>]) -> Vec<bool> {
    let palette = graph.palette();
    let mut is_over = vec![false; palette.len()];
    for kind in graph.kinds() {
        for &(color, edges) in palette.counts(kind) {
            is_over[kind as usize] |= caps[color as usize].is_some_and(|most| edges > most);
        }
    }
    is_over
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::run::Run;
    use super::super::sketch::Sketch;
    use super::super::{Count, PairList};
    use super::*;

    const NODES: Node = 7;

    fn build(rows: &[([Node; 2], f64)], precision: Precision) -> (Multigraph, Scale) {
        let mut run = Run::default();
        for &(ends, weight) in rows {
            run.ends.push(ends);
            run.kinds.push(run.palette.intern(1, &[]) as u16);
            run.weights.push(
                precision
                    .fixed(Some(weight), &mut run.weight_errors)
                    .unwrap(),
            );
        }
        let sketch = Sketch::of(&run.ends);
        let mut pairs = PairList::with_precision(Count::Rows, precision);
        pairs.append(run, &sketch).unwrap();
        let (graph, scale) = pairs.into_graph(NODES as usize, 0);
        (graph, scale.unwrap())
    }

    fn random_rows(random: &mut Rng, weight: impl Fn(&mut Rng) -> f64) -> Vec<([Node; 2], f64)> {
        let mut rows = Vec::new();
        for _ in 0..random.usize(1..30) {
            let first = random.u32(..NODES);
            let second = (first + random.u32(1..NODES)) % NODES;
            rows.push(([first, second], weight(random)));
        }
        rows
    }

    fn assert_error_covers_every_set(rows: &[([Node; 2], f64)], graph: &Multigraph, scale: Scale) {
        for set in 1..1u32 << NODES {
            let members: Vec<Node> = (0..NODES).filter(|node| set >> node & 1 == 1).collect();
            let inside = rows
                .iter()
                .filter(|(ends, _)| ends.iter().all(|end| members.contains(end)));
            let exact = inside.map(|(_, weight)| weight).sum::<f64>() / members.len() as f64;
            let rounded = scale.real(graph.tally(&members).weight) / members.len() as f64;
            let allowed = scale.rounding.error_at(rounded) + 1e-14 * exact;
            assert!(
                (exact - rounded).abs() <= allowed,
                "{exact} became {rounded} in {members:?} of {rows:?}"
            );
        }
    }

    #[test]
    fn the_error_covers_every_set_at_any_magnitudes() {
        let mut read_again = 0;
        for seed in 0..600 {
            let mut random = Rng::with_seed(seed);
            let highest = random.i32(-40..=18);
            let spread = [0, 3, 12, 30][random.usize(..4)];
            let rows = random_rows(&mut random, |random| {
                random.f64() * 10f64.powi(highest - random.i32(0..=spread))
            });
            let (graph, scale) = build(&rows, Precision::default());
            assert_error_covers_every_set(&rows, &graph, scale);

            if let Some(precision) = scale.finer_precision {
                let (graph, scale) = build(&rows, precision);
                assert_error_covers_every_set(&rows, &graph, scale);
                let total = scale.real(graph.totals().weight);
                assert!(scale.rounding.error_at(total) < 1e-9 * total, "{rows:?}");
                read_again += 1;
            }
        }
        assert!(read_again > 100);
    }

    #[test]
    fn cents_lose_nothing() {
        for seed in 0..200 {
            let rows = random_rows(&mut Rng::with_seed(seed), |random| {
                f64::from(random.u32(..100_000_000)) / 100.0
            });
            let (_, scale) = build(&rows, Precision::default());
            assert_eq!(scale.rounding.error_at(1.0), 0.0, "{rows:?}");
            assert!(scale.finer_precision.is_none());
        }
    }
}
