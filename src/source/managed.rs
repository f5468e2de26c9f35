//! Refuses to read the files of a Delta Lake, Iceberg or Hudi table as plain ones, since they still hold deleted rows.

use super::delta::{self, EXPORT};
use super::listed::Listed;
use crate::error::{Error, Result, invalid};
use crate::storage::{Location, Probe, Sighting, Storage, StoredFile};
use crate::warnings::Warnings;

const LOGS: [(&str, &str); 2] = [(delta::LOG_FOLDER, DELTA), (".hoodie", "Hudi")];
const DELTA: &str = "Delta Lake";
const ICEBERG: &str = "Iceberg";
/// Iceberg keeps these two folders side by side.
const ICEBERG_LOG: &str = "metadata";
const ICEBERG_DATA: &str = "data";

/// Whether a folder of this name may hold a table's log.
pub fn is_log(name: &str) -> bool {
    name == ICEBERG_LOG || LOGS.iter().any(|&(log, _)| log == name)
}

/// Refuses the `data` if it lies in a table whose log is among `all` the files under `root`.
pub fn check_folders_under(root: &Location, all: &[StoredFile], data: &[Listed]) -> Result<()> {
    let mut last_checked = None;
    for file in all {
        let names = file.location.names_under(root).unwrap_or_default();
        let Some((depth, format)) = table_format(&names) else {
            continue;
        };
        let table = root.at(&[&root.names()[..], &names[..depth]].concat());
        if last_checked.as_ref() == Some(&table) {
            continue;
        }
        if data.is_empty()
            || data
                .iter()
                .any(|listed| listed.file.location.names_under(&table).is_some())
        {
            return Err(refusal(&table, format));
        }
        last_checked = Some(table);
    }
    Ok(())
}

/// What the folders above a path show.
enum Above {
    Table(Location, &'static str),
    /// This log, the nearest, may not be listed.
    Unknown(Location),
    Nothing,
}

/// Refuses a folder that is part of a table, such as one of its partitions.
pub fn check_folders_above(root: &Location, storage: &Storage, warnings: &Warnings) -> Result<()> {
    match look_above(root, storage)? {
        Above::Table(table, format) => return Err(refusal(&table, format)),
        Above::Unknown(log) => warnings.add(format!(
            "{log} may not be listed, so it is unknown whether {root} lies in a Delta Lake, Iceberg or Hudi table, \
             whose files still hold deleted rows. Allow listing the folders above the input"
        )),
        Above::Nothing => {}
    }
    Ok(())
}

/// The same for a path that has no file, of which there is nothing to warn.
pub fn refuse_if_in_table(root: &Location, storage: &Storage) -> Result<()> {
    match look_above(root, storage)? {
        Above::Table(table, format) => Err(refusal(&table, format)),
        Above::Unknown(_) | Above::Nothing => Ok(()),
    }
}

/// A file that is named by itself is read, so that one can look into it.
pub fn warn_of_table_above(file: &Location, storage: &Storage, warnings: &Warnings) -> Result<()> {
    if let Above::Table(table, format) = look_above(file, storage)? {
        let refusal = refusal(&table, format);
        warnings.add(format!("{file} was read as a plain file, but {refusal}"));
    }
    Ok(())
}

fn look_above(root: &Location, storage: &Storage) -> Result<Above> {
    let names = root.names();
    let mut probes = Vec::new();
    let mut formats = Vec::new();
    for depth in 0..names.len() {
        let table = root.at(&names[..depth]);
        for (log, format) in LOGS {
            probes.push(Probe {
                folder: table.join(log),
                is_sign: |_| true,
            });
            formats.push(format);
        }
        if names[depth] == ICEBERG_DATA {
            probes.push(Probe {
                folder: table.join(ICEBERG_LOG),
                is_sign: is_iceberg_metadata,
            });
            formats.push(ICEBERG);
        }
    }

    let mut above = Above::Nothing;
    for ((probe, format), sighting) in probes.iter().zip(formats).zip(storage.probe(&probes)?) {
        let table = Above::Table(probe.folder.parent(), format);
        match sighting {
            Sighting::Seen => return Ok(table),
            // On a local disk, the folder's name is sign enough.
            _ if format != ICEBERG && probe.folder.is_folder() => return Ok(table),
            Sighting::Forbidden => above = Above::Unknown(probe.folder.clone()),
            Sighting::Absent => {}
        }
    }
    Ok(above)
}

fn is_iceberg_metadata(file: &str) -> bool {
    file.contains(".metadata.json") || file == "version-hint.text"
}

/// If these are the names of a table's log file, the depth of the table's folder and its format.
fn table_format(names: &[String]) -> Option<(usize, &'static str)> {
    for (depth, name) in names.iter().enumerate() {
        if let Some(&(_, format)) = LOGS.iter().find(|(log, _)| log == name) {
            return Some((depth, format));
        }
    }
    let [above @ .., folder, file] = names else {
        return None;
    };
    let is_iceberg = folder == ICEBERG_LOG && is_iceberg_metadata(file);
    is_iceberg.then_some((above.len(), ICEBERG))
}

pub fn refuse_part_of_delta(table: &Location) -> Error {
    invalid!(
        "{table} is a Delta Lake table, whose files still hold deleted and replaced rows. Name that root as the only \
         path, with no glob and no folder inside or above it, and choose partitions with WHERE in the rules"
    )
}

fn refusal(table: &Location, format: &str) -> Error {
    if format == DELTA {
        return refuse_part_of_delta(table);
    }
    invalid!(
        "{table} is a table in {format} format, whose files still hold deleted and replaced rows. {EXPORT}"
    )
}
