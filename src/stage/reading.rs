//! Runs the rules into a graph.
//!
//! On one machine the graph is first built in memory. If it outgrows the limit, the rules run again, into `scratch`,
//! which is also where a cluster puts its pairs. Those are brought back into memory if they fit once merged.

use std::collections::BTreeSet;

use super::loaded::{Loaded, Workload};
use super::open::Stage;
use super::seeds::Seeds;
use crate::allocator;
use crate::engine::in_pool;
use crate::error::{Error, Result, invalid};
use crate::graph::{Backlog, Builder, Catalog, Multigraph, Node, Precision, Worker};
use crate::job::{OnShortfall, Spelled};
use crate::memory::{self, sizes};
use crate::output::Seconds;
use crate::rules::Fingerprint;
use crate::solve::Algorithm;
use crate::spill::{SpilledGraph, Workspace, spill};

/// A table may have hundreds of boolean columns.
const EMPTY_COLORS_SHOWN: usize = 20;
/// The row groups that are being read may take two thirds of the budget, or nothing would be left for the graph.
const MOST_THIRDS_FOR_READING: u64 = 2;

pub struct Read<'a> {
    pub graph: Loaded<'a>,
    pub seeds: Option<Seeds>,
    /// Of the rules' rows, if the job has a `rows` output and this process saw them.
    pub fingerprint: Option<Fingerprint>,
    /// With `read` and `build` filled in.
    pub seconds: Seconds,
}

struct Reader<'a, 'b> {
    stage: &'a Stage<'a>,
    workload: Workload<'b>,
    fingerprint: Option<Fingerprint>,
    seconds: Seconds,
}

/// Leaves room in memory for any of the `algorithms`.
pub fn read_graph<'a>(stage: &'a Stage, algorithms: &[Algorithm]) -> Result<Read<'a>> {
    let Stage {
        job,
        storage,
        engine,
        rules,
        ..
    } = stage;
    stage.progress.start("reading");
    // Read first, so that a fault in them is found before the long wait.
    let seed_ids = match &stage.seeds {
        Some(table) => Some(table.read(&rules.edges.columns, engine, stage.warnings)?),
        None => None,
    };
    let _row_groups = claim_row_groups(stage)?;
    let mut reader = Reader {
        stage,
        workload: Workload {
            algorithms,
            has_copy: job.groups > 1 || job.requirements.connected,
            is_weighted: stage.is_weighted(),
        },
        fingerprint: job.outputs.rows.is_some().then(Fingerprint::default),
        seconds: Seconds::default(),
    };
    let graph = reader
        .read()
        .map_err(|error| rules.inputs.blame(error, storage, engine))?;
    rules.inputs.check_unchanged(storage, engine)?;
    reader.seconds.build = stage.started.elapsed().as_secs_f64() - reader.seconds.read;

    report(stage, graph.catalog());
    Ok(Read {
        seeds: seed_ids
            .map(|ids| ids.find(&graph.catalog().ids))
            .transpose()?,
        graph,
        fingerprint: reader.fingerprint,
        seconds: reader.seconds,
    })
}

fn claim_row_groups(stage: &Stage) -> Result<memory::Claim> {
    let memory = &stage.engine.memory;
    let claim = memory.claim("row groups");
    if stage.engine.is_cluster() {
        return Ok(claim);
    }
    let inputs = &stage.rules.inputs;
    let needed =
        inputs.row_group_bytes() * stage.engine.partitions() as u64 + inputs.deletion_bytes();
    if needed > memory.budget() * MOST_THIRDS_FOR_READING / 3 || !claim.resize(needed) {
        return Err(memory.too_small(&format!(
            "reading takes {} MB for one row group on each thread. Raise it, or lower threads",
            needed / bytesize::MB
        )));
    }
    Ok(claim)
}

