//! The table of seeds: its files, its rows, and the nodes that they name.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::compute::{cast, sort_to_indices};
use arrow::datatypes::DataType;
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::LogicalPlanBuilder;

use crate::engine::Engine;
use crate::error::{Error, Result, invalid};
use crate::graph::{ABSENT, Columns, IdType, Interner, Node, NodeIds};
use crate::job::{Job, SeedsFile};
use crate::source::{Listing, PartitionKeys, Table};
use crate::storage::{Location, Storage};
use crate::warnings::Warnings;

pub struct SeedsTable {
    location: Location,
    listing: Listing,
    table: Arc<Table>,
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
    pub fn open(
        file: &SeedsFile,
        job: &Job,
        storage: &Storage,
        engine: &Engine,
        warnings: &Warnings,
    ) -> Result<Self> {
        let location = file.location.clone();
        let listing = Listing::new(
            storage,
            std::slice::from_ref(&location),
            "seeds",
            false,
            warnings,
        )?;
        engine.connect(storage, &location);
        let keys = PartitionKeys::new(&listing.files, &|name| name == "side");
        let (table, unfinished) = listing.open(&listing.files, &keys, storage, engine.zone())?;
        for warning in unfinished {
            warnings.add(warning);
        }

        let mut columns = vec![find_column(&table, "node", &location)?];
        if job.bipartite {
            columns.push(find_column(&table, "side", &location)?);
        }
        let node_type = &table.columns[columns[0]].data_type;
        if IdType::new(node_type).is_none() {
            return Err(invalid!(
                "seeds {location}: column node is {node_type}, but it must hold ids like those of src and dst"
            ));
        }
        Ok(Self {
            location,
            listing,
            table: Arc::new(table),
            columns,
        })
    }

    pub fn version(&self) -> Option<u64> {
        self.listing.version()
    }

    pub fn would_read(&self, location: &Location) -> bool {
        self.listing.would_read(location)
    }

    /// `columns` are those of the rules, whose type of id the seeds take.
    pub fn read(&self, columns: &Columns, engine: &Engine, warnings: &Warnings) -> Result<SeedIds> {
        let mut seeds = SeedIds {
            columns: columns.clone(),
            ids: Interner::default(),
            is_seed_at_place: Vec::new(),
        };
        let mut nulls = 0;
        let mut read = || {
            let source = provider_as_source(self.table.clone());
            let plan = LogicalPlanBuilder::scan("seeds", source, None)?
                .select(self.columns.clone())?
                .build()?;
            for batch in engine.batches(engine.start_alone(&plan)?) {
                let batch = batch?;
                nulls += batch.column(0).logical_null_count();
                let has_id = arrow::compute::is_not_null(batch.column(0))?;
                seeds.add(&arrow::compute::filter_record_batch(&batch, &has_id)?)?;
            }
            Ok(())
        };
        read().map_err(|error| match error {
            Error::Invalid(problem) => invalid!("seeds {}: {problem}", self.location),
            other => other,
        })?;
        if nulls > 0 {
            warnings.add(format!(
                "left out {nulls} rows of the seeds, in which node is NULL"
            ));
        }
        Ok(seeds)
    }
}

fn find_column(table: &Table, name: &str, location: &Location) -> Result<usize> {
    let Some(place) = table
        .columns
        .iter()
        .position(|column| column.name.eq_ignore_ascii_case(name))
    else {
        let advice = if name == "side" {
            "In a bipartite graph, it says whether each node is a src or a dst"
        } else {
            "Give the column of ids that name"
        };
        return Err(invalid!("seeds {location} has no column {name}. {advice}"));
    };
    match &table.columns[place].conflict {
        Some(conflict) => Err(invalid!("seeds {location}: {conflict}")),
        None => Ok(place),
    }
}

impl SeedIds {
    fn add(&mut self, batch: &RecordBatch) -> Result<()> {
        let numbers = self.ids.number(&self.keys(batch.column(0))?);
        self.is_seed_at_place
            .resize(self.ids.len() * self.columns.sides(), false);
        let ends = match batch.columns().get(1) {
            Some(sides) => ends(sides)?,
            None => vec![0; numbers.len()],
        };
        for (number, end) in numbers.into_iter().zip(ends) {
            self.is_seed_at_place[self.columns.place(number, end) as usize] = true;
        }
        Ok(())
    }

    fn keys(&self, ids: &ArrayRef) -> Result<ArrayRef> {
        let wanted = &self.columns.id_type;
        let misfit = || {
            invalid!(
                "column node is {}, and does not fit src and dst, which are {}. Write it in their type",
                ids.data_type(),
                wanted.data_type
            )
        };
        // Bytes of another meaning would pass a cast, and then match nothing.
        let is_bytes = |data_type: &DataType| {
            data_type.is_binary() || matches!(data_type, DataType::FixedSizeBinary(_))
        };
        if !ids.is_empty() && is_bytes(ids.data_type()) != is_bytes(&wanted.data_type) {
            return Err(misfit());
        }
        wanted.keys("node", ids).map_err(|_| misfit())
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
            missing: own.key_labels(missing)?,
        })
    }
}

/// 0 for each `src`, and 1 for each `dst`.
fn ends(sides: &ArrayRef) -> Result<Vec<u32>> {
    let sides = cast(sides, &DataType::Utf8)?;
    let end = |side: Option<&str>| match side {
        Some("src") => Ok(0),
        Some("dst") => Ok(1),
        other => Err(invalid!(
            "column side holds {}, but it must be src or dst",
            other.unwrap_or("NULL")
        )),
    };
    sides.as_string::<i32>().iter().map(end).collect()
}
