//! The graph of a run: in memory if it fits, and otherwise under `scratch`.

use super::{Seconds, Stage};
use crate::error::{Error, Result, invalid};
use crate::graph::{Builder, Catalog, InducedPairs, Multigraph, Node, Precision, Tally};
use crate::rules::Fingerprint;
use crate::solve::passes::{finish_in_memory, peel_in_passes};
use crate::solve::{self, Algorithm, Answer, Deadline, Method, NoAnswer, Requirements};
use crate::spill::SpilledGraph;

pub enum Loaded<'a> {
    InMemory {
        catalog: Box<Catalog>,
        graph: Box<Multigraph>,
        /// Whether the pairs were merged into `scratch` first, as they are on a cluster.
        is_from_scratch: bool,
        /// Keeps the query for the `rows` output from using the graph's memory.
        _claim: Box<dyn Fn(usize) -> bool + Send + Sync>,
    },
    Spilled(Box<SpilledGraph<'a>>),
}

fn graph_bytes(tally: &Tally, is_weighted: bool) -> u64 {
    64 * tally.nodes + tally.pairs * if is_weighted { 32 } else { 16 }
}

impl Stage<'_> {
    /// The memory for solving a graph, which is built from `rows` merged rows.
    fn bytes_to_solve(&self, tally: &Tally, rows: u64, algorithms: &[Algorithm]) -> u64 {
        let is_weighted = self.rules.edges.columns.weight.is_some();
        let graph = graph_bytes(tally, is_weighted) * if self.job.groups > 1 { 2 } else { 1 };
        let working = algorithms
            .iter()
            .map(|algorithm| algorithm.working_bytes(tally, is_weighted))
            .max()
            .unwrap_or(0);
        (graph + working).max(64 * tally.nodes + 28 * rows)
    }

    fn check_passes_can_honor(&self, algorithms: &[Algorithm]) -> Result<()> {
        let job = self.job;
        let other = algorithms
            .iter()
            .find(|algorithm| !matches!(algorithm, Algorithm::Refine | Algorithm::ColApprox));
        let settings = [
            self.rules
                .edges
                .columns
                .weight
                .map(|_| "a weight column".into()),
            other.map(|algorithm| format!("algorithm {}", algorithm.name())),
            job.wishes.first_cap().map(String::from),
            (job.groups > 1).then(|| "groups above 1".into()),
            (job.outputs.rows.is_some() && !self.rules.is_steady)
                .then(|| "a rows output of rules that differ between runs".into()),
        ];
        match settings.into_iter().flatten().next() {
            Some(setting) => Err(invalid!(
                "the graph does not fit in memory_limit ({}), and working in passes cannot honor {setting}. Raise the limit, narrow the input, or do without it",
                bytesize::ByteSize(self.engine.memory.limit).display().si()
            )),
            None => Ok(()),
        }
    }

    fn build_in_memory(
        &self,
        fingerprint: Option<&Fingerprint>,
        seconds: &mut Seconds,
    ) -> Result<(Catalog, Multigraph)> {
        let (catalog, graph) = self.build_at(Precision::default(), fingerprint, seconds)?;
        match catalog.scale.and_then(|scale| scale.finer_precision) {
            // Only a whole read shows that every weight is tiny. The precision suits no other rows than those read.
            Some(precision) if self.rules.is_steady => {
                drop((catalog, graph));
                self.progress
                    .start("reading again, with more decimal places for the weights");
                self.build_at(precision, None, seconds)
            }
            _ => Ok((catalog, graph)),
        }
    }

    fn build_at(
        &self,
        precision: Precision,
        fingerprint: Option<&Fingerprint>,
        seconds: &mut Seconds,
    ) -> Result<(Catalog, Multigraph)> {
        let edges = &self.rules.edges;
        let reserve = Box::new(self.engine.memory.claim("graph"));
        let builder = Builder::new(
            edges.columns.clone(),
            self.job.method.count,
            precision,
            reserve,
        );
        let total = self.rules.bytes_to_read();
        self.engine.consume(&edges.plan, |batches| {
            let mut worker = Default::default();
            for batch in batches {
                let batch = batch?;
                builder.add(&mut worker, &batch)?;
                fingerprint
                    .map(|fingerprint| fingerprint.add(&batch, &edges.columns))
                    .transpose()?;
                self.progress.update(|| (self.rules.bytes_read(), total));
            }
            builder.flush(&mut worker)
        })?;
        seconds.read = self.started.elapsed().as_secs_f64();
        self.progress.start("building");
        self.engine.memory.return_freed();
        builder.finish(|catalog| match self.job.wishes.first_cap() {
            Some(_) => {
                self.job
                    .wishes
                    .resolve(catalog, false, self.warnings)
                    .needs
                    .at_most
            }
            None => vec![None; catalog.colors.len()],
        })
    }
}