fn report(stage: &Stage, catalog: &Catalog) {
    let Catalog { rows, totals, .. } = catalog;
    warn_of_empty_colors(stage, catalog);
    for (left_out, what) in [
        (rows.self_loops, "src equals dst"),
        (rows.null_ids, "src or dst is NULL"),
    ] {
        if left_out > 0 {
            stage.warnings.add(format!(
                "left out {left_out} of {} rows, in which {what}",
                rows.rows
            ));
        }
    }
    tracing::debug!(
        rows = rows.rows,
        nodes = totals.nodes,
        pairs = totals.pairs,
        edges = totals.edges,
        "built the graph"
    );
}

impl<'a> Reader<'a, '_> {
    fn read(&mut self) -> Result<Loaded<'a>> {
        if !self.stage.engine.is_cluster() {
            if let Some(graph) = self.try_in_memory()? {
                return Ok(graph);
            }
            self.check_passes_can_honor()?;
        }
        self.through_scratch()
    }

    /// `None` if the graph, or the search in it, does not fit.
    fn try_in_memory(&mut self) -> Result<Option<Loaded<'a>>> {
        let (catalog, graph) = match self.build_precisely() {
            Err(Error::TooLarge(_)) => return Ok(None),
            built => built?,
        };
        let memory = &self.stage.engine.memory;
        if self.workload.bytes(&catalog.totals, catalog.totals.pairs) > memory.budget() {
            return Ok(None);
        }
        Ok(Some(Loaded::in_memory(catalog, graph, memory)))
    }

    fn build_precisely(&mut self) -> Result<(Catalog, Multigraph)> {
        let (catalog, graph) = self.build(Precision::default(), true)?;
        let Some(precision) = self.precision_to_read_again_with(&catalog) else {
            return Ok((catalog, graph));
        };
        drop((catalog, graph));
        self.build(precision, false)
    }

    /// Only a whole read shows that every weight is tiny. The finer precision suits no other rows than those read.
    fn precision_to_read_again_with(&self, catalog: &Catalog) -> Option<Precision> {
        let precision = catalog.scale?.finer_precision?;
        if !self.stage.rules.is_steady {
            return None;
        }
        self.stage
            .progress
            .start("reading again, with more decimal places for the weights");
        Some(precision)
    }

    fn build(
        &mut self,
        precision: Precision,
        is_first_read: bool,
    ) -> Result<(Catalog, Multigraph)> {
        let Stage {
            job,
            engine,
            rules,
            progress,
            ..
        } = self.stage;
        let claim = engine.memory.claim("graph");
        let reserve = Box::new(move |backlog: &Backlog| claim.resize(sizes::building(backlog)));
        let builder = Builder::new(
            rules.edges.columns.clone(),
            job.method.count,
            precision,
            reserve,
        );
        let total_bytes = rules.inputs.bytes_to_read();
        engine.consume(&rules.edges.optimized, |batches| {
            let mut worker = Worker::default();
            for batch in batches {
                let batch = batch?;
                builder.add(&mut worker, &batch)?;
                if is_first_read && let Some(fingerprint) = &self.fingerprint {
                    fingerprint.add(&batch, &rules.edges.columns)?;
                }
                progress.update(|| (rules.inputs.bytes_read(), total_bytes));
            }
            builder.flush(&mut worker)
        })?;
        self.seconds.read = self.stage.started.elapsed().as_secs_f64();

        progress.start("building");
        allocator::return_freed();
        let cap = job.requirements.first_cap();
        in_pool(|| builder.finish(cap.map(|_| |catalog: &Catalog| self.caps(catalog))))
    }

    /// The most edges of each color that a group may have.
    fn caps(&self, catalog: &Catalog) -> Vec<Option<u64>> {
        let typed = &self.stage.job.requirements;
        let (requirements, _) = typed.resolve(catalog, OnShortfall::Report, self.stage.warnings);
        requirements.at_most
    }

    fn spill(&self, precision: Precision) -> Result<SpilledGraph<'a>> {
        let Stage {
            job,
            storage,
            engine,
            rules,
            ..
        } = self.stage;
        let expected_rows = rules.inputs.files().flatten().map(|file| file.rows()).sum();
        let space = Workspace::new(engine, storage, &job.scratch);
        spill(
            space,
            &rules.edges,
            expected_rows,
            job.method.count,
            precision,
        )
    }

    fn through_scratch(&mut self) -> Result<Loaded<'a>> {
        let engine = &self.stage.engine;
        // The rows are merged inside the plan, where they cannot be seen.
        self.fingerprint = None;
        self.stage.progress.start("merging pairs into scratch");
        let mut spilled = self.spill(Precision::default())?;
        if let Some(precision) = self.precision_to_read_again_with(&spilled.catalog) {
            drop(spilled);
            spilled = self.spill(precision)?;
        }
        self.seconds.read = self.stage.started.elapsed().as_secs_f64();

        let totals = &spilled.catalog.totals;
        // The nodes of the spilled graph are let go of once it is loaded.
        let loading = sizes::loading(0, spilled.rows_behind(totals), spilled.is_weighted());
        let can_load = loading <= spilled.room();
        if can_load && self.workload.bytes(totals, totals.pairs) <= engine.memory.budget() {
            let every_node: Vec<Node> = (0..totals.nodes as Node).collect();
            let graph = spilled.load(&every_node)?;
            return Ok(Loaded::in_memory(
                spilled.catalog.clone(),
                graph,
                &engine.memory,
            ));
        }
        self.check_passes_can_honor()?;
        Ok(Loaded::Spilled(Box::new(spilled)))
    }

    fn check_passes_can_honor(&self) -> Result<()> {
        let Some(setting) = self.setting_that_needs_memory() else {
            return Ok(());
        };
        Err(invalid!(
            "the graph does not fit in memory_limit ({}), and working in passes cannot honor {setting}. Raise the \
             limit, narrow the input, or do without it",
            bytesize::ByteSize(self.stage.engine.memory.limit)
                .display()
                .si()
        ))
    }

    fn setting_that_needs_memory(&self) -> Option<String> {
        for algorithm in self.workload.algorithms {
            if !matches!(algorithm, Algorithm::Refine | Algorithm::ColApprox) {
                return Some(format!("algorithm {}", algorithm.name()));
            }
        }
        if let Some(cap) = self.stage.job.requirements.first_cap() {
            return Some(cap.into());
        }
        if let Some(key) = self.stage.job.first_key_for_leads() {
            return Some(key.into());
        }
        if self.stage.job.groups > 1 {
            return Some("groups above 1".into());
        }
        if self.stage.needs_unsteady_rows() {
            return Some("a rows output of rules that differ between runs".into());
        }
        None
    }
}

/// A condition that never holds is the commonest sign of a mistake in the rules. The requirements warn of the colors
/// that they name.
fn warn_of_empty_colors(stage: &Stage, catalog: &Catalog) {
    let colors = catalog.colors.iter().zip(&catalog.totals.colors);
    let present: BTreeSet<&str> = (colors.filter(|&(_, &edges)| edges > 0))
        .map(|(name, _)| name.as_str())
        .collect();
    let is_named = |name: &str| {
        stage
            .job
            .requirements
            .named_colors()
            .any(|named| named == name)
    };
    let flags = stage.rules.edges.columns.flag_names();
    let empty: Vec<&str> = flags
        .filter(|name| !present.contains(name) && !is_named(name))
        .collect();
    if empty.is_empty() || catalog.rows.rows == 0 {
        return;
    }
    let shown = empty[..empty.len().min(EMPTY_COLORS_SHOWN)].join(", ");
    let others = match empty.len().saturating_sub(EMPTY_COLORS_SHOWN) {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    let colors = if empty.len() == 1 { "color" } else { "colors" };
    stage.warnings.add(format!(
        "no edge has the {colors} {shown}{others}. If some should, check the rules for letter case, units and NULLs"
    ));
}
