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

    /// A checkpoint in the protocol's second form, which may be JSON, and the hint that names it.
    pub fn checkpoint(&self, version: u64, actions: &[Value]) {
        let about = json!({"checkpointMetadata": {"version": version}});
        let lines: String = actions
            .iter()
            .chain([&about])
            .map(|action| format!("{action}\n"))
            .collect();
        let log = format!("{}/_delta_log", self.root);
        self.folder.write(
            &format!("{log}/{version:020}.checkpoint.00000000-0000-0000-0000-000000000001.json"),
            lines,
        );
        self.folder.write(
            &format!("{log}/_last_checkpoint"),
            json!({"version": version, "size": 1}).to_string(),
        );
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

/// A few sorted rows, as a deletion vector stores them.
fn bitmap(rows: &[u16]) -> Vec<u8> {
    let mut bytes = VECTOR_MAGIC.to_le_bytes().to_vec();
    // One bitmap, for the high bits 0. It has one container, for the middle bits 0, at offset 16.
    bytes.extend(1u64.to_le_bytes());
    for word in [0, ROARING_COOKIE, 1, (rows.len() as u32 - 1) << 16, 16] {
        bytes.extend(word.to_le_bytes());
    }
    bytes.extend(rows.iter().flat_map(|row| row.to_le_bytes()));
    bytes
}

/// The content of a file that holds one deletion vector, and that vector's entry for the log, by its absolute `path`.
pub fn vector_file(rows: &[u16], path: &str) -> (Vec<u8>, Value) {
    let bytes = bitmap(rows);
    // CRC-32, a bit at a time.
    let step = |sum: u32, _| {
        if sum & 1 == 1 {
            sum >> 1 ^ 0xedb8_8320
        } else {
            sum >> 1
        }
    };
    let checksum = !(bytes.iter()).fold(u32::MAX, |sum, &byte| {
        (0..8).fold(sum ^ u32::from(byte), step)
    });
    let content = [
        &[1][..],
        &(bytes.len() as u32).to_be_bytes(),
        &bytes,
        &checksum.to_be_bytes(),
    ]
    .concat();
    let entry = json!({"storageType": "p", "pathOrInlineDv": path, "offset": 1, "sizeInBytes": bytes.len(), "cardinality": rows.len()});
    (content, entry)
}

/// An inline deletion vector.
pub fn vector(rows: &[u16]) -> Value {
    let mut bytes = bitmap(rows);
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
