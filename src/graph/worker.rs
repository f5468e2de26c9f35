//! One thread's share of building: it turns the rules' rows into the records of a run.

use std::sync::Arc;

use arrow::array::{Array, AsArray, RecordBatch, UInt32Array};
use arrow::buffer::BooleanBuffer;
use arrow::compute::kernels::cmp::eq;
use arrow::compute::{cast, filter_record_batch, take};
use arrow::datatypes::{DataType, Decimal128Type, Float64Type};

use super::catalog::RowCounts;
use super::colors::{BatchColors, ColorNames, ColorRows};
use super::columns::{Columns, MergedColumns};
use super::count::Count;
use super::exclusions::Exclusions;
use super::interner::{ABSENT, ShardedInterner};
use super::repeats::Repeats;
use super::run::Run;
use super::weight::RowWeights;
use crate::error::Result;

/// What all workers share: the meaning of the columns, and the numbers that ids and colors have been given.
pub(super) struct Numbering {
    pub columns: Columns,
    pub count: Count,
    pub ids: ShardedInterner,
    pub colors: ColorNames,
    pub exclusions: Option<Arc<Exclusions>>,
}

impl Numbering {
    pub fn places(&self) -> usize {
        self.ids.numbers() * self.columns.sides()
    }

    /// The numbers of the `keys` in these `rows`.
    fn number(&self, keys: &dyn Array, rows: &UInt32Array) -> Result<Vec<u32>> {
        if rows.len() == keys.len() {
            return Ok(self.ids.number(keys));
        }
        Ok(self.ids.number(&take(keys, rows, None)?))
    }
}

#[derive(Default)]
pub struct Worker {
    pub(super) run: Run,
    /// The kind in `run` of each code from [`BatchColors::codes`], or [`ABSENT`].
    kind_of_code: Vec<u32>,
    pub(super) weights: RowWeights,
    pub(super) rows: RowCounts,
    pub(super) color_rows: ColorRows,
}

impl Worker {
    /// Counts the rows of the `batch` that have a NULL end, and returns the others.
    pub(super) fn drop_null_ends(
        &mut self,
        numbering: &Numbering,
        batch: &RecordBatch,
    ) -> Result<RecordBatch> {
        let columns = &numbering.columns;
        let Some(has_both_ends) = columns.has_both_ends(batch) else {
            return Ok(batch.clone());
        };
        let dropped = filter_record_batch(batch, &(!&has_both_ends).into())?;
        let repeats = Repeats::of(&dropped, columns);
        self.rows.null_ids += repeats.total(dropped.num_rows());
        let colors = BatchColors::read(&dropped, columns, &numbering.colors)?;
        self.color_rows.add_batch(&colors, repeats);
        Ok(filter_record_batch(batch, &has_both_ends.into())?)
    }

