//! A folder to run the binary in, and small tables to run it on.

pub mod days;
pub mod delta;
pub mod lake;
pub mod payments;
pub mod s3_server;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::Arc;

pub use arrow::array::*;
pub use arrow::datatypes::{DataType, TimeUnit};
use arrow::util::display::array_value_to_string;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::properties::WriterProperties;
pub use serde_json::{Value, json};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// Flags for a job that reads the folder `in`.
pub const JOB: &str = "run --input in --output out/nodes.parquet";
pub const WITH_RULES: &str = "run --input in --output out/nodes.parquet --rules rules.sql";
pub const OTHER_TABLES: &str = "--output-edges out/edges.parquet --output-colors out/colors.parquet --output-rows out/rows.parquet";

pub fn integers(values: impl IntoIterator<Item = i64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(values))
}

pub fn floats(values: impl IntoIterator<Item = f64>) -> ArrayRef {
    Arc::new(Float64Array::from_iter_values(values))
}

pub fn flags(values: impl IntoIterator<Item = bool>) -> ArrayRef {
    Arc::new(BooleanArray::from_iter(values))
}

/// `NULL` stands for a null.
pub fn texts<S: AsRef<str>>(values: impl IntoIterator<Item = S>) -> ArrayRef {
    Arc::new(
        values
            .into_iter()
            .map(|text| Some(text).filter(|text| text.as_ref() != "NULL"))
            .collect::<StringArray>(),
    )
}

pub fn cast(values: ArrayRef, to: DataType) -> ArrayRef {
    arrow::compute::cast_with_options(
        &values,
        &to,
        &arrow::compute::CastOptions {
            safe: false,
            ..Default::default()
        },
    )
    .unwrap()
}

pub fn instants(values: &[&str]) -> ArrayRef {
    cast(
        texts(values),
        DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
    )
}

pub fn batch(columns: &[(&str, ArrayRef)]) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable(
        columns
            .iter()
            .map(|(name, values)| (name, values.clone(), true)),
    )
    .unwrap()
}

pub fn pairs(pairs: &[(i64, i64)]) -> RecordBatch {
    batch(&[
        ("src", integers(pairs.iter().map(|pair| pair.0))),
        ("dst", integers(pairs.iter().map(|pair| pair.1))),
    ])
}

pub fn with(table: RecordBatch, name: &str, values: ArrayRef) -> RecordBatch {
    let schema = table.schema();
    let columns = schema
        .fields()
        .iter()
        .map(|field| field.name().as_str())
        .zip(table.columns().iter().cloned());
    batch(&columns.chain([(name, values)]).collect::<Vec<_>>())
}

pub fn clique(nodes: std::ops::Range<i64>) -> Vec<(i64, i64)> {
    nodes
        .clone()
        .flat_map(|a| (a + 1..nodes.end).map(move |b| (a, b)))
        .collect()
}

/// Synthetic rows with hubs, repeats and self-loops: `src`, `dst`, a boolean `rare` and a `color`.
pub fn random_edges(seed: u64, rows: usize, nodes: i64) -> RecordBatch {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut ends =
        || integers((0..rows).map(|_| (nodes as f64 * random.f64().powi(2)) as i64 * 7 - 50));
    let (src, dst) = (ends(), ends());
    let rare = flags((0..rows).map(|_| random.u32(..20) == 0));
    let color = texts(
        (0..rows).map(|_| ["red", "green", "NULL", "NULL", "NULL", "NULL"][random.usize(..6)]),
    );
    batch(&[("src", src), ("dst", dst), ("rare", rare), ("color", color)])
}

pub struct Folder {
    folder: tempfile::TempDir,
    pub environment: Vec<(String, String)>,
}

