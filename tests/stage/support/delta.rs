//! Writes Delta Lake logs by hand, for what the system tests' writer cannot make.

use super::*;

/// Starts a bitmap in the protocol's portable form.
const VECTOR_MAGIC: u32 = 1_681_511_377;
/// Starts a Roaring bitmap that has no runs.
const ROARING_COOKIE: u32 = 12_346;
const Z85: &[u8] =
    b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";

pub struct DeltaTable<'a> {
    pub folder: &'a Folder,
    pub root: &'a str,
}

impl DeltaTable<'_> {
    pub fn commit(&self, version: u64, actions: &[Value]) {
        let lines: String = actions.iter().map(|action| format!("{action}\n")).collect();
        let name = format!("{}/_delta_log/{version:020}.json", self.root);
        self.folder.write(&name, lines);
    }

    /// Writes a file in row groups of two, and returns the action that adds it.
    pub fn add(&self, name: &str, rows: &RecordBatch) -> Value {
        let path = format!("{}/{name}", self.root);
        self.folder.put_in_groups(&path, rows, 2);
        json!({"add": {
            "path": name.replace('%', "%25").replace(' ', "%20"),
            "size": self.folder.bytes(&path).len(),
            "partitionValues": {},
            "modificationTime": 0,
            "dataChange": true,
        }})
    }
}

pub fn with_key(mut add: Value, key: &str, value: Value) -> Value {
    add["add"][key] = value;
    add
}

pub fn remove(add: &Value) -> Value {
    json!({"remove": {"path": add["add"]["path"], "dataChange": true}})
}

pub fn protocol(features: &[&str]) -> Value {
    json!({"protocol": {
        "minReaderVersion": 3,
        "minWriterVersion": 7,
        "readerFeatures": features,
        "writerFeatures": features,
    }})
}

pub fn field(name: &str, data_type: impl Into<Value>) -> Value {
    json!({"name": name, "type": data_type.into(), "nullable": true, "metadata": {}})
}

pub fn struct_of(fields: &[Value]) -> Value {
    json!({"type": "struct", "fields": fields})
}

pub fn schema(fields: &[Value], partitions: &[&str], settings: Value) -> Value {
    json!({"metaData": {
        "id": "table",
        "format": {"provider": "parquet", "options": {}},
        "schemaString": struct_of(fields).to_string(),
        "partitionColumns": partitions,
        "configuration": settings,
    }})
}

/// An inline deletion vector, for a few sorted rows.
pub fn vector(rows: &[u16]) -> Value {
    let mut bytes = VECTOR_MAGIC.to_le_bytes().to_vec();
    // One bitmap, for the high bits 0. It has one container, for the middle bits 0, at offset 16.
    bytes.extend(1u64.to_le_bytes());
    for word in [0, ROARING_COOKIE, 1, (rows.len() as u32 - 1) << 16, 16] {
        bytes.extend(word.to_le_bytes());
    }
    bytes.extend(rows.iter().flat_map(|row| row.to_le_bytes()));
    let size = bytes.len();
    bytes.resize(size.next_multiple_of(4), 0);
    let mut text = String::new();
    for word in bytes.as_chunks::<4>().0 {
        for place in (0..5).rev() {
            let digit = u32::from_be_bytes(*word) / 85u32.pow(place) % 85;
            text.push(Z85[digit as usize].into());
        }
    }
    json!({"storageType": "i", "pathOrInlineDv": text, "sizeInBytes": size, "cardinality": rows.len()})
}