impl<'a> Loaded<'a> {
    pub fn read(
        stage: &'a Stage,
        algorithms: &[Algorithm],
        fingerprint: Option<&Fingerprint>,
        seconds: &mut Seconds,
    ) -> Result<Self> {
        let Stage {
            storage,
            engine,
            rules,
            warnings,
            ..
        } = stage;
        stage.progress.start("reading");
        let (buffers, needed) = (
            engine.memory.claim("row groups"),
            rules.row_group_bytes() * engine.partitions() as u64,
        );
        if !engine.is_cluster()
            && (needed > engine.memory.budget() * 2 / 3 || !buffers(needed as usize))
        {
            let problem = format!(
                "reading takes {} MB for one row group on each thread. Raise it, or lower threads",
                needed / 1_000_000
            );
            return Err(engine.memory.too_small(&problem));
        }
        let loaded = Self::build(stage, algorithms, fingerprint, seconds)
            .map_err(|error| rules.blame(error, storage, engine))?;
        rules.check_unchanged(storage, engine)?;
        seconds.build = stage.started.elapsed().as_secs_f64() - seconds.read;

        let Catalog { rows, totals, .. } = loaded.catalog();
        for (left_out, what) in [
            (rows.self_loops, "src equals dst"),
            (rows.null_ids, "src or dst is NULL"),
        ] {
            if left_out > 0 {
                warnings.add(format!(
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
        Ok(loaded)
    }

    fn build(
        stage: &'a Stage,
        algorithms: &[Algorithm],
        fingerprint: Option<&Fingerprint>,
        seconds: &mut Seconds,
    ) -> Result<Self> {
        let Stage {
            job, engine, rules, ..
        } = stage;
        let fits = |totals: &Tally| {
            stage.bytes_to_solve(totals, totals.pairs, algorithms) <= engine.memory.budget()
        };
        let in_memory = |catalog: Catalog, graph: Multigraph, is_from_scratch: bool| {
            let claim = engine.memory.claim("graph");
            claim(graph_bytes(&catalog.totals, graph.is_weighted()) as usize);
            Self::InMemory {
                catalog: catalog.into(),
                graph: graph.into(),
                is_from_scratch,
                _claim: Box::new(claim),
            }
        };
        if !engine.is_cluster() {
            match stage.build_in_memory(fingerprint, seconds) {
                Ok((catalog, graph)) if fits(&catalog.totals) => {
                    return Ok(in_memory(catalog, graph, false));
                }
                Ok(_) | Err(Error::TooLarge(_)) => stage.check_passes_can_honor(algorithms)?,
                Err(error) => return Err(error),
            }
        } else if rules.edges.columns.weight.is_some()
            || job.outputs.rows.is_some() && !rules.is_steady
        {
            return Err(invalid!(
                "cluster cannot honor a weight column, or a rows output of rules that differ between runs. Run it on one machine"
            ));
        }

        stage.progress.start("merging pairs into scratch");
        let expected_rows = rules.files().flatten().map(|file| file.rows()).sum();
        let spilled = SpilledGraph::build(
            engine,
            &stage.storage,
            &job.scratch,
            &rules.edges,
            expected_rows,
            job.method.count,
        )?;
        seconds.read = stage.started.elapsed().as_secs_f64();
        let totals = &spilled.catalog.totals;
        if fits(totals)
            && spilled.node_bytes() + 28 * spilled.rows_behind(totals) <= engine.memory.budget()
        {
            let graph = spilled.load(&(0..totals.nodes as Node).collect::<Vec<_>>())?;
            return Ok(in_memory(spilled.catalog.clone(), graph, true));
        }
        stage.check_passes_can_honor(algorithms)?;
        Ok(Self::Spilled(spilled.into()))
    }

    pub fn catalog(&self) -> &Catalog {
        match self {
            Self::InMemory { catalog, .. } => catalog,
            Self::Spilled(spilled) => &spilled.catalog,
        }
    }

    pub fn pairs(&self) -> &dyn InducedPairs {
        match self {
            Self::InMemory { graph, .. } => graph.as_ref(),
            Self::Spilled(spilled) => spilled.as_ref(),
        }
    }

    /// The weight of each node's pairs.
    pub fn degrees(&self) -> &[u64] {
        match self {
            Self::InMemory { graph, .. } => graph.degrees(),
            Self::Spilled(spilled) => &spilled.degrees,
        }
    }

    pub fn is_from_scratch(&self) -> bool {
        !matches!(
            self,
            Self::InMemory {
                is_from_scratch: false,
                ..
            }
        )
    }

    /// How often the pairs have been read from `scratch`, if they do not fit in memory.
    pub fn passes(&self) -> Option<usize> {
        if let Self::Spilled(spilled) = self {
            Some(spilled.passes())
        } else {
            None
        }
    }

    /// As [`solve::groups`]. The whole graph must meet the minimums.
    pub fn solve(
        &self,
        stage: &Stage,
        needs: &Requirements,
        method: Method,
        groups: usize,
        deadline: &Deadline,
    ) -> Result<(Vec<Answer>, Option<NoAnswer>)> {
        let spilled = match self {
            Self::InMemory { graph, .. } => {
                return Ok(solve::groups(graph, needs, method, groups, deadline));
            }
            Self::Spilled(spilled) => spilled.as_ref(),
        };
        let room = stage
            .engine
            .memory
            .budget()
            .saturating_sub(spilled.node_bytes());
        let fits = |rest: &Tally| {
            stage.bytes_to_solve(rest, spilled.rows_behind(rest), &[method.algorithm]) <= room
        };
        let totals = &spilled.catalog.totals;
        let peeled = peel_in_passes(
            spilled,
            totals,
            spilled.degrees.clone(),
            needs,
            fits,
            deadline,
        )?;
        let rest = peeled
            .rest
            .as_ref()
            .map(|rest| spilled.load(rest))
            .transpose()?;
        Ok((
            vec![finish_in_memory(
                peeled,
                rest.as_ref(),
                totals,
                needs,
                method,
                deadline,
            )],
            None,
        ))
    }
}
