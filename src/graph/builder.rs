//! Consumes the rules' batches as they arrive, on any number of threads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use arrow::array::{Array, AsArray, RecordBatch, UInt32Array};
use arrow::buffer::NullBuffer;
use arrow::compute::{cast, filter_record_batch, sort_to_indices, take};
use arrow::datatypes::{DataType, Float64Type};
use rayon::prelude::*;

use super::colors::BatchColors;
use super::runs::{RUN_LENGTH, Run, Sketch};
use super::{
    ABSENT, Catalog, ColorNames, Count, IdType, Interner, Multigraph, Node, NodeIds, PairList,
    Precision,
};
use crate::error::{Error, Result, invalid};

/// Each id can be two nodes of a bipartite graph, and the numbers of both must fit in 32 bits.
const MAX_IDS: usize = 2_000_000_000;

/// Which columns of a batch mean what.
#[derive(Clone, Debug)]
pub struct Columns {
    pub src: usize,
    pub dst: usize,
    pub id_type: IdType,
    pub bipartite: bool,
    /// The boolean columns and their names.
    pub flags: Vec<(usize, String)>,
    /// The `color` column and the type of its values.
    pub color: Option<(usize, IdType)>,
    pub weight: Option<usize>,
}

impl Columns {
    pub fn list_item(data_type: &DataType) -> Option<&DataType> {
        use DataType::*;
        match data_type {
            List(item)
            | LargeList(item)
            | ListView(item)
            | LargeListView(item)
            | FixedSizeList(item, _) => Some(item.data_type()),
            _ => None,
        }
    }

    /// The columns that make the graph.
    pub fn indices(&self) -> Vec<usize> {
        let colors = self
            .flags
            .iter()
            .map(|&(column, _)| column)
            .chain(self.color.as_ref().map(|&(column, _)| column));
        [self.src, self.dst]
            .into_iter()
            .chain(colors)
            .chain(self.weight)
            .collect()
    }

    pub fn color_names(&self) -> ColorNames {
        let flags = self.flags.iter().map(|(_, name)| name.clone()).collect();
        ColorNames::new(flags, self.color.clone().map(|(_, value_type)| value_type))
    }

    /// The rows that have both ends.
    pub fn without_null_ends(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let [src, dst] = [self.src, self.dst].map(|end| batch.column(end).logical_nulls());
        match NullBuffer::union(src.as_ref(), dst.as_ref()).filter(|nulls| nulls.null_count() > 0) {
            Some(nulls) => Ok(filter_record_batch(batch, &nulls.into_inner().into())?),
            None => Ok(batch.clone()),
        }
    }

    /// The places that an id's number stands for: one, or one on each side.
    pub fn sides(&self) -> usize {
        1 + usize::from(self.bipartite)
    }

    /// The place of an id as the `end`-th end of a row, 0 for `src` and 1 for `dst`.
    #[inline]
    pub fn place(&self, number: u32, end: u32) -> u32 {
        if self.bipartite {
            2 * number + end
        } else {
            number
        }
    }

    /// Numbers the `used` places in the order of their ids. Returns the ids, and the node at each place.
    pub fn number_nodes(
        &self,
        ids: &Interner,
        used: impl Fn(usize) -> bool,
    ) -> Result<(NodeIds, Vec<Node>)> {
        let keys = ids.keys(&self.id_type.key_type())?;
        let order = sort_to_indices(&keys, None, None)?;
        let mut nodes = vec![ABSENT; keys.len() * self.sides()];
        let (mut numbers, mut first_dst) = (Vec::with_capacity(keys.len()), None);
        for end in 0..self.sides() as u32 {
            first_dst = (end == 1).then_some(numbers.len() as Node);
            for &number in order
                .values()
                .iter()
                .filter(|&&number| used(self.place(number, end) as usize))
            {
                nodes[self.place(number, end) as usize] = numbers.len() as Node;
                numbers.push(number);
            }
        }
        let keys = take(&keys, &UInt32Array::from(numbers), None)?;
        Ok((
            NodeIds {
                id_type: self.id_type.clone(),
                keys,
                first_dst,
            },
            nodes,
        ))
    }

