//! The table of seeds: its files, its rows, and the nodes that they name.

use arrow::array::{Array, RecordBatch};
use arrow::compute::sort_to_indices;

use super::list::{List, as_texts, node_keys, side};
use crate::engine::Engine;
use crate::error::{Result, invalid};
use crate::graph::{ABSENT, Columns, Interner, Node, NodeIds, Side};
use crate::warnings::Warnings;

pub struct SeedsTable {
    pub list: List,
    /// The place of `node`, and then of `side` if the graph is bipartite.
    columns: Vec<usize>,
}

/// The distinct seeds, before the graph is known.
pub struct SeedIds {
    /// Those of the rules.
    columns: Columns,
    ids: Interner,
    is_seed_at_place: Vec<bool>,
}

pub struct Seeds {
    /// In the order of their ids.
    pub nodes: Vec<Node>,
    /// The ids of the seeds that are not in the graph, as people read them.
    pub missing: Vec<String>,
}

impl SeedsTable {
    /// Reads no rows.
    pub fn new(list: List, is_bipartite: bool, warnings: &Warnings) -> Result<Self> {
        let find = |name: &str, advice: &str| {
            let lacking = || invalid!("{} has no column {name}. {advice}", list.title);
            list.column(name, warnings)?.ok_or_else(lacking)
        };
        let mut columns = vec![find("node", "Give the column of ids that name")?];
        if is_bipartite {
            columns.push(find(
                "side",
                "In a bipartite graph, it says whether each node is a src or a dst",
            )?);
        }
        Ok(Self { list, columns })
    }

    /// `columns` are those of the rules, whose type of id the seeds take.
    pub fn read(&self, columns: &Columns, engine: &Engine, warnings: &Warnings) -> Result<SeedIds> {
        let mut seeds = SeedIds {
            columns: columns.clone(),
            ids: Interner::default(),
            is_seed_at_place: Vec::new(),
        };
        let mut nulls = 0;
        self.list.read(&self.columns, engine, |batch| {
            nulls += batch.column(0).logical_null_count();
            let has_id = arrow::compute::is_not_null(batch.column(0))?;
            seeds.add(&arrow::compute::filter_record_batch(&batch, &has_id)?)
        })?;
        if nulls > 0 {
            warnings.add(format!(
                "left out {nulls} rows of the seeds, in which node is NULL"
            ));
        }
        Ok(seeds)
    }
}

impl SeedIds {
    fn add(&mut self, batch: &RecordBatch) -> Result<()> {
        let numbers = self
            .ids
            .number(&node_keys(batch.column(0), &self.columns.id_type)?);
        self.is_seed_at_place
            .resize(self.ids.len() * self.columns.sides(), false);
        let sides = batch
            .columns()
            .get(1)
            .map(|sides| as_texts(sides))
            .transpose()?;
        let mut sides = sides.iter().flatten().map(side);
        for number in numbers {
            let end = u32::from(sides.next().transpose()? == Some(Side::Dst));
            self.is_seed_at_place[self.columns.place(number, end) as usize] = true;
        }
        Ok(())
    }

    /// The seeds among the graph's `nodes`.
    pub fn find(&self, nodes: &NodeIds) -> Result<Seeds> {
        let mut node_at_place = vec![ABSENT; self.is_seed_at_place.len()];
        for (node, number) in (0..).zip(self.ids.find(&nodes.keys)) {
            if number != ABSENT {
                node_at_place[self.columns.place(number, nodes.is_dst(node).into()) as usize] =
                    node;
            }
        }
        let own = NodeIds {
            id_type: nodes.id_type.clone(),
            keys: self.ids.keys(&nodes.id_type.key_type())?,
            first_dst: None,
        };
        let mut found = Vec::new();
        let mut missing = Vec::new();
        for &number in sort_to_indices(&own.keys, None, None)?.values() {
            for end in 0..self.columns.sides() as u32 {
                let place = self.columns.place(number, end) as usize;
                match (self.is_seed_at_place[place], node_at_place[place]) {
                    (false, _) => {}
                    (true, ABSENT) => missing.push(number),
                    (true, node) => found.push(node),
                }
            }
        }
        Ok(Seeds {
            nodes: found,
            missing: own.labels(missing)?,
        })
    }
}
