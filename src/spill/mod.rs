//! A graph whose pairs live in Parquet under `scratch`, with only its nodes in memory.

mod merge;
mod passes;
mod pieces;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use arrow::array::{AsArray, RecordBatch};
use arrow::compute::filter_record_batch;
use arrow::datatypes::{DataType, Int64Type};
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use self::passes::Measures;
use crate::engine::Engine;
use crate::error::{Result, failed};
use crate::graph::{Catalog, Color, ColorNames, Columns, Count, Interner, Node, RowCounts, Tally};
use crate::rules::ColoredRows;
use crate::source::{Listed, ParquetFile, PartitionKeys, Table};
use crate::storage::{Location, Scratch, Storage, StoredFile};

/// The state of a node in the passes and the output, apart from its id.
const BYTES_PER_NODE: usize = 70;

/// Where work files go, and what reads them.
struct Workspace<'a> {
    engine: &'a Engine,
    storage: &'a Storage,
    scratch: Scratch,
}

impl Workspace<'_> {
    /// Work files are read once or a few times, so they are written for speed and not for size.
    fn write(&self, batches: &[RecordBatch]) -> Result<StoredFile> {
        let mut properties = WriterProperties::builder()
            .set_statistics_enabled(EnabledStatistics::None)
            .set_max_row_group_row_count(Some(1 << 18));
        for ids in ["u", "v", "id"] {
            properties = properties.set_column_dictionary_enabled(ids.into(), false);
        }
        let mut writer =
            ArrowWriter::try_new(Vec::new(), batches[0].schema(), Some(properties.build()))?;
        batches.iter().try_for_each(|batch| writer.write(batch))?;
        self.scratch.put(writer.into_inner()?)
    }

    fn scan(&self, files: &[StoredFile]) -> Result<LogicalPlan> {
        files
            .first()
            .inspect(|file| self.engine.connect(self.storage, &file.location));
        let listed = |file: &StoredFile| Listed {
            file: file.clone(),
            named_depth: usize::MAX,
        };
        let files =
            ParquetFile::open_all(self.storage, &files.iter().map(listed).collect::<Vec<_>>())?;
        let name = format!(
            "work{}",
            files
                .first()
                .and_then(|file| file.location().names().pop())
                .unwrap_or_default()
                .replace('.', "_")
        );
        let table = Table::new(files, &PartitionKeys::default(), self.engine.zone());
        Ok(LogicalPlanBuilder::scan(name, provider_as_source(Arc::new(table)), None)?.build()?)
    }
}

/// Hands `batches` to `flush` in heaps of about `bytes`.
fn in_heaps(
    batches: impl Iterator<Item = Result<RecordBatch>>,
    bytes: usize,
    flush: impl Fn(Vec<RecordBatch>) -> Result<()>,
) -> Result<()> {
    let (mut heap, mut held) = (Vec::new(), 0);
    for batch in batches {
        let batch = batch?;
        held += batch
            .columns()
            .iter()
            .map(|column| column.to_data().get_slice_memory_size().unwrap_or(0))
            .sum::<usize>();
        heap.push(batch);
        if held >= bytes {
            flush(std::mem::take(&mut heap))?;
            held = 0;
        }
    }
    if heap.is_empty() { Ok(()) } else { flush(heap) }
}

pub struct SpilledGraph<'a> {
    space: Workspace<'a>,
    /// The merged pairs, unless there are none.
    pairs: Option<LogicalPlan>,
    columns: Columns,
    /// The type of `u` and `v` in SQL.
    sql_id_type: DataType,
    ids: Interner,
    /// The node at each place of an id.
    nodes: Vec<Node>,
    color_names: ColorNames,
    /// The final number of each of `color_names`.
    colors: Vec<Option<Color>>,
    pub catalog: Catalog,
    pub degrees: Vec<u64>,
    passes: AtomicUsize,
}

/// What is learned while the merged pairs are written.
#[derive(Default)]
struct Survey {
    files: Vec<StoredFile>,
    rows: RowCounts,
    totals: Tally,
    /// For each place of an id.
    degrees: Vec<u64>,
}