    /// The `batch` has no NULL ends, and the run must have room for it.
    pub(super) fn add_edges(&mut self, numbering: &Numbering, batch: &RecordBatch) -> Result<()> {
        let columns = &numbering.columns;
        let src = columns.id_type.keys("src", batch.column(columns.src))?;
        let dst = columns.id_type.keys("dst", batch.column(columns.dst))?;
        let is_self_loop = if columns.bipartite {
            BooleanBuffer::new_unset(batch.num_rows())
        } else {
            eq(&src, &dst)?.into_parts().0
        };
        let mut colors = BatchColors::read(batch, columns, &numbering.colors)?;
        let repeats = Repeats::of(batch, columns);
        self.color_rows.add_batch(&colors, repeats);
        colors.keep_chosen(&numbering.colors)?;
        self.rows.self_loops += repeats.sum_where(&is_self_loop);

        let mut is_edge = !&is_self_loop;
        if let Some(exclusions) = &numbering.exclusions {
            let is_cleared = &is_edge & &exclusions.left_out(&src, &dst);
            *self.rows.cleared.get_or_insert(0) += repeats.sum_where(&is_cleared);
            is_edge = &is_edge & &!&is_cleared;
        }
        let mut edge_rows = Vec::with_capacity(batch.num_rows());
        for (start, end) in is_edge.set_slices() {
            edge_rows.extend(start as u32..end as u32);
        }
        let mut kinds = self.kinds(&colors, batch.num_rows(), &edge_rows, numbering.count);
        if columns.colored_only {
            let palette = &self.run.palette;
            let is_colored = |&(_, kind): &(u32, u16)| !palette.counts(kind.into()).is_empty();
            (edge_rows, kinds) = edge_rows.into_iter().zip(kinds).filter(is_colored).unzip();
            *self.rows.uncolored.get_or_insert(0) +=
                repeats.sum_where(&is_edge) - repeats.sum(&edge_rows);
        }
        if numbering.count == Count::Rows && columns.merged.is_some() {
            for (kind, &row) in kinds.iter_mut().zip(&edge_rows) {
                *kind = self.repeated_kind(*kind, repeats.at(row));
            }
        }
        self.run.kinds.extend(kinds);
        self.add_weights(batch, columns, &edge_rows)?;

        // Only the ids of edges are numbered, so every id is a node.
        let edge_rows = UInt32Array::from(edge_rows);
        let src = numbering.number(&src, &edge_rows)?;
        let dst = numbering.number(&dst, &edge_rows)?;
        let places = |(src, dst)| [columns.place(src, 0), columns.place(dst, 1)];
        self.run.ends.extend(src.into_iter().zip(dst).map(places));
        Columns::check_node_limit(numbering.ids.numbers())
    }

    /// The kind in the run of each of the `chosen` among a batch's `rows`.
    fn kinds(
        &mut self,
        colors: &BatchColors,
        rows: usize,
        chosen: &[u32],
        count: Count,
    ) -> Vec<u16> {
        let mut counts = Vec::new();
        let mut kind =
            |row: u32| colors.kind(row as usize, count, &mut self.run.palette, &mut counts);
        let Some(codes) = colors.codes(rows) else {
            return chosen.iter().copied().map(kind).collect();
        };
        let highest = codes.iter().copied().max().unwrap_or(0) as usize;
        if highest >= self.kind_of_code.len() {
            self.kind_of_code.resize(highest + 1, ABSENT);
        }
        let kind_of_code = &mut self.kind_of_code[..];
        let known_kind = |&row: &u32| {
            let known = &mut kind_of_code[codes[row as usize] as usize];
            if *known == ABSENT {
                *known = kind(row).into();
            }
            *known as u16
        };
        chosen.iter().map(known_kind).collect()
    }

    /// The kind of a pair that has this many `rows` of one `kind`, where each row is an edge.
    fn repeated_kind(&mut self, kind: u16, rows: u64) -> u16 {
        if rows == 1 {
            return kind;
        }
        let palette = &mut self.run.palette;
        let entries = palette.entries(kind.into()).iter();
        let entries: Vec<_> = entries.map(|&(color, _)| (color, rows)).collect();
        palette.intern(rows, &entries) as u16
    }

    fn add_weights(
        &mut self,
        batch: &RecordBatch,
        columns: &Columns,
        edge_rows: &[u32],
    ) -> Result<()> {
        let Some(column) = columns.weight else {
            return Ok(());
        };
        let weights = cast(batch.column(column), &DataType::Float64)?;
        let weights = weights.as_primitive::<Float64Type>();
        let weight =
            |row: u32| (weights.is_valid(row as usize)).then(|| weights.value(row as usize));
        let Some(MergedColumns {
            weight_sum_and_heaviest: Some([sums, heaviest]),
            ..
        }) = columns.merged
        else {
            for &row in edge_rows {
                self.run
                    .weights
                    .push_row(self.weights.add_row(weight(row))?);
            }
            return Ok(());
        };
        let sums = batch.column(sums).as_primitive::<Decimal128Type>();
        let heaviest = batch.column(heaviest).as_primitive::<Float64Type>();
        let repeats = Repeats::of(batch, columns);
        for &row in edge_rows {
            let repeated = self.weights.add_repeated(weight(row), repeats.at(row))?;
            let sum = sums.value(row as usize) as u128;
            self.weights.add_fixed(sum, heaviest.value(row as usize));
            self.run.weights.push_sum(repeated + sum);
        }
        Ok(())
    }
}
