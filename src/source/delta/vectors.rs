//! Fetches the deletion vectors of some files, side by side, and has the kernel decode them.

use std::collections::BTreeMap;

use delta_kernel::actions::deletion_vector::{DeletionVectorDescriptor, DeletionVectorStorageType};

use super::log::Log;
use super::paths::locate;
use super::store::vacuumed;
use crate::error::Result;
use crate::storage::{Location, Storage};

/// Fetching is nearly all waiting. A file of vectors can have a few megabytes, and this many are held at once.
const FILES_AT_ONCE: usize = 16;

/// For each of the `vectors`, the numbers of the rows that it deletes, in order.
pub fn deleted_rows(
    vectors: &[Option<&DeletionVectorDescriptor>],
    log: &Log,
    root: &Location,
    storage: &Storage,
) -> Result<Vec<Vec<u64>>> {
    let mut rows = vec![Vec::new(); vectors.len()];
    // One file holds the vectors of many.
    let mut by_file: BTreeMap<Location, Vec<(usize, &DeletionVectorDescriptor)>> = BTreeMap::new();
    for (number, &vector) in vectors.iter().enumerate() {
        let Some(vector) = vector else { continue };
        let path = match vector.storage_type {
            DeletionVectorStorageType::Inline => {
                rows[number] = log.decode_vector(vector, None)?;
                continue;
            }
            DeletionVectorStorageType::PersistedAbsolute => vector.path_or_inline_dv.clone(),
            DeletionVectorStorageType::PersistedRelative => log.relative_path_of(vector)?,
        };
        by_file
            .entry(locate(&path, root)?)
            .or_default()
            .push((number, vector));
    }
    for files in Vec::from_iter(by_file.keys()).chunks(FILES_AT_ONCE) {
        for (&file, content) in files.iter().zip(storage.fetch(files)?) {
            let content = content.ok_or_else(|| vacuumed(root, file))?;
            for &(number, vector) in &by_file[file] {
                rows[number] = log.decode_vector(vector, Some((file, content.clone())))?;
            }
        }
    }
    Ok(rows)
}
