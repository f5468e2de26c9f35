//! Decodes a Parquet footer, and repairs the faults that other readers pass over.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{FileMetaData, KeyValue, ParquetMetaData, ParquetMetaDataReader};
use parquet::schema::types::{SchemaDescPtr, SchemaDescriptor, Type};

use super::thrift::{self, Value};

/// The ids of fields in `parquet.thrift`, by the struct that they belong to.
mod id {
    pub mod file {
        pub const VERSION: i16 = 1;
        pub const SCHEMA: i16 = 2;
        pub const ROWS: i16 = 3;
        pub const ROW_GROUPS: i16 = 4;
        pub const PROPERTIES: i16 = 5;
        pub const COLUMN_ORDERS: i16 = 7;
    }
    pub mod property {
        pub const KEY: i16 = 1;
    }
    pub mod element {
        pub const PHYSICAL_TYPE: i16 = 1;
        pub const NAME: i16 = 4;
        pub const CHILDREN: i16 = 5;
        /// The converted type, scale, precision and logical type.
        pub const ANNOTATIONS: [i16; 4] = [6, 7, 8, 10];
        pub const FIELD_ID: i16 = 9;
    }
    pub mod row_group {
        pub const CHUNKS: i16 = 1;
        pub const BYTES: i16 = 2;
        pub const ROWS: i16 = 3;
    }
    pub mod chunk {
        pub const OFFSET: i16 = 2;
        pub const METADATA: i16 = 3;
    }
    pub mod metadata {
        pub const ENCODINGS: i16 = 2;
        /// The type, codec, number of values, both sizes, and the offsets of the data and dictionary pages.
        pub const NUMBERS: [i16; 7] = [1, 4, 5, 6, 7, 9, 11];
        pub const STATISTICS: i16 = 12;
    }
    pub mod statistics {
        /// The deprecated pair, then the present one.
        pub const BOUNDS: [i16; 4] = [1, 2, 5, 6];
        pub const NULLS: i16 = 3;
    }
}

pub struct Footer {
    pub metadata: ParquetMetaData,
    /// What a reader of the file's own footer would stumble over.
    pub fault: Option<String>,
    /// The leaf columns whose annotation is invalid, and why. `metadata` has them without it.
    pub invalid_leaves: BTreeMap<usize, String>,
}

/// Runs a part of the Parquet or Arrow library that panics on input that it does not expect.
pub fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result,
        Err(_) => Err(ParquetError::General("it cannot be decoded".into())),
    }
}

impl Footer {
    pub fn decode(bytes: &[u8], file_size: u64) -> Result<Self> {
        let mut footer = match decode_strictly(bytes) {
            Ok(metadata) => Self {
                metadata,
                fault: None,
                invalid_leaves: BTreeMap::new(),
            },
            Err(error) => Self::decode_essentials(bytes, &error).ok_or(error)?,
        };
        footer.count_rows()?;
        footer.drop_false_dictionaries()?;
        footer.check_offsets(file_size)?;
        Ok(footer)
    }

    /// Threads share a file by ranges of bytes, so a row group that starts outside the file would be read by none.
    fn check_offsets(&self, file_size: u64) -> Result<()> {
        let groups = self
            .metadata
            .row_groups()
            .iter()
            .filter(|group| group.num_rows() > 0);
        for chunk in groups.flat_map(|group| group.columns()) {
            let start = chunk
                .dictionary_page_offset()
                .unwrap_or(chunk.data_page_offset());
            if !(0..file_size as i64).contains(&start) || chunk.compressed_size() < 0 {
                return Err(ParquetError::General(format!(
                    "column {} lies outside the file",
                    chunk.column_path()
                )));
            }
        }
        Ok(())
    }

