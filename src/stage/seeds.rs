//! The seeds, and the nodes that they name.

use arrow::compute::sort_to_indices;

use super::node_list::NodeList;
use crate::engine::Engine;
use crate::error::Result;
use crate::graph::{ABSENT, Columns, Interner, Node, NodeIds};
use crate::output::SeedsSummary;
use crate::warnings::Warnings;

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

impl SeedIds {
    /// `columns` are those of the rules, whose type of id the seeds take.
    pub fn read(
        list: &NodeList,
        columns: &Columns,
        engine: &Engine,
        warnings: &Warnings,
    ) -> Result<Self> {
        let ids = Interner::default();
        let mut is_seed_at_place = Vec::new();
        list.read(&[], &columns.id_type, engine, warnings, |rows| {
            let numbers = ids.number(&rows.keys);
            is_seed_at_place.resize(ids.len() * columns.sides(), false);
            for (number, end) in numbers.into_iter().zip(rows.ends) {
                is_seed_at_place[columns.place(number, end) as usize] = true;
            }
            Ok(())
        })?;
        Ok(Self {
            columns: columns.clone(),
            ids,
            is_seed_at_place,
        })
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

impl Seeds {
    /// This many of them have a group.
    pub fn summary(&self, with_group: usize) -> SeedsSummary {
        SeedsSummary {
            seeds: self.nodes.len() + self.missing.len(),
            with_group,
            not_in_graph: self.missing.len(),
            without_group: self.nodes.len() - with_group,
        }
    }
}
