//! `huedense check`: all that a run does before it reads a row.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::error::Result;
use crate::job::Job;
use crate::stage::Stage;
use crate::warnings::Warnings;

#[derive(Serialize)]
pub struct Checked {
    status: &'static str,
    warnings: Vec<String>,
    pub tables: Vec<CheckedTable>,
    pub id_type: String,
    /// The boolean columns.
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
    let mut tables = Vec::new();
    let inputs = &stage.rules.inputs;
    for ((name, _), (files, version)) in
        job.tables.iter().zip(inputs.files().zip(inputs.versions()))
    {
        tables.push(CheckedTable {
            name: name.clone(),
            version,
            files: files.len(),
            rows: files.iter().map(|file| file.rows()).sum(),
            bytes: files.iter().map(|file| file.listed.file.size).sum(),
            paths: files
                .iter()
                .map(|file| file.location().to_string())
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
        colors: columns.flag_names().map(String::from).collect(),
        color_column: columns.color.is_some(),
        weighted: columns.weight.is_some(),
        outputs,
    })
}
