//! One pass over the stored pairs: a DataFusion plan, whose rows are added into per-node and per-level totals.
//!
//! On a cluster the plan also joins the levels and aggregates, so that little comes back. Here those two steps
//! are left to the adding, which indexes arrays where they would probe hash tables.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use arrow::array::{Array, ArrayRef, AsArray, Int32Array, RecordBatch};
use arrow::buffer::ScalarBuffer;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int32Type, Int64Type};
use datafusion::common::JoinType;
use datafusion::functions::core::expr_fn::least;
use datafusion::functions_aggregate::expr_fn::sum;
use datafusion::logical_expr::{self, Expr, LogicalPlan, LogicalPlanBuilder, col, lit};

use super::SpilledGraph;
use super::merge::flag;
use crate::error::{Result, failed};
use crate::graph::{Color, ColorNames, Node, Tally};
use crate::solve::passes::{Census, Level, STAYS, StoredPairs};

/// The numbers in a batch of pairs, or of sums over pairs.
pub struct Measures {
    pairs: ArrayRef,
    sizes: ScalarBuffer<i64>,
    flags: Vec<ArrayRef>,
    uncolored: Option<ArrayRef>,
    values: Option<(Vec<Color>, ArrayRef)>,
}

fn column<'a>(batch: &'a RecordBatch, name: &str) -> Result<&'a ArrayRef> {
    batch
        .column_by_name(name)
        .ok_or_else(|| failed!("a file under scratch has lost its column {name}"))
}

/// Visits each row of a boolean or integer column that is not zero.
fn for_each_count(counts: &dyn Array, mut visit: impl FnMut(usize, u64)) {
    match counts.as_boolean_opt() {
        Some(flags) => flags.values().set_indices().for_each(|row| visit(row, 1)),
        None => {
            let counts = counts
                .as_primitive::<Int64Type>()
                .values()
                .iter()
                .enumerate();
            counts
                .filter(|&(_, &count)| count > 0)
                .for_each(|(row, &count)| visit(row, count as u64));
        }
    }
}

impl Measures {
    pub fn read(batch: &RecordBatch, names: &ColorNames, flags: usize) -> Result<Self> {
        let values = batch.column_by_name("color").map(|values| {
            Ok::<_, crate::error::Error>((names.number(values)?, column(batch, "edges")?.clone()))
        });
        Ok(Self {
            pairs: column(batch, "pairs")?.clone(),
            sizes: column(batch, "size")?
                .as_primitive::<Int64Type>()
                .values()
                .clone(),
            flags: (0..flags)
                .map(|number| column(batch, &flag(number)).cloned())
                .collect::<Result<_>>()?,
            uncolored: batch.column_by_name("uncolored").cloned(),
            values: values.transpose()?,
        })
    }

    pub fn sizes(&self) -> &[i64] {
        &self.sizes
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
            renumber(flag)
                .inspect(|&color| for_each_count(counts, |row, edges| visit(row, color, edges)));
        }
        if let Some((colors, counts)) = &self.values {
            for_each_count(counts, |row, edges| {
                renumber(colors[row])
                    .into_iter()
                    .for_each(|color| visit(row, color, edges))
            });
        }
    }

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
            tally.weight += size as u64;
        }
        self.for_each_color(renumber, |row, color, edges| {
            tallies[tally_of(row)].colors[color as usize] += edges
        });
    }
}

/// A batch of pairs with their ends as nodes.
pub struct PairBatch {
    pub ends: [Vec<Node>; 2],
    /// How long each pair lasts.
    pub levels: Vec<Level>,
    pub measures: Measures,
}

