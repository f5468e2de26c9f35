//! Stores the merged pairs, and learns the nodes, their degrees and the colors on the way.

use std::sync::{Mutex, MutexGuard};

use arrow::array::{AsArray, RecordBatch};
use arrow::compute::kernels::cmp::{eq, neq};
use arrow::compute::kernels::numeric::sub;
use arrow::compute::{and, filter_record_batch, not};
use arrow::datatypes::Int64Type;

use super::graph::SpilledGraph;
use super::merge::Merge;
use super::numbering::Numbering;
use super::stored_rows::{Measures, column};
use super::weights::narrowed;
use super::workspace::{Workspace, buffered};
use crate::error::Result;
use crate::graph::{
    Catalog, ColorNames, Columns, Count, Interner, Narrowing, Precision, RowCounts, Tally,
};
use crate::memory::{Memory, sizes};
use crate::poison::IgnorePoison;
use crate::rules::ColoredRows;
use crate::storage::StoredFile;

/// A file is held whole until it is stored, so the threads' files get only a small part of the budget.
const BUDGET_OVER_FILES: usize = 32;
/// Larger files are no faster to read, and fewer would leave threads idle.
const MOST_FILE_BYTES: usize = 64 << 20;
/// Where a merged batch has its column `rows`.
const ROWS_COLUMN: usize = 2;

/// Runs the rules into a graph under `scratch`. `expected_rows` only sizes the work.
pub fn spill<'a>(
    space: Workspace<'a>,
    rows: &ColoredRows,
    expected_rows: u64,
    count: Count,
    precision: Precision,
) -> Result<SpilledGraph<'a>> {
    let engine = space.engine;
    let merge = Merge::prepare(&space, rows, expected_rows, precision)?;
    let survey = Survey::new(&rows.columns, count, merge.weights.map(Narrowing::new));
    let file_bytes =
        (engine.memory.budget() as usize / BUDGET_OVER_FILES / engine.threads).min(MOST_FILE_BYTES);
    let store = |batches: Vec<RecordBatch>| {
        let file = space.write(&batches)?;
        survey.findings().files.push(file);
        Ok(())
    };
    merge.run(count, |batches| {
        let pairs = batches.map(|batch| survey.note(&batch?, &engine.memory));
        buffered(pairs, file_bytes, store)
    })?;
    survey.into_graph(space)
}

struct Survey {
    count: Count,
    columns: Columns,
    ids: Interner,
    color_names: ColorNames,
    /// With no pair noted yet. Present if the rules give a weight.
    narrowing: Option<Narrowing>,
    findings: Mutex<Findings>,
}

#[derive(Default)]
struct Findings {
    files: Vec<StoredFile>,
    rows: RowCounts,
    totals: Tally,
    /// By weight, which may be zero at a place that is used.
    degree_at_place: Vec<u64>,
    is_used: Vec<bool>,
    narrowing: Option<Narrowing>,
}

impl Survey {
    fn new(rules_columns: &Columns, count: Count, narrowing: Option<Narrowing>) -> Self {
        // A merged batch starts with its ends.
        let columns = Columns {
            src: 0,
            dst: 1,
            ..rules_columns.clone()
        };
        Self {
            color_names: ColorNames::new(&columns),
            findings: Mutex::new(Findings {
                rows: RowCounts::none(columns.colored_only),
                narrowing,
                ..Findings::default()
            }),
            columns,
            ids: Interner::default(),
            count,
            narrowing,
        }
    }

    fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().ignore_poison()
    }

    /// Returns what is to be stored of a merged batch.
    fn note(&self, batch: &RecordBatch, memory: &Memory) -> Result<RecordBatch> {
        let Self {
            columns,
            ids,
            color_names,
            ..
        } = self;
        let (mut pairs, rows) = real_pairs(batch, columns, self.count)?;
        let mut narrowing = self.narrowing;
        if let Some(narrowing) = &mut narrowing {
            pairs = narrowed(pairs, narrowing)?;
        }
        let src = ids.number(&columns.id_type.keys("src", pairs.column(columns.src))?);
        let dst = ids.number(&columns.id_type.keys("dst", pairs.column(columns.dst))?);
        let measures = Measures::read(&pairs, color_names, columns.flags.len())?;
        Columns::check_node_limit(ids.len())?;
        let places = ids.len() * columns.sides();
        if sizes::spilled_nodes(places, ids.bytes()) > memory.budget() {
            return Err(memory.too_small(&format!(
                "it cannot hold even the first {} nodes, at about {} bytes each. Raise it",
                ids.len(),
                sizes::TYPICAL_SPILLED_NODE
            )));
        }

        let mut findings = self.findings();
        findings.rows.add(rows);
        if let (Some(all), Some(own)) = (&mut findings.narrowing, &narrowing) {
            all.add(own);
        }
        let Findings {
            totals,
            degree_at_place,
            is_used,
            ..
        } = &mut *findings;
        degree_at_place.resize(degree_at_place.len().max(places), 0);
        is_used.resize(degree_at_place.len(), false);
        totals
            .colors
            .resize(totals.colors.len().max(color_names.len()), 0);
        measures.add_to(std::slice::from_mut(totals), |_| 0, Some);
        for ((&src, &dst), &weight) in src.iter().zip(&dst).zip(measures.weights()) {
            for place in [columns.place(src, 0), columns.place(dst, 1)] {
                degree_at_place[place as usize] += weight as u64;
                is_used[place as usize] = true;
            }
        }
        Ok(pairs)
    }

    fn into_graph(self, space: Workspace) -> Result<SpilledGraph> {
        let Self {
            columns,
            ids,
            color_names,
            findings,
            ..
        } = self;
        let Findings {
            files,
            rows,
            mut totals,
            degree_at_place,
            is_used,
            narrowing,
        } = findings.into_inner().ignore_poison();

        let sorted = ids.sorted(&columns.id_type.key_type())?;
        let (node_ids, node_at_place) = columns.number_nodes(sorted, |place| is_used[place])?;
        let common_factor = narrowing.map_or(1, |narrowing| narrowing.common_factor());
        let mut degrees = vec![0; node_ids.len()];
        for (&node, degree) in node_at_place.iter().zip(degree_at_place) {
            if degree > 0 {
                degrees[node as usize] = degree / common_factor;
            }
        }
        totals.weight /= common_factor;
        totals.nodes = node_ids.len() as u64;
        totals.colors.resize(color_names.len(), 0);
        let (names, colors) = color_names.sorted(&totals.colors)?;
        totals.recolor(&colors);

        let pairs = if totals.pairs > 0 {
            Some(space.scan(&files)?)
        } else {
            None
        };
        let catalog = Catalog {
            ids: node_ids,
            colors: names,
            totals,
            rows,
            scale: narrowing.map(|narrowing| narrowing.scale()),
        };
        let numbering = Numbering {
            columns,
            ids,
            node_at_place,
            color_names,
            colors,
            common_factor,
        };
        Ok(SpilledGraph::new(space, pairs, numbering, catalog, degrees))
    }
}

/// Keeps the pairs that have two different ends, and counts the rows behind the whole batch.
fn real_pairs(
    batch: &RecordBatch,
    columns: &Columns,
    count: Count,
) -> Result<(RecordBatch, RowCounts)> {
    let with_ends = columns.without_null_ends(batch)?;
    let mut pairs = with_ends.clone();
    if !columns.bipartite {
        let differ = neq(pairs.column(columns.src), pairs.column(columns.dst))?;
        pairs = filter_record_batch(&pairs, &differ)?;
    }
    let mut rows = RowCounts {
        uncolored: None,
        rows: rows_behind(batch),
        null_ids: rows_behind(batch) - rows_behind(&with_ends),
        self_loops: rows_behind(&with_ends) - rows_behind(&pairs),
    };
    if columns.colored_only {
        let uncolored = column(&pairs, "uncolored")?.as_primitive::<Int64Type>();
        rows.uncolored = Some(uncolored.values().iter().sum::<i64>() as u64);
        pairs = without_uncolored_rows(pairs, count)?;
    }
    pairs.remove_column(ROWS_COLUMN);
    Ok((pairs, rows))
}

fn without_uncolored_rows(mut batch: RecordBatch, count: Count) -> Result<RecordBatch> {
    let uncolored = batch.remove_column(batch.schema().index_of("uncolored")?);
    let is_totals = column(&batch, "pairs")?.as_boolean();
    let is_colorless = and(is_totals, &eq(batch.column(ROWS_COLUMN), &uncolored)?)?;
    let kept = not(&is_colorless)?;
    if count == Count::Rows {
        let size = batch.schema().index_of("size")?;
        let mut columns = batch.columns().to_vec();
        columns[size] = sub(&columns[size], &uncolored)?;
        batch = RecordBatch::try_new(batch.schema(), columns)?;
    }
    Ok(filter_record_batch(&batch, &kept)?)
}

fn rows_behind(batch: &RecordBatch) -> u64 {
    let rows = batch.column(ROWS_COLUMN).as_primitive::<Int64Type>();
    rows.values().iter().sum::<i64>() as u64
}
