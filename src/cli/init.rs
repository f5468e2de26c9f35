//! `huedense init`

use std::path::Path;

use serde_json::json;

use super::Reply;
use crate::error::{Result, invalid};
use crate::storage::{self, Draft, Location, Storage};

const JOB: &str = include_str!("../../pipelines/sample.toml");
const RULES: &str = include_str!("../../sql/payments.sql");

pub fn init(folder: &Path) -> Result<Reply> {
    let job = JOB.replace("../sql/payments.sql", "rules.sql");
    let files = [
        ("sample.parquet", crate::sample::parquet()?),
        ("rules.sql", RULES.into()),
        ("job.toml", job.into()),
    ];
    let paths = files.each_ref().map(|(name, _)| folder.join(name));
    if let Some(taken) = paths
        .iter()
        .map(AsRef::as_ref)
        .chain(folder.is_file().then_some(folder))
        .find(|path: &&Path| path.symlink_metadata().is_ok())
    {
        return Err(invalid!(
            "{} exists already. Choose a new or empty folder",
            taken.display()
        ));
    }
    let draft = |(path, (_, content)): (&std::path::PathBuf, &(&str, Vec<u8>))| {
        let path =
            std::path::absolute(path).map_err(|error| invalid!("{}: {error}", path.display()))?;
        Draft::with_content(&Storage::default(), &Location::Local(path), content)
    };
    storage::publish(paths.iter().zip(&files).map(draft).collect::<Result<_>>()?)?;
    let paths = paths.map(|path| path.display().to_string());
    let text = format!(
        "Wrote a job, its rules and synthetic sample data. Run it with:\n\n  huedense run {}\n",
        paths[2]
    );
    Ok(Reply {
        json: json!({"status": "ok", "files": paths}),
        text,
    })
}
