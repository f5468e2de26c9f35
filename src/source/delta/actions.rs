//! Reads the `add` and `remove` actions in the batches that the kernel makes of a log.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{Array, AsArray, RecordBatch, StructArray};
use arrow::datatypes::{Int32Type, Int64Type};
use delta_kernel::actions::deletion_vector::DeletionVectorDescriptor;
use delta_kernel::schema::{
    DataType, MapType, MetadataColumnSpec, SchemaRef, StructField, StructType,
};
use delta_kernel::{KernelError, KernelResult};

/// The column in which the kernel names the commit file that a row is from.
const COMMIT_FILE: &str = "_file";

pub struct Action<'a> {
    /// The file of the log that holds it. `None` for any part of the checkpoint.
    pub commit: Option<&'a str>,
    /// A URI, as the log has it.
    pub path: &'a str,
    pub vector: Option<DeletionVectorDescriptor>,
    /// `None` for a `remove`.
    pub added: Option<Added>,
}

pub struct Added {
    pub size: u64,
    /// By physical name, without those that are NULL.
    pub partition_values: BTreeMap<String, String>,
}

/// The few fields that are read of a commit, and of a checkpoint. Statistics would take most of the time.
pub fn schemas() -> KernelResult<[SchemaRef; 2]> {
    let text = |name: &str| StructField::nullable(name, DataType::STRING);
    let vector = StructField::nullable(
        "deletionVector",
        StructType::try_new([
            text("storageType"),
            text("pathOrInlineDv"),
            StructField::nullable("offset", DataType::INTEGER),
            StructField::nullable("sizeInBytes", DataType::INTEGER),
            StructField::nullable("cardinality", DataType::LONG),
        ])?,
    );
    let add = StructType::try_new([
        text("path"),
        StructField::nullable(
            "partitionValues",
            MapType::new(DataType::STRING, DataType::STRING, true),
        ),
        StructField::nullable("size", DataType::LONG),
        vector.clone(),
    ])?;
    let remove = StructType::try_new([text("path"), vector])?;
    let actions = StructType::try_new([
        StructField::nullable("add", add),
        StructField::nullable("remove", remove),
    ])?;
    let of_commit = actions.add_metadata_column(COMMIT_FILE, MetadataColumnSpec::FilePath)?;
    Ok([of_commit, actions].map(Arc::new))
}

/// The `batch` has one of the [`schemas`].
pub fn read(batch: &RecordBatch) -> KernelResult<Vec<Action<'_>>> {
    let commits = batch
        .column_by_name(COMMIT_FILE)
        .map(|files| files.as_string::<i32>());
    let mut actions = Vec::new();
    for name in ["add", "remove"] {
        let fields = batch[name].as_struct();
        for row in (0..batch.num_rows()).filter(|&row| is_present(fields, "path", row)) {
            actions.push(Action {
                commit: commits.map(|files| files.value(row)),
                path: fields["path"].as_string::<i32>().value(row),
                vector: vector(fields["deletionVector"].as_struct(), row)?,
                added: (name == "add").then(|| added(fields, row)).transpose()?,
            });
        }
    }
    Ok(actions)
}

fn added(fields: &StructArray, row: usize) -> KernelResult<Added> {
    let entries = required(fields, "partitionValues", row)?.as_map();
    let [keys, values] = [entries.keys(), entries.values()].map(|texts| texts.as_string::<i32>());
    let offsets = entries.value_offsets();
    let own = (offsets[row] as usize..offsets[row + 1] as usize).filter(|&at| values.is_valid(at));
    Ok(Added {
        size: required(fields, "size", row)?
            .as_primitive::<Int64Type>()
            .value(row)
            .max(0) as u64,
        partition_values: own
            .map(|at| (keys.value(at).into(), values.value(at).into()))
            .collect(),
    })
}

fn vector(fields: &StructArray, row: usize) -> KernelResult<Option<DeletionVectorDescriptor>> {
    if !is_present(fields, "storageType", row) {
        return Ok(None);
    }
    let text = |name| required(fields, name, row).map(|texts| texts.as_string::<i32>().value(row));
    let offsets = fields["offset"].as_primitive::<Int32Type>();
    // The kernel's own constructor would refuse a path with no scheme.
    Ok(Some(DeletionVectorDescriptor {
        storage_type: text("storageType")?.parse()?,
        path_or_inline_dv: text("pathOrInlineDv")?.into(),
        offset: offsets.is_valid(row).then(|| offsets.value(row)),
        size_in_bytes: required(fields, "sizeInBytes", row)?
            .as_primitive::<Int32Type>()
            .value(row),
        cardinality: required(fields, "cardinality", row)?
            .as_primitive::<Int64Type>()
            .value(row),
    }))
}

/// As for the kernel, a struct whose `key` field is NULL is not there.
fn is_present(fields: &StructArray, key: &str, row: usize) -> bool {
    fields.is_valid(row) && fields[key].is_valid(row)
}

/// A field that has a value in this `row`.
fn required<'a>(fields: &'a StructArray, name: &str, row: usize) -> KernelResult<&'a dyn Array> {
    match &fields[name] {
        column if column.is_valid(row) => Ok(column.as_ref()),
        _ => Err(KernelError::Generic(format!("an action lacks its {name}"))),
    }
}
