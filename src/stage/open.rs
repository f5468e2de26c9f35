//! Lists a job's files and plans its rules.

use std::time::Instant;

use super::overlap::check_outputs;
use super::progress::Progress;
use super::seeds::SeedsTable;
use crate::engine::Engine;
use crate::error::{Result, invalid};
use crate::graph::Catalog;
use crate::job::Job;
use crate::memory::{Memory, in_megabytes};
use crate::output::{InputSummary, check_rows_columns};
use crate::rules::{Rules, dialect};
use crate::source::Listing;
use crate::storage::{Location, Storage, check_writable};
use crate::warnings::Warnings;

/// The row groups that are being read may take two thirds of the budget, or nothing would be left for the graph.
const MOST_THIRDS_FOR_READING: u64 = 2;

pub struct Stage<'a> {
    pub job: &'a Job,
    pub warnings: &'a Warnings,
    pub storage: Storage,
    pub engine: Engine,
    pub rules: Rules,
    pub progress: Progress,
    pub(super) seeds: Option<SeedsTable>,
    pub(super) started: Instant,
}

impl<'a> Stage<'a> {
    /// Reads no rows.
    pub fn open(job: &'a Job, warnings: &'a Warnings) -> Result<Self> {
        let progress = Progress::new();
        let storage = Storage::default();
        let memory = Memory::new(job.memory_limit)?;
        let started = progress.start("listing");

        let mut listings = Vec::new();
        for (name, locations) in &job.tables {
            let what = if listings.is_empty() {
                "input".into()
            } else {
                format!("table {name} at")
            };
            listings.push(Listing::new(
                &storage,
                locations,
                &what,
                job.require_success,
                warnings,
            )?);
        }
        let engine = Engine::new(
            job,
            memory,
            listings[0].streams_per_thread(),
            dialect::for_running,
        )?;
        for location in job.tables.iter().flat_map(|(_, locations)| locations) {
            engine.connect(&storage, location);
        }
        let rules = Rules::plan(job, listings, &storage, &engine, warnings)?;

        let seeds = match &job.seeds {
            Some(file) => Some(SeedsTable::open(file, job, &storage, &engine, warnings)?),
            None => None,
        };

        let stage = Self {
            job,
            warnings,
            storage,
            engine,
            rules,
            progress,
            seeds,
            started,
        };
        stage.check_overlap(&job.outputs.named())?;
        stage.check_cluster_can_honor()?;
        if job.outputs.rows.is_some() {
            check_rows_columns(stage.rules.rows.schema())?;
        }
        Ok(stage)
    }

    /// For a command that will write these `outputs`, so that it does not find out after all the work.
    pub fn check_writable(&self, outputs: &[(&str, &Location)]) -> Result<()> {
        self.check_overlap(outputs)?;
        for (_, location) in outputs {
            check_writable(&self.storage, location)?;
        }
        Ok(())
    }

    fn check_cluster_can_honor(&self) -> Result<()> {
        if self.engine.is_cluster() && self.job.outputs.rows.is_some() && !self.rules.is_steady {
            return Err(invalid!(
                "cluster cannot honor a rows output of rules that differ between runs. Run it on one machine"
            ));
        }
        Ok(())
    }

    /// What the threads hold of the input at once. It fails if that would leave too little for the graph.
    pub fn bytes_for_reading(&self) -> Result<u64> {
        if self.engine.is_cluster() {
            return Ok(0);
        }
        let inputs = &self.rules.inputs;
        let needed =
            inputs.row_group_bytes() * self.engine.partitions() as u64 + inputs.deletion_bytes();
        let memory = &self.engine.memory;
        if needed > memory.budget() * MOST_THIRDS_FOR_READING / 3 {
            return Err(memory.too_small(&format!(
                "reading takes {} MB for one row group on each thread. Raise it to {}, lower threads, or write smaller \
                 row groups",
                needed / bytesize::MB,
                in_megabytes(Memory::limit_for((3 * needed).div_ceil(MOST_THIRDS_FOR_READING)))
            )));
        }
        Ok(needed)
    }

    fn check_overlap(&self, outputs: &[(&str, &Location)]) -> Result<()> {
        let is_input = |location: &Location| {
            self.rules.inputs.would_read(location)
                || self
                    .seeds
                    .as_ref()
                    .is_some_and(|seeds| seeds.would_read(location))
        };
        check_outputs(outputs, self.job, &is_input)
    }

    pub fn is_weighted(&self) -> bool {
        self.rules.edges.columns.weight.is_some()
    }

    pub fn input_summary(&self, catalog: &Catalog) -> InputSummary {
        let tables = self.job.tables.iter().zip(self.rules.inputs.versions());
        let versions = tables.filter_map(|((name, _), version)| Some((name.clone(), version?)));
        InputSummary {
            versions: versions.collect(),
            seeds_version: self.seeds.as_ref().and_then(SeedsTable::version),
            files: self.rules.inputs.edge_files(),
            rows: catalog.rows,
        }
    }
}
