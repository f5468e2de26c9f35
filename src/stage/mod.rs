//! What every command starts from: a job with its files listed and its SQL planned, and then its graph.

mod loaded;
mod overlap;
mod progress;

use std::time::Instant;

pub use self::loaded::Loaded;
pub use self::progress::Progress;
use crate::engine::{Engine, Memory};
use crate::error::Result;
use crate::job::Job;
use crate::rules::{Rules, dialect};
use crate::source::Listing;
use crate::storage::Storage;
use crate::warnings::Warnings;

pub struct Stage<'a> {
    pub job: &'a Job,
    pub warnings: &'a Warnings,
    pub storage: Storage,
    pub engine: Engine,
    pub rules: Rules,
    pub progress: Progress,
    started: Instant,
}

#[derive(Clone, Copy, Default, serde::Serialize)]
pub struct Seconds {
    pub read: f64,
    pub build: f64,
    pub solve: f64,
    pub write: f64,
}

impl<'a> Stage<'a> {
    /// Reads no rows.
    pub fn open(job: &'a Job, warnings: &'a Warnings) -> Result<Self> {
        let (progress, storage, memory) = (
            Progress::new(),
            Storage::default(),
            Memory::new(job.memory_limit)?,
        );
        let started = progress.start("listing");
        let list = |(number, (name, locations)): (usize, &(String, Vec<_>))| {
            let what = if number == 0 {
                "input".into()
            } else {
                format!("table {name} at")
            };
            Listing::new(&storage, locations, &what, job.require_success, warnings)
        };
        let listings: Vec<Listing> = job
            .tables
            .iter()
            .enumerate()
            .map(list)
            .collect::<Result<_>>()?;
        let engine = Engine::new(
            job,
            memory,
            listings[0].streams_per_thread(),
            dialect::for_running,
        )?;
        job.tables
            .iter()
            .flat_map(|(_, locations)| locations)
            .for_each(|location| engine.connect(&storage, location));
        let rules = Rules::plan(job, listings, &storage, &engine, warnings)?;
        let stage = Self {
            job,
            warnings,
            storage,
            engine,
            rules,
            progress,
            started,
        };
        stage.check_outputs(&job.outputs.named())?;
        Ok(stage)
    }
}
