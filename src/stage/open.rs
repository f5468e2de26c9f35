//! Lists a job's files, plans its SQL, and reads what earlier runs and analysts have left for it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use super::attributes::AttributesTable;
use super::batch_files::BatchFiles;
use super::cleared::Cleared;
use super::list::List;
use super::node_list::NodeList;
use super::overlap::check_outputs;
use super::progress::Progress;
use super::recording::Recording;
use crate::cases::Earlier;
use crate::engine::Engine;
use crate::error::{Error, Result, invalid};
use crate::graph::{Catalog, Exclusions};
use crate::job::Job;
use crate::memory::{Claim, Memory, in_megabytes, sizes};
use crate::output::{InputSummary, check_attribute_names, check_rows_columns};
use crate::rules::{Ready, Rules, dialect, warn_of_unused_variables};
use crate::source::{CsvSettings, Listing};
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
    pub earlier: Earlier,
    pub(super) cleared: Option<Cleared>,
    pub(super) seeds: Option<NodeList>,
    pub(super) attributes: Option<AttributesTable>,
    /// If present, graphs are built from this and not from the input.
    pub(super) recording: Option<Recording>,
    _earlier_bytes: Claim,
    pub(super) started: Instant,
}

impl<'a> Stage<'a> {
    /// It only plans the job's `ready` query.
    pub fn open(job: &'a Job, warnings: &'a Warnings) -> Result<Self> {
        Self::new(job, warnings, |_, _| Ok(()))
    }

    /// It runs `ready` before it plans the rules, which may not suit input that is incomplete.
    pub fn open_if_ready(job: &'a Job, warnings: &'a Warnings) -> Result<Self> {
        Self::new(job, warnings, Ready::require)
    }

    fn new(
        job: &'a Job,
        warnings: &'a Warnings,
        with_ready: fn(&Ready, &Engine) -> Result<()>,
    ) -> Result<Self> {
        let progress = Progress::new();
        let storage = Storage::default();
        let memory = Memory::new(job.memory_limit)?;
        let started = progress.start("listing");

        let listings = list_tables(job, &storage, warnings)?;
        let engine = Engine::new(
            job,
            memory,
            listings[0].streams_per_thread(),
            dialect::for_running,
        )?;
        for location in job.tables.iter().flat_map(|(_, locations)| locations) {
            engine.connect(&storage, location);
        }
        if engine.is_cluster() && listings.iter().any(Listing::is_csv) {
            storage.open(&job.scratch)?;
            engine.connect(&storage, &job.scratch);
        }
        let mut ready_variables = Vec::new();
        if let Some(text) = &job.ready {
            let ready = Ready::plan(text, job, &listings, &storage, &engine, warnings)?;
            with_ready(&ready, &engine)?;
            ready_variables = ready.variables;
        }
        let rules = Rules::plan(job, listings, &storage, &engine, warnings)?;
        let variables = Vec::from_iter(rules.variables.iter().chain(&ready_variables));
        warn_of_unused_variables(job, &variables, warnings);

        let columns = &rules.edges.columns;
        let open_list = |key, location| List::open(key, location, job, &storage, &engine, warnings);
        let open_nodes =
            |key, location| NodeList::new(open_list(key, location)?, job.bipartite, warnings);
        let seeds = match &job.seeds {
            Some(file) => Some(open_nodes("seeds", &file.location)?),
            None => None,
        };
        let attributes = match &job.attributes {
            Some(location) => Some(AttributesTable::new(
                open_nodes("attributes", location)?,
                warnings,
            )?),
            None => None,
        };
        let earlier = match &job.cases {
            Some(settings) => Earlier::load(settings, columns, &storage, warnings)?,
            None => Earlier::default(),
        };
        let cleared = match &job.cleared {
            Some(location) => {
                let list = open_list("cleared", location).map_err(not_late)?;
                Some(Cleared::read(
                    list,
                    job,
                    columns,
                    &earlier.cases,
                    &engine,
                    warnings,
                )?)
            }
            None => None,
        };

        let stage = Self {
            _earlier_bytes: claim_for_cases(&engine.memory, earlier.members())?,
            job,
            warnings,
            storage,
            engine,
            rules,
            progress,
            earlier,
            cleared,
            seeds,
            attributes,
            recording: None,
            started,
        };
        stage.check_overlap(&job.outputs.named())?;
        stage.check_cluster_can_honor()?;
        if job.outputs.rows.is_some() {
            check_rows_columns(stage.rules.rows.schema())?;
        }
        if let Some(attributes) = stage
            .attributes
            .as_ref()
            .filter(|_| job.outputs.members.is_some())
        {
            check_attribute_names(&attributes.schema)
                .map_err(|error| error.about(&attributes.nodes.list.title))?;
        }
        Ok(stage)
    }

    /// A further table with a row for each node. `key` names it in messages.
    pub fn open_node_list(&self, key: &'static str, location: &Location) -> Result<NodeList> {
        let list = List::open(
            key,
            location,
            self.job,
            &self.storage,
            &self.engine,
            self.warnings,
        )?;
        NodeList::new(list, self.job.bipartite, self.warnings)
    }