    pub fn check_node_limit(ids: &Interner) -> Result<()> {
        if ids.len() > MAX_IDS {
            return Err(invalid!(
                "src and dst hold more than {MAX_IDS} ids, which is the limit. Narrow the input"
            ));
        }
        Ok(())
    }
}

/// The rows that the rules gave, and those of them that are not edges.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct RowCounts {
    pub rows: u64,
    pub self_loops: u64,
    pub null_ids: u64,
}

impl RowCounts {
    pub fn add(&mut self, other: Self) {
        self.rows += other.rows;
        self.self_loops += other.self_loops;
        self.null_ids += other.null_ids;
    }
}

/// Asks for this many bytes in all, and says whether they are granted.
pub type Reserve = Box<dyn Fn(usize) -> bool + Send + Sync>;

pub struct Builder {
    columns: Columns,
    count: Count,
    precision: Precision,
    ids: Interner,
    colors: ColorNames,
    pairs: Mutex<(PairList, RowCounts)>,
    reserve: Reserve,
}

/// One thread's share of the work.
#[derive(Default)]
pub struct Worker {
    run: Run,
    /// The kind in `run` of each code from [`BatchColors::codes`], or [`ABSENT`].
    kinds: Vec<u32>,
    rows: RowCounts,
}

impl Builder {
    pub fn new(columns: Columns, count: Count, precision: Precision, reserve: Reserve) -> Self {
        let pairs = Mutex::new((
            PairList::with_precision(count, precision),
            RowCounts::default(),
        ));
        Self {
            colors: columns.color_names(),
            columns,
            count,
            precision,
            ids: Interner::default(),
            pairs,
            reserve,
        }
    }

    pub fn add(&self, worker: &mut Worker, batch: &RecordBatch) -> Result<()> {
        let edges = self.columns.without_null_ends(batch)?;
        worker.rows.rows += batch.num_rows() as u64;
        worker.rows.null_ids += (batch.num_rows() - edges.num_rows()) as u64;
        for start in (0..edges.num_rows()).step_by(RUN_LENGTH) {
            let part = edges.slice(start, RUN_LENGTH.min(edges.num_rows() - start));
            if worker.run.ends.len() + part.num_rows() > worker.run.ends.capacity() {
                self.flush(worker)?;
                worker.run = Run::with_full_capacity();
            }
            self.add_edges(worker, &part)?;
        }
        Ok(())
    }

    fn add_edges(&self, worker: &mut Worker, batch: &RecordBatch) -> Result<()> {
        let Columns {
            src,
            dst,
            id_type,
            flags,
            color,
            weight,
            ..
        } = &self.columns;
        let src = self.ids.number(&id_type.keys("src", batch.column(*src))?);
        let dst = self.ids.number(&id_type.keys("dst", batch.column(*dst))?);
        Columns::check_node_limit(&self.ids)?;
        let flags: Vec<usize> = flags.iter().map(|&(column, _)| column).collect();
        let colors = BatchColors::read(
            batch,
            &flags,
            color.as_ref().map(|&(column, _)| column),
            &self.colors,
        )?;
        let weights = weight
            .map(|column| cast(batch.column(column), &DataType::Float64))
            .transpose()?;
        let weights = weights
            .as_ref()
            .map(|weights| weights.as_primitive::<Float64Type>());

        let Worker { run, kinds, rows } = worker;
        let codes = colors.codes(batch.num_rows());
        let highest = codes
            .iter()
            .flatten()
            .max()
            .map_or(0, |&code| code as usize);
        kinds.resize(kinds.len().max(highest + 1), ABSENT);
        let mut counts = Vec::new();
        for (row, (&src, &dst)) in src.iter().zip(&dst).enumerate() {
            let ends = [self.columns.place(src, 0), self.columns.place(dst, 1)];
            if ends[0] == ends[1] {
                rows.self_loops += 1;
                continue;
            }
            let kind = match codes.as_ref().map(|codes| &mut kinds[codes[row] as usize]) {
                Some(&mut kind) if kind != ABSENT => kind as u16,
                known => {
                    let kind = colors.kind(row, self.count, &mut run.palette, &mut counts);
                    known.into_iter().for_each(|known| *known = kind.into());
                    kind
                }
            };
            run.ends.push(ends);
            run.kinds.push(kind);
            if let Some(weights) = weights {
                let weight = weights.is_valid(row).then(|| weights.value(row));
                run.weights
                    .push(self.precision.fixed(weight, &mut run.weight_errors)?);
            }
        }
        Ok(())
    }