    /// Decodes only what is needed to read the rows, so that a fault anywhere else does no harm.
    fn decode_essentials(bytes: &[u8], error: &ParquetError) -> Option<Self> {
        let mut file = Value::decode(bytes)?;
        let invalid_leaves = strip_invalid_annotations(file.items_mut(id::file::SCHEMA));
        keep_essentials(&mut file, Statistics::Keep);
        let mut decoded = decode_strictly(&file.encode());
        if decoded.is_err() {
            keep_essentials(&mut file, Statistics::Drop);
            decoded = decode_strictly(&file.encode());
        }
        Some(Self {
            metadata: decoded.ok()?,
            fault: Some(error.to_string()),
            invalid_leaves,
        })
    }

    /// Some writers leave the file's own count at zero, and the library then reads no rows.
    fn count_rows(&mut self) -> Result<()> {
        let mut rows: i64 = 0;
        for group in self.metadata.row_groups() {
            match rows.checked_add(group.num_rows()) {
                Some(sum) if sum >= rows => rows = sum,
                _ => {
                    return Err(ParquetError::General(
                        "a row group has an impossible number of rows".into(),
                    ));
                }
            }
        }
        let file = self.metadata.file_metadata();
        if rows != file.num_rows() {
            self.fault = Some(format!(
                "it counts {} rows, but its row groups hold {rows}",
                file.num_rows()
            ));
            self.metadata = rebuilt(&self.metadata, rows, file.schema_descr_ptr());
        }
        Ok(())
    }

    /// Some writers say "no dictionary page" with an offset of zero, where the library would look for one.
    fn drop_false_dictionaries(&mut self) -> Result<()> {
        let groups = self.metadata.row_groups();
        let mut chunks = groups
            .iter()
            .filter(|group| group.num_rows() > 0)
            .flat_map(|group| group.columns());
        if !chunks.any(|chunk| chunk.dictionary_page_offset() == Some(0)) {
            return Ok(());
        }
        let mut groups = groups.to_vec();
        for chunk in groups.iter_mut().flat_map(|group| group.columns_mut()) {
            if chunk.dictionary_page_offset() == Some(0) {
                *chunk = chunk
                    .clone()
                    .into_builder()
                    .set_dictionary_page_offset(None)
                    .build()?;
            }
        }
        self.metadata = ParquetMetaData::new(self.metadata.file_metadata().clone(), groups);
        self.fault = Some("it puts a dictionary page at offset 0".into());
        Ok(())
    }
}

/// The same footer with other top-level `columns`, which must have the same leaves in the same order.
pub fn with_columns(
    metadata: &ParquetMetaData,
    columns: Vec<Arc<Type>>,
) -> Result<ParquetMetaData> {
    Ok(rebuilt(
        metadata,
        metadata.file_metadata().num_rows(),
        schema_of(columns)?.into(),
    ))
}

pub fn schema_of(columns: Vec<Arc<Type>>) -> Result<SchemaDescriptor> {
    Ok(SchemaDescriptor::new(
        Type::group_type_builder("schema")
            .with_fields(columns)
            .build()?
            .into(),
    ))
}

/// As [`with_columns`], and without the writer's Arrow schema, which knows the columns by their old names.
pub fn with_other_names(
    metadata: &ParquetMetaData,
    columns: Vec<Arc<Type>>,
) -> Result<ParquetMetaData> {
    let rows = metadata.file_metadata().num_rows();
    Ok(rebuilt_with(
        metadata,
        rows,
        schema_of(columns)?.into(),
        None,
    ))
}

fn rebuilt(metadata: &ParquetMetaData, rows: i64, schema: SchemaDescPtr) -> ParquetMetaData {
    let properties = metadata.file_metadata().key_value_metadata().cloned();
    rebuilt_with(metadata, rows, schema, properties)
}

fn rebuilt_with(
    metadata: &ParquetMetaData,
    rows: i64,
    schema: SchemaDescPtr,
    properties: Option<Vec<KeyValue>>,
) -> ParquetMetaData {
    let old = metadata.file_metadata();
    let new = FileMetaData::new(
        old.version(),
        rows,
        old.created_by().map(String::from),
        properties,
        schema,
        old.column_orders().cloned(),
    );
    ParquetMetaData::new(new, metadata.row_groups().to_vec())
}

fn decode_strictly(bytes: &[u8]) -> Result<ParquetMetaData> {
    without_panic(|| ParquetMetaDataReader::decode_metadata(bytes))
}

