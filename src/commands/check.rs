//! `huedense check`: all that a run does before it reads a row, and what the settings and the footers already rule out.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::error::{Error, Result};
use crate::job::{IfInfeasible, Job};
use crate::source::ParquetFile;
use crate::stage::Stage;
use crate::storage::Scratch;
use crate::warnings::Warnings;
use crate::work_files::WorkFiles;

#[derive(Serialize)]
pub struct Checked {
    status: &'static str,
    warnings: Vec<String>,
    pub tables: Vec<CheckedTable>,
    pub id_type: String,
    /// The boolean columns, or the colors that the job chose.
    pub colors: Vec<String>,
    pub color_column: bool,
    pub weighted: bool,
    /// The location of each, by its key.
    pub outputs: Map<String, Value>,
}

/// With only the files that the rules will read.
#[derive(Serialize)]
pub struct CheckedTable {
    pub name: String,
    /// Of a Delta Lake table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<u64>,
    pub files: usize,
    pub rows: u64,
    pub bytes: u64,
    pub paths: Vec<String>,
}

pub fn check(job: &Job, warnings: &Warnings) -> Result<Checked> {
    let stage = Stage::open(job, warnings)?;
    stage.check_writable(&job.outputs.named())?;
    stage.bytes_for_reading()?;
    check_requirements(job, warnings)?;
    if let Err(error) = try_scratch(&stage) {
        warnings.add(format!(
            "scratch cannot be used, so a run fails if its graph outgrows memory: {error}"
        ));
    }
    let mut tables = Vec::new();
    let inputs = &stage.rules.inputs;
    for ((name, _), (files, version)) in
        job.tables.iter().zip(inputs.files().zip(inputs.versions()))
    {
        let listed = ParquetFile::as_listed(files);
        tables.push(CheckedTable {
            name: name.clone(),
            version,
            files: listed.len(),
            rows: files.iter().map(|file| file.rows()).sum(),
            bytes: listed.iter().map(|file| file.size).sum(),
            paths: listed
                .iter()
                .map(|file| file.location.to_string())
                .collect(),
        });
    }
    let mut outputs = Map::new();
    for (name, location) in job.outputs.named() {
        outputs.insert(name.into(), location.to_string().into());
    }
    let columns = &stage.rules.rows.columns;
    Ok(Checked {
        status: "ok",
        warnings: warnings.all(),
        tables,
        id_type: columns.id_type.data_type.to_string(),
        colors: columns
            .known_colors()
            .into_iter()
            .map(String::from)
            .collect(),
        color_column: columns.color.is_some() && job.colors.is_none(),
        weighted: columns.weight.is_some(),
        outputs,
    })
}

/// A contradiction is an error only if it would make every run fail.
fn check_requirements(job: &Job, warnings: &Warnings) -> Result<()> {
    let contradictions = job.requirements.contradictions(job.method.count).join("; ");
    if contradictions.is_empty() {
        return Ok(());
    }
    if job.if_infeasible == IfInfeasible::Fail {
        return Err(Error::Infeasible(contradictions));
    }
    warnings.add(format!(
        "no group can meet the requirements: {contradictions}"
    ));
    Ok(())
}

/// Writes a work file and reads it back. A failure to remove it becomes a warning of its own.
fn try_scratch(stage: &Stage) -> Result<()> {
    let scratch: &dyn WorkFiles = &Scratch::new(&stage.storage, &stage.job.scratch);
    let piece = scratch.store_alone(&vec![0])?;
    scratch.fetch(&piece, &mut Vec::new())
}
