//! The rows under `scratch`.
//!
//! A pair is one row of totals, and one more row for each value of `color` that it has. Every measure adds up over
//! those rows, so a pass never has to bring a pair's rows together.
//!
//! | Column | Meaning |
//! |---|---|
//! | `u`, `v` | The ends' ids: the lower first or, in a bipartite graph, `src` first |
//! | `rows` | The rules' rows behind it. The survey counts these, and does not store them |
//! | `pairs` | True in the row of totals |
//! | `size` | What the row adds to the pair's edges |
//! | `weight` | If the rules give one, what the row adds to the pair's weight, with the common factor still in it |
//! | `flag0`... | The edges of each boolean column's color, as a boolean unless rows are counted |
//! | `uncolored` | If rows are counted, those that have no color. Under `colored_only` the survey takes them out |
//! | `color`, `edges` | If the rules give `color`, one of its values and the edges that have it |

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::Int64Type;

use crate::error::{Result, failed};
use crate::graph::{Color, ColorNames, Tally};

pub const ENDS: [&str; 2] = ["u", "v"];
pub const WEIGHT: &str = "weight";

pub fn flag(number: usize) -> String {
    format!("flag{number}")
}

pub fn column<'a>(batch: &'a RecordBatch, name: &str) -> Result<&'a ArrayRef> {
    batch
        .column_by_name(name)
        .ok_or_else(|| failed!("a file under scratch has lost its column {name}"))
}

/// The numbers in a batch of pairs, or of sums over pairs.
pub struct Measures {
    pairs: ArrayRef,
    sizes: ScalarBuffer<i64>,
    /// The same as `sizes` in a graph without weights.
    weights: ScalarBuffer<i64>,
    flags: Vec<ArrayRef>,
    uncolored: Option<ArrayRef>,
    values: Option<(Vec<Color>, ArrayRef)>,
}

impl Measures {
    pub fn read(batch: &RecordBatch, names: &ColorNames, flags: usize) -> Result<Self> {
        let values = match batch.column_by_name("color") {
            Some(values) => Some((names.number(values)?, column(batch, "edges")?.clone())),
            None => None,
        };
        let sizes = column(batch, "size")?.as_primitive::<Int64Type>();
        let weights = match batch.column_by_name(WEIGHT) {
            Some(weights) => weights.as_primitive::<Int64Type>(),
            None => sizes,
        };
        let flags = (0..flags).map(|number| column(batch, &flag(number)).cloned());
        Ok(Self {
            pairs: column(batch, "pairs")?.clone(),
            sizes: sizes.values().clone(),
            weights: weights.values().clone(),
            flags: flags.collect::<Result<_>>()?,
            uncolored: batch.column_by_name("uncolored").cloned(),
            values,
        })
    }

    pub fn sizes(&self) -> &[i64] {
        &self.sizes
    }

    pub fn weights(&self) -> &[i64] {
        &self.weights
    }

    pub fn without_common_factor(mut self, factor: u64) -> Self {
        if factor > 1 {
            let divided = |&weight: &i64| weight / factor as i64;
            self.weights = self.weights.iter().map(divided).collect();
        }
        self
    }

    /// For a stored row, which is not a sum.
    pub fn pairs(&self, row: usize) -> u64 {
        self.pairs.as_boolean().value(row).into()
    }

    pub fn uncolored(&self, row: usize) -> u64 {
        self.uncolored
            .as_ref()
            .map_or(0, |rows| rows.as_primitive::<Int64Type>().value(row) as u64)
    }

    /// Visits each row's edges of each color, as numbered by `renumber`.
    pub fn for_each_color(
        &self,
        renumber: impl Fn(Color) -> Option<Color>,
        mut visit: impl FnMut(usize, Color, u64),
    ) {
        for (flag, counts) in (0..).zip(&self.flags) {
            if let Some(color) = renumber(flag) {
                for_each_count(counts, |row, edges| visit(row, color, edges));
            }
        }
        if let Some((colors, counts)) = &self.values {
            for_each_count(counts, |row, edges| {
                if let Some(color) = renumber(colors[row]) {
                    visit(row, color, edges);
                }
            });
        }
    }

    /// Adds each row to the one of the `tallies` that `tally_of` names for it.
    pub fn add_to(
        &self,
        tallies: &mut [Tally],
        tally_of: impl Fn(usize) -> usize,
        renumber: impl Fn(Color) -> Option<Color>,
    ) {
        for_each_count(&self.pairs, |row, pairs| {
            tallies[tally_of(row)].pairs += pairs
        });
        for (row, &size) in self.sizes.iter().enumerate() {
            let tally = &mut tallies[tally_of(row)];
            tally.edges += size as u64;
            tally.weight += self.weights[row] as u64;
        }
        self.for_each_color(renumber, |row, color, edges| {
            tallies[tally_of(row)].colors[color as usize] += edges
        });
    }
}

/// Visits each row of a boolean or integer column that is not zero.
fn for_each_count(counts: &dyn Array, mut visit: impl FnMut(usize, u64)) {
    if let Some(flags) = counts.as_boolean_opt() {
        for row in flags.values().set_indices() {
            visit(row, 1);
        }
        return;
    }
    for (row, &count) in counts
        .as_primitive::<Int64Type>()
        .values()
        .iter()
        .enumerate()
    {
        if count > 0 {
            visit(row, count as u64);
        }
    }
}