impl Folder {
    pub fn new() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            environment: Vec::new(),
        }
    }

    pub fn with_input(table: &RecordBatch) -> Self {
        let folder = Self::new();
        folder.put("in/part.parquet", table);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn put(&self, name: &str, table: &RecordBatch) {
        self.put_in_groups(name, table, 1 << 17);
    }

    pub fn put_in_groups(&self, name: &str, table: &RecordBatch, rows: usize) {
        let properties = WriterProperties::builder()
            .set_max_row_group_row_count(Some(rows))
            .set_dictionary_enabled(table.num_rows() < 10_000);
        let mut writer =
            ArrowWriter::try_new(Vec::new(), table.schema(), Some(properties.build())).unwrap();
        writer.write(table).unwrap();
        self.write(name, writer.into_inner().unwrap());
    }

    pub fn reader(&self, name: &str) -> ParquetRecordBatchReaderBuilder<fs::File> {
        ParquetRecordBatchReaderBuilder::try_new(fs::File::open(self.path(name)).unwrap()).unwrap()
    }

    /// Each row as the named columns' values, with spaces between.
    pub fn rows(&self, name: &str, columns: &str) -> Vec<String> {
        let mut rows = Vec::new();
        for batch in self.reader(name).build().unwrap().map(Result::unwrap) {
            let columns: Vec<_> = columns
                .split(' ')
                .map(|column| batch.column_by_name(column).expect(column))
                .collect();
            let value = |column: &ArrayRef, row| {
                if column.is_null(row) {
                    "NULL".into()
                } else {
                    array_value_to_string(column, row).unwrap()
                }
            };
            rows.extend((0..batch.num_rows()).map(|row| {
                columns
                    .iter()
                    .map(|column| value(column, row))
                    .collect::<Vec<_>>()
                    .join(" ")
            }));
        }
        rows
    }

    pub fn nodes(&self) -> Vec<String> {
        self.rows("out/nodes.parquet", "node")
    }

    /// Each column as its name and type.
    pub fn columns(&self, name: &str) -> Vec<String> {
        self.reader(name)
            .schema()
            .fields()
            .iter()
            .map(|field| format!("{} {}", field.name(), field.data_type()))
            .collect()
    }

    /// All files under a folder, hidden ones too.
    pub fn files(&self, name: &str) -> Vec<String> {
        fn walk(path: &Path, root: &Path) -> Vec<String> {
            match fs::read_dir(path) {
                Ok(entries) => entries
                    .flatten()
                    .flat_map(|entry| walk(&entry.path(), root))
                    .collect(),
                Err(_) => path
                    .is_file()
                    .then(|| path.strip_prefix(root).unwrap().display().to_string())
                    .into_iter()
                    .collect(),
            }
        }
        let mut files = walk(&self.path(name), &self.path(name));
        files.sort();
        files
    }

    /// `arguments` are split at spaces. The environment is empty but for `self.environment`.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_huedense"));
        command
            .args(arguments.split_whitespace())
            .current_dir(self.folder.path())
            .env_clear();
        command
            .env("AWS_EC2_METADATA_DISABLED", "true")
            .env("HOME", self.folder.path())
            .env("TMPDIR", self.path("tmp"));
        command
            .envs(self.environment.iter().cloned())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn spawn(&self, arguments: &str) -> Child {
        self.command(arguments).spawn().unwrap()
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(self.spawn(arguments))
    }

    /// Runs `sql` as the rules over the folder `in`.
    pub fn run_rules(&self, sql: &str, arguments: &str) -> Run {
        self.write("rules.sql", sql);
        self.run(&format!("{WITH_RULES} {arguments}"))
    }
}

pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(child: Child) -> Self {
        let Output {
            status,
            stdout,
            stderr,
        } = child.wait_with_output().unwrap();
        Self {
            code: status.code(),
            stdout: String::from_utf8(stdout).unwrap(),
            stderr: String::from_utf8(stderr).unwrap(),
        }
    }

    /// The summary of a run that must have succeeded.
    #[track_caller]
    pub fn ok(&self) -> Value {
        assert_eq!(
            (self.code, self.stdout.lines().count()),
            (Some(0), 1),
            "{}",
            self.stderr
        );
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// Checks the exit code, and that both the log and the JSON line hold all the `words`.
    #[track_caller]
    pub fn fails(&self, code: i32, words: &[&str]) -> Value {
        assert_eq!(self.code, Some(code), "{}{}", self.stderr, self.stdout);
        let reply: Value = serde_json::from_str(&self.stdout).unwrap();
        for word in words {
            assert!(
                reply["error"].as_str().unwrap().contains(word) && self.stderr.contains(word),
                "no {word:?} in {reply}"
            );
        }
        reply
    }
}

/// Each color of the first group with its edges in the whole graph, as `name=edges`.
pub fn graph_colors(summary: &Value) -> String {
    let colors = summary["groups"][0]["colors"].as_array().unwrap().iter();
    colors
        .map(|color| {
            format!(
                "{}={}",
                color["color"].as_str().unwrap(),
                color["graph_edges"]
            )
        })
        .collect::<Vec<_>>()
        .join(" ")
}

#[track_caller]
pub fn assert_warns(summary: &Value, words: &str) {
    assert!(
        summary["warnings"].to_string().contains(words),
        "no {words:?} in {}",
        summary["warnings"]
    );
}

/// Waits for something that another process is about to do.
pub fn wait_until(what: &str, holds: impl Fn() -> bool) {
    let appears = (0..60_000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(2));
        holds()
    });
    assert!(appears, "gave up waiting until {what}");
}

pub fn signal(child: &Child, signal: i32) {
    // SAFETY: the process is this test's own child, and has not been waited for.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}
