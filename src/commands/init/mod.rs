//! `huedense init`: two starter jobs that run as they are, one for a single day and one for every day.

mod ledger;
mod sample;

use std::path::Path;

use serde::Serialize;

use crate::error::{Result, invalid};
use crate::storage::{self, Draft, Location, Storage};

const JOB: &str = include_str!("../../../pipelines/sample.toml");
const RULES: &str = include_str!("../../../sql/payments.sql");
const DAILY_JOB: &str = include_str!("../../../pipelines/daily.toml");
const DAILY_RULES: &str = include_str!("../../../sql/daily.sql");
const CLEARED: &str = include_str!("../../../pipelines/cleared.csv");
const DAILY_PLACES: &str = "\n[vars]\nlake = \"lake\"\nresults = \"results\"\n";

#[derive(Serialize)]
pub struct Starter {
    status: &'static str,
    files: Vec<String>,
    #[serde(skip)]
    pub job_file: String,
    #[serde(skip)]
    pub daily_job_file: String,
}

pub fn init(folder: &Path) -> Result<Starter> {
    let job_file = folder.join("job.toml");
    let job = JOB.replace("../sql/payments.sql", "rules.sql");
    let daily_job_file = folder.join("daily.toml");
    let daily_job = DAILY_JOB.replace("../sql/daily.sql", "daily.sql") + DAILY_PLACES;
    let mut files = vec![
        (folder.join("sample.parquet"), sample::one_day()?),
        (folder.join("rules.sql"), RULES.into()),
        (job_file.clone(), job.into()),
        (daily_job_file.clone(), daily_job.into()),
        (folder.join("daily.sql"), DAILY_RULES.into()),
        (folder.join("cleared.csv"), CLEARED.into()),
    ];
    files.extend(
        sample::week()?
            .into_iter()
            .map(|(path, content)| (folder.join(path), content)),
    );
    let taken = |path: &Path| {
        invalid!(
            "{} exists already. Choose a new or empty folder",
            path.display()
        )
    };
    if folder.is_file() {
        return Err(taken(folder));
    }
    for (path, _) in &files {
        if path.symlink_metadata().is_ok() {
            return Err(taken(path));
        }
    }

    let mut drafts = Vec::new();
    for (path, content) in &files {
        let path =
            std::path::absolute(path).map_err(|error| invalid!("{}: {error}", path.display()))?;
        drafts.push(Draft::with_content(
            &Storage::default(),
            &Location::Local(path),
            content,
        )?);
    }
    storage::publish(drafts)?;
    Ok(Starter {
        status: "ok",
        files: files
            .iter()
            .map(|(path, _)| path.display().to_string())
            .collect(),
        job_file: job_file.display().to_string(),
        daily_job_file: daily_job_file.display().to_string(),
    })
}
