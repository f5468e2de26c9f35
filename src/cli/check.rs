//! `huedense check`

use serde_json::json;

use super::Reply;
use super::terminal::printable;
use crate::error::Result;
use crate::job::Job;
use crate::stage::Stage;
use crate::warnings::Warnings;

const FILES_SHOWN: usize = 10;

pub fn check(job: &Job, warnings: &Warnings) -> Result<Reply> {
    let stage = Stage::open(job, warnings)?;
    crate::output::check_rows_columns(&stage)?;
    let (mut text, mut tables) = (String::new(), Vec::new());
    for ((name, _), files) in job.tables.iter().zip(stage.rules.files()) {
        let (rows, bytes) = (
            files.iter().map(|file| file.rows()).sum::<u64>(),
            files.iter().map(|file| file.listed.file.size).sum(),
        );
        let paths: Vec<String> = files
            .iter()
            .map(|file| file.location().to_string())
            .collect();
        text += &format!(
            "Table {name}: {} files, {rows} rows, {}\n",
            files.len(),
            bytesize::ByteSize(bytes).display().si()
        );
        text.extend(
            paths
                .iter()
                .take(FILES_SHOWN)
                .map(|path| format!("  {}\n", printable(path))),
        );
        text.extend(
            (paths.len() > FILES_SHOWN)
                .then(|| format!("  and {} more\n", paths.len() - FILES_SHOWN)),
        );
        tables.push(json!({"name": name, "files": files.len(), "rows": rows, "bytes": bytes, "paths": paths}));
    }
    let columns = &stage.rules.rows.columns;
    let colors: Vec<&str> = columns
        .flags
        .iter()
        .map(|(_, name)| name.as_str())
        .collect();
    let from_values = columns
        .color
        .is_some()
        .then_some("the values of column color");
    let all_colors = colors
        .iter()
        .copied()
        .chain(from_values)
        .collect::<Vec<_>>()
        .join(", ");
    let id_type = columns.id_type.data_type.to_string();
    text += &format!(
        "Ids: {id_type}\nColors: {}\n",
        if all_colors.is_empty() {
            "none".into()
        } else {
            printable(&all_colors)
        }
    );
    text.extend(columns.weight.map(|_| "Density is by column weight\n"));
    let outputs: serde_json::Map<_, _> = job
        .outputs
        .named()
        .into_iter()
        .map(|(name, place)| (name.into(), place.to_string().into()))
        .collect();
    text.extend(
        job.outputs
            .named()
            .into_iter()
            .map(|(name, place)| format!("Output {name}: {place}\n")),
    );
    text += "The job is valid.\n";
    let json = json!({
        "status": "ok", "warnings": warnings.all(), "tables": tables, "id_type": id_type, "colors": colors,
        "color_column": columns.color.is_some(), "weighted": columns.weight.is_some(), "outputs": outputs,
    });
    Ok(Reply { json, text })
}
