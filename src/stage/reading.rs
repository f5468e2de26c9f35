//! Runs the rules into a graph, here or on a cluster.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::allowance::BuilderAllowance;
use super::loaded::{Built, Loaded};
use super::merged_rows::merged_rows;
use super::open::Stage;
use super::seeds::{SeedIds, Seeds};
use crate::allocator;
use crate::engine::in_pool;
use crate::error::Result;
use crate::graph::{Builder, Caps, Catalog, Count, Precision, Worker};
use crate::job::OnShortfall;
use crate::memory::sizes::Workload;
use crate::output::Seconds;
use crate::rules::Fingerprint;
use crate::solve::Algorithm;
use crate::storage::Scratch;

/// A table may have hundreds of boolean columns.
const EMPTY_COLORS_SHOWN: usize = 20;

pub struct Read {
    pub graph: Loaded,
    pub seeds: Option<Seeds>,
    /// Of the rules' rows, if the job needs a second pass and this process saw them.
    pub fingerprint: Option<Fingerprint>,
    /// With `read` and `build` filled in.
    pub seconds: Seconds,
}

/// What one run of the rules gave.
struct Pass {
    built: Built,
    /// The graph of all rows, if `shared_partners` needs it and `colored_only` keeps some rows out of the other.
    wider: Option<Built>,
    fingerprint: Option<Fingerprint>,
    /// From the start of the stage to the last row.
    seconds_to_read: f64,
}

/// Leaves room in memory for any of the `algorithms`.
pub fn read_graph(stage: &Stage, algorithms: &[Algorithm]) -> Result<Read> {
    let Stage {
        job,
        storage,
        engine,
        rules,
        ..
    } = stage;
    if stage.recording.is_none() {
        stage.progress.start("reading");
    }
    // Read first, so that a fault in them is found before the long wait.
    let seed_ids = match &stage.seeds {
        Some(list) => Some(SeedIds::read(
            list,
            &rules.edges.columns,
            engine,
            stage.warnings,
        )?),
        None => None,
    };
    let workload = Workload {
        algorithms: algorithms.to_vec(),
        copies: match (&job.seeds, job.requirements.connected) {
            (Some(_), _) => 0,
            (None, true) => 2,
            (None, false) => u64::from(job.groups > 1),
        },
        is_weighted: rules.edges.columns.weight.is_some() || job.shared_partners,
    };
    let pass = build_precisely(stage, &workload)
        .map_err(|error| rules.inputs.blame(error, storage, engine))?;
    if stage.recording.is_none() {
        rules.inputs.check_unchanged(storage, engine)?;
    }
    let graph = if job.shared_partners {
        stage.progress.start("counting shared partners");
        Loaded::with_shared_partners(pass.built, pass.wider, workload, &engine.memory)?
    } else {
        Loaded::new(pass.built, workload, &engine.memory)?
    };

    report(stage, &graph.catalog);
    if let Some(cleared) = &stage.cleared {
        cleared.warn_of_unmatched_nodes(&graph.catalog.ids.id_type, stage.warnings)?;
    }
    Ok(Read {
        seeds: seed_ids
            .map(|ids| ids.find(&graph.catalog.ids))
            .transpose()?,
        graph,
        fingerprint: pass.fingerprint,
        seconds: Seconds {
            read: pass.seconds_to_read,
            build: stage.started.elapsed().as_secs_f64() - pass.seconds_to_read,
            ..Seconds::default()
        },
    })
}

/// The rules run a second time only if every weight is too small for the usual decimal places, which shows only once all
/// rows have been read. The finer precision suits no other rows than those, so the rules must be steady.
fn build_precisely(stage: &Stage, workload: &Workload) -> Result<Pass> {
    let pass = build(stage, workload, Precision::default())?;
    let finer = pass
        .built
        .catalog
        .scale
        .and_then(|scale| scale.finer_precision);
    let Some(precision) = finer.filter(|_| stage.rules.is_steady) else {
        return Ok(pass);
    };
    drop(pass);
    (stage.progress).start("reading again, with more decimal places for the weights");
    build(stage, workload, precision)
}

fn build(stage: &Stage, workload: &Workload, precision: Precision) -> Result<Pass> {
    let Stage {
        job,
        engine,
        rules,
        progress,
        ..
    } = stage;
    let (plan, columns) = if engine.is_cluster() && stage.recording.is_none() {
        let (plan, columns) = merged_rows(&rules.edges, precision)?;
        (engine.optimize(&plan)?, columns)
    } else {
        (rules.edges.optimized.clone(), rules.edges.columns.clone())
    };
    let is_local = !engine.is_cluster();
    let fingerprint = (job.outputs.need_second_pass() && is_local).then(Fingerprint::default);
    let row_groups = engine.memory.claim("row groups");
    row_groups.set(stage.bytes_for_reading()?);
    let mut graphs = vec![(columns.clone(), job.method.count)];
    if job.shared_partners && job.colored_only {
        graphs.push((columns.ends_alone(), Count::Pairs));
    }
    let new_allowance = |_| {
        let holds_rows = is_local && stage.recording.is_none() && plan.holds_rows();
        BuilderAllowance::new(&engine.memory, workload, graphs.len() as u64, holds_rows)
    };
    let allowances: Vec<BuilderAllowance> = (0..graphs.len()).map(new_allowance).collect();
    let mut builders = Vec::new();
    for ((columns, count), allowance) in graphs.into_iter().zip(&allowances) {
        let scratch = Arc::new(Scratch::new(&stage.storage, &job.scratch));
        builders.push(Builder::new(
            columns,
            stage.exclusions(),
            count,
            precision,
            allowance,
            scratch,
        ));
    }

    let total_bytes = rules.inputs.bytes_to_read();
    let streams = match &stage.recording {
        Some(recording) => recording.replay(engine.partitions()),
        None => engine.start(&plan)?,
    };
    engine.consume_streams(streams, |batches| {
        let mut workers: Vec<_> = (builders.iter())
            .map(|builder| (builder, Worker::default()))
            .collect();
        for batch in batches {
            let batch = batch?;
            for (builder, worker) in &mut workers {
                builder.add(worker, &batch)?;
            }
            if let Some(fingerprint) = &fingerprint {
                fingerprint.add(&batch, &rules.edges.columns)?;
            }
            progress.update(|| (rules.inputs.bytes_read(), total_bytes));
        }
        (workers.iter_mut()).try_for_each(|(builder, worker)| builder.flush(worker))
    })?;
    drop(row_groups);
    let seconds_to_read = stage.started.elapsed().as_secs_f64();

    progress.start("building");
    allocator::return_freed();
    let typed = &job.requirements;
    let resolve_caps = |catalog: &Catalog| {
        let (requirements, _) = typed.resolve(catalog, OnShortfall::Report, stage.warnings);
        requirements.at_most
    };
    let caps_colors = !typed.at_most.is_empty() || !typed.exactly.is_empty();
    let caps = caps_colors.then_some(&resolve_caps as Caps);
    let finish = |builder: Builder| {
        let (catalog, graph) = in_pool(|| builder.finish(caps))?;
        Result::Ok(Built { catalog, graph })
    };
    Ok(Pass {
        built: finish(builders.remove(0))?,
        wider: builders.pop().map(finish).transpose()?,
        fingerprint,
        seconds_to_read,
    })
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
    let mut empty = stage.rules.edges.columns.known_colors();
    empty.retain(|name| !present.contains(name) && !is_named(name));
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
