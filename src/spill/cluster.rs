//! Plans that do a pass's work on a cluster, so that little comes back.
//!
//! They join the pairs with their ends' levels, and aggregate. On one machine those two steps are left to plain
//! loops, which index arrays where these would probe hash tables.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Int32Array, RecordBatch};
use arrow::datatypes::{DataType, Int32Type, Int64Type};
use datafusion::common::JoinType;
use datafusion::functions::core::expr_fn::least;
use datafusion::functions_aggregate::expr_fn::sum;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, cast, col, lit};

use super::merge_plan::sql_id_type;
use super::numbering::Numbering;
use super::stored_rows::{ENDS, column, flag};
use super::workspace::Workspace;
use crate::error::Result;
use crate::graph::{Node, NodeIds};
use crate::solve::passes::{Census, GONE, Level, STAYS};
use crate::storage::StoredFile;

/// Keeps a file of levels to some tens of megabytes, since it is held whole.
const NODES_PER_FILE: usize = 1 << 20;

pub struct ClusterPass<'a> {
    pub space: &'a Workspace<'a>,
    pub pairs: &'a LogicalPlan,
    pub numbering: &'a Numbering,
    pub ids: &'a NodeIds,
    pub levels: &'a [Level],
}

impl ClusterPass<'_> {
    /// The pairs whose ends are both still there, with their `level`.
    pub fn remaining_pairs(&self) -> Result<LogicalPlan> {
        let all = self.ids.len() as Node;
        let src_levels = self.table_of_levels(0..self.ids.first_dst.unwrap_or(all))?;
        let dst_levels = match self.ids.first_dst {
            Some(first) => self.table_of_levels(first..all)?,
            None => src_levels.clone(),
        };
        let mut joined = LogicalPlanBuilder::from(self.pairs.clone());
        for (end, levels) in ENDS.into_iter().zip([src_levels, dst_levels]) {
            let id = format!("id_{end}");
            let renamed = [
                col("id").alias(&id),
                col("level").alias(format!("level_{end}")),
            ];
            let levels = LogicalPlanBuilder::from(levels).project(renamed)?.build()?;
            joined = joined.join(levels, JoinType::Inner, (vec![end], vec![id]), None)?;
        }
        let mut columns: Vec<Expr> = self
            .pairs
            .schema()
            .columns()
            .into_iter()
            .map(Expr::Column)
            .collect();
        columns.push(least(vec![col("level_u"), col("level_v")]).alias("level"));
        Ok(joined.project(columns)?.build()?)
    }

    /// The `id` and `level` of those `nodes` that are still there.
    fn table_of_levels(&self, nodes: Range<Node>) -> Result<LogicalPlan> {
        let nodes: Vec<Node> = nodes
            .filter(|&node| self.levels[node as usize] != GONE)
            .collect();
        let mut files = Vec::new();
        for nodes in nodes.chunks(NODES_PER_FILE) {
            files.push(self.write_levels(nodes)?);
        }
        if files.is_empty() {
            // The plan still needs a schema.
            files.push(self.write_levels(&[])?);
        }
        self.space.scan(&files)
    }

    fn write_levels(&self, nodes: &[Node]) -> Result<StoredFile> {
        let ids = self.ids.of(nodes.iter().copied())?;
        let ids = arrow::compute::cast(&ids, &sql_id_type(&self.numbering.columns))?;
        let levels = nodes.iter().map(|&node| self.levels[node as usize].into());
        let levels: ArrayRef = Arc::new(Int32Array::from_iter_values(levels));
        self.space.write(&[RecordBatch::try_from_iter([
            ("id", ids),
            ("level", levels),
        ])?])
    }

    pub fn fill(&self, census: &mut Census) -> Result<()> {
        let remaining = LogicalPlanBuilder::from(self.remaining_pairs()?);
        self.count_levels(remaining.clone(), census)?;
        let staying = remaining.filter(col("level").eq(lit(i32::from(STAYS))))?;
        for end in 0..ENDS.len() {
            self.count_degrees(staying.clone(), end, census)?;
        }
        Ok(())
    }

    fn count_levels(&self, pairs: LogicalPlanBuilder, census: &mut Census) -> Result<()> {
        let numbering = self.numbering;
        let mut keys = vec![col("level")];
        let mut totals = vec![total("pairs"), total("size")];
        if numbering.columns.color.is_some() {
            keys.push(col("color"));
            totals.push(total("edges"));
        }
        totals.extend((0..numbering.columns.flags.len()).map(|number| total(&flag(number))));
        let read = |batch: &RecordBatch| {
            let levels = column(batch, "level")?.as_primitive::<Int32Type>().clone();
            Ok((levels, numbering.measures(batch)?))
        };
        self.space.add_up(
            &pairs.aggregate(keys, totals)?.build()?,
            read,
            |(levels, measures)| {
                measures.add_to(
                    &mut census.levels,
                    |row| levels.value(row) as usize,
                    |color| numbering.color(color),
                );
            },
        )
    }

    fn count_degrees(
        &self,
        pairs: LogicalPlanBuilder,
        end: usize,
        census: &mut Census,
    ) -> Result<()> {
        let by_node = pairs
            .aggregate([col(ENDS[end])], [total("size")])?
            .build()?;
        let read = |batch: &RecordBatch| {
            let nodes = self.numbering.nodes(batch.column(0), end as u32)?;
            Ok((nodes, batch.column(1).as_primitive::<Int64Type>().clone()))
        };
        self.space.add_up(&by_node, read, |(nodes, sizes)| {
            for (node, &size) in nodes.into_iter().zip(sizes.values()) {
                census.degrees[node as usize] += size as u64;
            }
        })
    }
}

fn total(name: &str) -> Expr {
    sum(cast(col(name), DataType::Int64)).alias(name)
}