impl SpilledGraph<'_> {
    pub(super) fn color(&self, stored: Color) -> Option<Color> {
        self.colors.get(stored as usize).copied().flatten()
    }

    fn measures(&self, batch: &RecordBatch) -> Result<Measures> {
        Measures::read(batch, &self.color_names, self.columns.flags.len())
    }

    /// Runs a plan, and lets one thread at a time add what `read` makes of a batch into `state`.
    fn add_up<S: Send, T>(
        &self,
        plan: &LogicalPlan,
        state: S,
        read: impl Fn(&RecordBatch) -> Result<T> + Sync,
        add: impl Fn(&mut S, T) + Sync,
    ) -> Result<S> {
        let state = Mutex::new(state);
        self.space.engine.consume(plan, |batches| {
            for batch in batches {
                let part = read(&batch?)?;
                add(
                    &mut state.lock().unwrap_or_else(PoisonError::into_inner),
                    part,
                );
            }
            Ok(())
        })?;
        Ok(state.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// The pairs whose ends are both still there, with their `level`.
    fn with_levels(&self, pairs: &LogicalPlan, levels: &[Level]) -> Result<LogicalPlan> {
        let ids = &self.catalog.ids;
        let table = |nodes: std::ops::Range<Node>| {
            let nodes: Vec<Node> = nodes.filter(|&node| levels[node as usize] > 0).collect();
            let file = |nodes: &[Node]| {
                let level = Int32Array::from_iter_values(
                    nodes.iter().map(|&node| levels[node as usize].into()),
                );
                let columns = [
                    (
                        "id",
                        cast(&ids.of(nodes.iter().copied())?, &self.sql_id_type)?,
                    ),
                    ("level", Arc::new(level) as ArrayRef),
                ];
                self.space.write(&[RecordBatch::try_from_iter(columns)?])
            };
            let files: Result<Vec<_>> = if nodes.is_empty() {
                [&nodes[..]].into_iter().map(file).collect()
            } else {
                nodes.chunks(1 << 20).map(file).collect()
            };
            self.space.scan(&files?)
        };
        let (all, first_dst) = (ids.len() as Node, ids.first_dst);
        let src = table(0..first_dst.unwrap_or(all))?;
        let dst = first_dst.map_or(Ok(src.clone()), |first| table(first..all))?;
        let mut joined = LogicalPlanBuilder::from(pairs.clone());
        for (end, levels) in [("u", src), ("v", dst)] {
            let (id, level) = (format!("id_{end}"), format!("level_{end}"));
            let levels = LogicalPlanBuilder::from(levels)
                .project([col("id").alias(&id), col("level").alias(level)])?
                .build()?;
            joined = joined.join(levels, JoinType::Inner, (vec![end], vec![id]), None)?;
        }
        let columns = pairs.schema().columns().into_iter().map(Expr::Column);
        Ok(joined
            .project(columns.chain([least(vec![col("level_u"), col("level_v")]).alias("level")]))?
            .build()?)
    }

    /// Shows `add` every pair that has a level, and perhaps others, whose level is 0.
    pub(super) fn scan<S: Send>(
        &self,
        levels: &[Level],
        state: S,
        add: impl Fn(&mut S, PairBatch) + Sync,
    ) -> Result<S> {
        let Some(pairs) = &self.pairs else {
            return Ok(state);
        };
        self.passes.fetch_add(1, Relaxed);
        let narrow = self.space.engine.is_cluster() && levels.contains(&0);
        let plan = if narrow {
            self.with_levels(pairs, levels)?
        } else {
            pairs.clone()
        };
        let read = |batch: &RecordBatch| {
            let ends = [
                self.nodes_of(column(batch, "u")?, 0)?,
                self.nodes_of(column(batch, "v")?, 1)?,
            ];
            let levels = ends[0]
                .iter()
                .zip(&ends[1])
                .map(|(&u, &v)| levels[u as usize].min(levels[v as usize]))
                .collect();
            Ok(PairBatch {
                ends,
                levels,
                measures: self.measures(batch)?,
            })
        };
        self.add_up(&plan, state, read, add)
    }

    fn census_on_cluster(
        &self,
        pairs: &LogicalPlan,
        levels: &[Level],
        census: Census,
    ) -> Result<Census> {
        self.passes.fetch_add(1, Relaxed);
        let joined = LogicalPlanBuilder::from(self.with_levels(pairs, levels)?);
        let total = |name: String| sum(logical_expr::cast(col(&name), DataType::Int64)).alias(name);
        let has_values = self.columns.color.is_some();
        let names = ["pairs", "size"]
            .into_iter()
            .chain(has_values.then_some("edges"))
            .map(String::from);
        let totals = names
            .chain((0..self.columns.flags.len()).map(flag))
            .map(total);
        let by_level = joined
            .clone()
            .aggregate(
                [col("level")]
                    .into_iter()
                    .chain(has_values.then(|| col("color"))),
                totals,
            )?
            .build()?;
        let read = |batch: &RecordBatch| {
            Ok((
                column(batch, "level")?.as_primitive::<Int32Type>().clone(),
                self.measures(batch)?,
            ))
        };
        let census = self.add_up(&by_level, census, read, |census, (levels, measures)| {
            measures.add_to(
                &mut census.levels,
                |row| levels.value(row) as usize,
                |color| self.color(color),
            );
        })?;

        let staying = joined.filter(col("level").eq(lit(i32::from(STAYS))))?;
        (0..)
            .zip(["u", "v"])
            .try_fold(census, |census, (end, name)| {
                let by_node = staying
                    .clone()
                    .aggregate([col(name)], [total("size".into())])?
                    .build()?;
                let read = |batch: &RecordBatch| {
                    Ok((
                        self.nodes_of(batch.column(0), end)?,
                        batch.column(1).as_primitive::<Int64Type>().clone(),
                    ))
                };
                self.add_up(&by_node, census, read, |census, (nodes, sizes)| {
                    nodes
                        .into_iter()
                        .zip(sizes.values())
                        .for_each(|(node, &size)| census.degrees[node as usize] += size as u64);
                })
            })
    }
}

impl StoredPairs for SpilledGraph<'_> {
    fn census(&self, levels: &[Level]) -> Result<Census> {
        let empty = Tally {
            colors: vec![0; self.catalog.colors.len()],
            ..Tally::default()
        };
        let census = Census {
            levels: vec![empty; STAYS as usize + 1],
            degrees: vec![0; levels.len()],
        };
        if let Some(pairs) = self
            .pairs
            .as_ref()
            .filter(|_| self.space.engine.is_cluster())
        {
            return self.census_on_cluster(pairs, levels, census);
        }
        self.scan(
            levels,
            census,
            |census,
             PairBatch {
                 ends,
                 levels,
                 measures,
             }| {
                measures.add_to(
                    &mut census.levels,
                    |row| levels[row] as usize,
                    |color| self.color(color),
                );
                for ends in ends {
                    for ((node, &level), &size) in
                        ends.into_iter().zip(&levels).zip(measures.sizes())
                    {
                        // Adding nothing to the first node costs neither a branch nor a cache miss.
                        let stays = usize::from(level == STAYS);
                        census.degrees[node as usize * stays] += size as u64 * stays as u64;
                    }
                }
            },
        )
    }

    fn ends(&self, levels: &[Level], from: &[Option<Level>]) -> Result<Vec<bool>> {
        self.scan(
            levels,
            vec![false; levels.len()],
            |is_end,
             PairBatch {
                 ends,
                 levels,
                 measures,
             }| {
                measures.for_each_color(
                    |color| self.color(color),
                    |row, color, _| {
                        if from[color as usize].is_some_and(|from| levels[row] >= from) {
                            ends.iter()
                                .for_each(|ends| is_end[ends[row] as usize] = true);
                        }
                    },
                );
            },
        )
    }
}