    /// Runs the rules now, so that no later graph reads the input again.
    pub fn record(&mut self) -> Result<()> {
        let Self {
            engine,
            storage,
            rules,
            ..
        } = &*self;
        self.progress.start("reading");
        let row_groups = engine.memory.claim("row groups");
        row_groups.set(self.bytes_for_reading()?);
        let recording = Recording::new(&rules.edges, BatchFiles::new(storage, self.job), engine)
            .map_err(|error| rules.inputs.blame(error, storage, engine))?;
        rules.inputs.check_unchanged(storage, engine)?;
        self.recording = Some(recording);
        Ok(())
    }

    /// Goes on with a `job` that makes another graph of the same rows. The stage must have been opened with all colors.
    pub fn switch_to(&mut self, job: &'a Job, warnings: &'a Warnings) {
        let columns = &mut self.rules.edges.columns;
        columns.chosen_colors = job.colors.clone();
        columns.colored_only = job.colored_only;
        columns.bipartite = job.bipartite;
        self.job = job;
        self.warnings = warnings;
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
        if let Some(table) = self.job.outputs.table_of_second_pass()
            && self.engine.is_cluster()
            && !self.rules.is_steady
        {
            return Err(invalid!(
                "cluster cannot honor a {table} output of rules that differ between runs. Run it on one machine"
            ));
        }
        Ok(())
    }

    /// What the threads hold of the input at once. It fails if that would leave too little for the graph.
    pub fn bytes_for_reading(&self) -> Result<u64> {
        if self.engine.is_cluster() || self.recording.is_some() {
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
            let attributes = self.attributes.iter().map(|attributes| &attributes.nodes);
            let of_nodes = self.seeds.iter().chain(attributes).map(|nodes| &nodes.list);
            let mut lists = of_nodes.chain(self.cleared.iter().map(|cleared| &cleared.list));
            self.rules.inputs.would_read(location)
                || lists.any(|list| list.listing.would_read(location))
        };
        check_outputs(outputs, self.job, &is_input)
    }

    pub(super) fn exclusions(&self) -> Option<Arc<Exclusions>> {
        self.cleared
            .as_ref()
            .map(|cleared| cleared.exclusions.clone())
    }

    pub fn cleared_cases(&self) -> BTreeSet<String> {
        self.cleared
            .as_ref()
            .map(|cleared| cleared.case_ids.clone())
            .unwrap_or_default()
    }

    pub fn input_summary(&self, catalog: &Catalog) -> InputSummary {
        let tables = self.job.tables.iter().zip(self.rules.inputs.versions());
        let versions = tables.filter_map(|((name, _), version)| Some((name.clone(), version?)));
        InputSummary {
            versions: versions.collect(),
            seeds_version: self
                .seeds
                .as_ref()
                .and_then(|seeds| seeds.list.listing.version()),
            files: self.rules.inputs.edge_files(),
            rows: catalog.rows,
            color_rows: catalog.color_rows.clone(),
        }
    }
}

fn list_tables(job: &Job, storage: &Storage, warnings: &Warnings) -> Result<Vec<Listing>> {
    let rules = job
        .rules
        .as_ref()
        .map_or("src dst color weight", |rules| &rules.sql);
    let csv = CsvSettings {
        // A cluster's executors must be able to read the copies.
        scratch: match job.cluster {
            Some(_) => job.scratch.clone(),
            None => Location::Local(job.local_scratch()),
        },
        names_in_use: format!(
            "{rules} src dst {}",
            job.ready.as_deref().unwrap_or_default()
        ),
        is_list: false,
    };
    let mut listings = Vec::new();
    for (name, locations) in &job.tables {
        let what = if listings.is_empty() {
            "input".into()
        } else {
            format!("table {name} at")
        };
        listings.push(Listing::new(
            storage,
            locations,
            &what,
            job.require_success,
            &csv,
            warnings,
        )?);
    }
    Ok(listings)
}

/// No writer will bring a missing cleared list, so a scheduler must not wait for one.
fn not_late(error: Error) -> Error {
    match error {
        Error::NoInput(problem) => {
            let (fact, _advice) = problem.rsplit_once(". ").unwrap_or((&problem, ""));
            invalid!(
                "{fact}. Check the path. A list that clears nothing yet still needs its header, case_id,node"
            )
        }
        other => other,
    }
}

/// Memory for cases that hold this many `members` in all.
pub fn claim_for_cases(memory: &Memory, members: usize) -> Result<Claim> {
    let bytes = members as u64 * sizes::CASE_PER_MEMBER;
    let claim = memory.claim("cases");
    if !claim.resize(bytes) {
        return Err(memory.too_small(&format!(
            "the cases need {} MB for {members} nodes. Raise it, or lower max_nodes or forget_after",
            bytes.div_ceil(bytesize::MB)
        )));
    }
    Ok(claim)
}