    /// Hands over what the worker holds. Call it once more after the worker's last batch.
    pub fn flush(&self, worker: &mut Worker) -> Result<()> {
        let Worker { run, rows, .. } = std::mem::take(worker);
        let sketch = Sketch::of(&run);
        let mut shared = self.pairs.lock().unwrap_or_else(PoisonError::into_inner);
        let (pairs, all_rows) = &mut *shared;
        all_rows.add(rows);
        if run.ends.is_empty() {
            return Ok(());
        }
        pairs.append(run, &sketch)?;
        let places = self.ids.len() * self.columns.sides();
        pairs.compact_if(2.5, 4 << 20, places);
        let fits =
            |pairs: &PairList| (self.reserve)(pairs.peak_bytes() + self.ids.bytes() + 40 * places);
        if !fits(pairs) {
            pairs.compact_if(1.25, 0, places);
            if !fits(pairs) {
                return Err(Error::TooLarge(
                    "the graph does not fit in memory_limit".into(),
                ));
            }
        }
        Ok(())
    }

    /// `caps` gives the most edges of each color that a group may have. It is called only if that can save digits.
    pub fn finish(
        self,
        caps: impl FnOnce(&Catalog) -> Vec<Option<u64>>,
    ) -> Result<(Catalog, Multigraph)> {
        let (mut pairs, rows) = self
            .pairs
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        let places = self.ids.len() * self.columns.sides();
        // Repeats that are merged only now would stay as gaps in the graph's arrays.
        pairs.compact_if(1.5, 1 << 20, places);

        // An id that occurs only in self-loops, or only on one side, leaves a place unused.
        let used: Vec<AtomicBool> = (0..places).map(|_| AtomicBool::new(false)).collect();
        pairs.ends().for_each(|ends| {
            let places = ends.iter().map(|&place| &used[place as usize]);
            places
                .filter(|used| !used.load(Relaxed))
                .for_each(|used| used.store(true, Relaxed));
        });
        let (ids, nodes) = self
            .columns
            .number_nodes(&self.ids, |place| used[place].load(Relaxed))?;
        drop(self.ids);
        pairs
            .ends()
            .for_each(|ends| ends.iter_mut().for_each(|end| *end = nodes[*end as usize]));

        let (mut graph, weights) = pairs.into_parts(ids.len(), self.colors.len());
        let (colors, renumber) = self.colors.sorted(&graph.totals().colors)?;
        graph.recolor(&renumber);
        let catalog = Catalog {
            ids,
            colors,
            totals: graph.totals().clone(),
            rows,
            scale: None,
        };
        let Some(weights) = weights else {
            return Ok((catalog, graph));
        };

        let (units, scale) = weights.narrow_under_caps(&graph, || caps(&catalog));
        let graph = graph.with_weights(Some(units));
        Ok((
            Catalog {
                totals: graph.totals().clone(),
                scale: Some(scale),
                ..catalog
            },
            graph,
        ))
    }
}
