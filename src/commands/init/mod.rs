//! `huedense init`: a starter job that runs as it is.

mod sample;

use std::path::Path;

use serde::Serialize;

use crate::error::{Result, invalid};
use crate::storage::{self, Draft, Location, Storage};

const JOB: &str = include_str!("../../../pipelines/sample.toml");
const RULES: &str = include_str!("../../../sql/payments.sql");

#[derive(Serialize)]
pub struct Starter {
    status: &'static str,
    files: Vec<String>,
    #[serde(skip)]
    pub job_file: String,
}

pub fn init(folder: &Path) -> Result<Starter> {
    let job_file = folder.join("job.toml");
    let job = JOB.replace("../sql/payments.sql", "rules.sql");
    let files = [
        (folder.join("sample.parquet"), sample::parquet()?),
        (folder.join("rules.sql"), RULES.into()),
        (job_file.clone(), job.into()),
    ];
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
    })
}