impl<'a> SpilledGraph<'a> {
    pub fn build(
        engine: &'a Engine,
        storage: &'a Storage,
        scratch: &Location,
        rows: &ColoredRows,
        expected_rows: u64,
        count: Count,
    ) -> Result<Self> {
        let space = Workspace {
            engine,
            storage,
            scratch: Scratch::new(storage, scratch),
        };
        let (columns, ids) = (
            Columns {
                src: 0,
                dst: 1,
                ..rows.columns.clone()
            },
            Interner::default(),
        );
        let (color_names, survey) = (columns.color_names(), Mutex::new(Survey::default()));
        let lock = || survey.lock().unwrap_or_else(PoisonError::into_inner);
        let note = |batch: Result<RecordBatch>| {
            let edges = real_pairs(&batch?, &columns, &mut lock().rows)?;
            let [src, dst] = [0, 1].map(|end| {
                columns
                    .id_type
                    .keys(["src", "dst"][end], edges.column(end))
                    .map(|keys| ids.number(&keys))
            });
            let (src, dst, measures) = (
                src?,
                dst?,
                Measures::read(&edges, &color_names, columns.flags.len())?,
            );
            Columns::check_node_limit(&ids)?;
            let places = ids.len() * columns.sides();
            if (ids.bytes() + BYTES_PER_NODE * places) as u64 > engine.memory.budget() {
                return Err(engine.memory.too_small(&format!(
                    "it cannot hold even the first {} nodes, at about 130 bytes each. Raise it",
                    ids.len()
                )));
            }
            let survey = &mut *lock();
            survey.degrees.resize(survey.degrees.len().max(places), 0);
            survey
                .totals
                .colors
                .resize(survey.totals.colors.len().max(color_names.len()), 0);
            measures.add_to(std::slice::from_mut(&mut survey.totals), |_| 0, Some);
            for ((&src, &dst), &size) in src.iter().zip(&dst).zip(measures.sizes()) {
                survey.degrees[columns.place(src, 0) as usize] += size as u64;
                survey.degrees[columns.place(dst, 1) as usize] += size as u64;
            }
            Ok(edges)
        };
        let store = |heap: Vec<RecordBatch>| space.write(&heap).map(|file| lock().files.push(file));
        let heap_bytes = (engine.memory.budget() as usize / 32 / engine.threads).min(64 << 20);
        merge::merge(&space, rows, expected_rows, count, |batches| {
            in_heaps(batches.map(note), heap_bytes, store)
        })?;

        let Survey {
            files,
            rows: row_counts,
            mut totals,
            degrees: by_place,
        } = survey.into_inner().unwrap_or_else(PoisonError::into_inner);
        let (node_ids, nodes) = columns.number_nodes(&ids, |place| by_place[place] > 0)?;
        let mut degrees = vec![0; node_ids.len()];
        nodes
            .iter()
            .zip(by_place)
            .filter(|&(_, degree)| degree > 0)
            .for_each(|(&node, degree)| degrees[node as usize] = degree);
        totals.colors.resize(color_names.len(), 0);
        let (names, colors) = color_names.sorted(&totals.colors)?;
        totals.recolor(&colors);
        totals.nodes = node_ids.len() as u64;
        let pairs = (totals.pairs > 0).then(|| space.scan(&files)).transpose()?;
        let catalog = Catalog {
            ids: node_ids,
            colors: names,
            totals,
            rows: row_counts,
            scale: None,
        };
        let (sql_id_type, passes) = (merge::sql_id_type(rows), AtomicUsize::new(0));
        Ok(Self {
            space,
            pairs,
            columns,
            sql_id_type,
            ids,
            nodes,
            color_names,
            colors,
            catalog,
            degrees,
            passes,
        })
    }

    /// How many times the pairs have been read.
    pub fn passes(&self) -> usize {
        self.passes.load(Relaxed)
    }

    /// The memory that the nodes hold for as long as this graph is in use.
    pub fn node_bytes(&self) -> u64 {
        (self.ids.bytes() + BYTES_PER_NODE * self.degrees.len()) as u64
    }

    /// The node of each id at one `end` of the pairs.
    fn nodes_of(&self, ids: &dyn arrow::array::Array, end: u32) -> Result<Vec<Node>> {
        let mut numbers = self.ids.find(&self.columns.id_type.keys("src", ids)?);
        for number in &mut numbers {
            let place = (*number != crate::graph::ABSENT)
                .then(|| self.columns.place(*number, end) as usize);
            *number = place
                .map(|place| self.nodes[place])
                .ok_or_else(|| failed!("a file under scratch changed during the run"))?;
        }
        Ok(numbers)
    }
}

/// Counts the rows behind a merged batch, and keeps the pairs that have two different ends.
fn real_pairs(
    batch: &RecordBatch,
    columns: &Columns,
    counts: &mut RowCounts,
) -> Result<RecordBatch> {
    let rows = |batch: &RecordBatch| {
        batch
            .column(2)
            .as_primitive::<Int64Type>()
            .values()
            .iter()
            .sum::<i64>() as u64
    };
    let with_ends = columns.without_null_ends(batch)?;
    let mut pairs = match columns.bipartite {
        true => with_ends.clone(),
        false => filter_record_batch(
            &with_ends,
            &arrow::compute::kernels::cmp::neq(with_ends.column(0), with_ends.column(1))?,
        )?,
    };
    counts.add(RowCounts {
        rows: rows(batch),
        null_ids: rows(batch) - rows(&with_ends),
        self_loops: rows(&with_ends) - rows(&pairs),
    });
    pairs.remove_column(2);
    Ok(pairs)
}