#[derive(Clone, Copy, PartialEq)]
enum Statistics {
    Keep,
    Drop,
}

fn keep_essentials(file: &mut Value, statistics: Statistics) {
    file.retain_fields(|field, _| match field {
        id::file::VERSION
        | id::file::SCHEMA
        | id::file::ROWS
        | id::file::ROW_GROUPS
        | id::file::PROPERTIES => true,
        id::file::COLUMN_ORDERS => statistics == Statistics::Keep,
        _ => false,
    });
    if let Some(properties) = file.field_mut(id::file::PROPERTIES) {
        let key = Value::text(ARROW_SCHEMA_META_KEY);
        let mut kept = Vec::new();
        if let Value::List { items, .. } = properties {
            kept.extend(
                items
                    .iter()
                    .filter(|item| item.field(id::property::KEY) == Some(&key))
                    .cloned(),
            );
        }
        *properties = Value::List {
            item_kind: thrift::STRUCT,
            items: kept,
        };
    }
    for group in file.items_mut(id::file::ROW_GROUPS) {
        group.retain_fields(|field, _| {
            matches!(
                field,
                id::row_group::CHUNKS | id::row_group::BYTES | id::row_group::ROWS
            )
        });
        for chunk in group.items_mut(id::row_group::CHUNKS) {
            chunk
                .retain_fields(|field, _| matches!(field, id::chunk::OFFSET | id::chunk::METADATA));
            if let Some(metadata) = chunk.field_mut(id::chunk::METADATA) {
                keep_essentials_of_chunk(metadata, statistics);
            }
        }
    }
}

fn keep_essentials_of_chunk(metadata: &mut Value, statistics: Statistics) {
    metadata.retain_fields(|field, value| match field {
        id::metadata::ENCODINGS => true,
        id::metadata::STATISTICS => {
            statistics == Statistics::Keep && matches!(value, Value::Struct(_))
        }
        _ => id::metadata::NUMBERS.contains(&field) && value.is_integer(),
    });
    // The field is required, but each page names its own encoding.
    if let Some(encodings) = metadata.field_mut(id::metadata::ENCODINGS) {
        *encodings = Value::List {
            item_kind: thrift::I32,
            items: Vec::new(),
        };
    }
    if let Some(statistics) = metadata.field_mut(id::metadata::STATISTICS) {
        statistics.retain_fields(|field, value| match field {
            id::statistics::NULLS => value.is_integer(),
            _ => id::statistics::BOUNDS.contains(&field) && value.is_binary(),
        });
    }
}

/// One leaf with an annotation that its physical type cannot have makes the library refuse the whole schema.
fn strip_invalid_annotations(elements: &mut [Value]) -> BTreeMap<usize, String> {
    let mut invalid = BTreeMap::new();
    let mut leaf = 0;
    for element in elements.iter_mut().skip(1) {
        element.retain_fields(|field, value| field != id::element::FIELD_ID || value.is_integer());
        let has_children = element
            .field(id::element::CHILDREN)
            .is_some_and(|count| *count != Value::integer(0));
        if has_children || element.field(id::element::PHYSICAL_TYPE).is_none() {
            continue;
        }
        if let Err(error) = check_leaf(element) {
            element.retain_fields(|field, _| !id::element::ANNOTATIONS.contains(&field));
            invalid.insert(leaf, error.to_string());
        }
        leaf += 1;
    }
    invalid
}

/// Decodes a schema of this leaf alone.
fn check_leaf(leaf: &Value) -> Result<()> {
    let root = Value::Struct(vec![
        (id::element::NAME, Value::text("schema")),
        (id::element::CHILDREN, Value::integer(1)),
    ]);
    let elements = Value::List {
        item_kind: thrift::STRUCT,
        items: vec![root, leaf.clone()],
    };
    let file = Value::Struct(vec![(id::file::SCHEMA, elements)]);
    without_panic(|| ParquetMetaDataReader::decode_schema(&file.encode()).map(drop))
}
