//! A table that names nodes, as the seeds and the cleared list do. People type such tables, or export them.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BinaryArray, RecordBatch, StringArray};
use arrow::compute::cast;
use arrow::datatypes::DataType;
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::LogicalPlanBuilder;

use crate::cast::strict_cast;
use crate::engine::Engine;
use crate::error::{Error, Result, invalid};
use crate::graph::{IdType, Side};
use crate::job::Job;
use crate::source::{CsvSettings, Listing, PartitionKeys, Table, plain_name};
use crate::storage::{Location, Storage};
use crate::warnings::Warnings;

const COLUMN_NAMES: &str = "node side case_id until bad";

pub struct List {
    /// The job's key that names it.
    pub key: &'static str,
    /// Its key and its location, for messages.
    pub title: String,
    pub listing: Listing,
    table: Arc<Table>,
}

impl List {
    pub fn open(
        key: &'static str,
        location: &Location,
        job: &Job,
        storage: &Storage,
        engine: &Engine,
        warnings: &Warnings,
    ) -> Result<Self> {
        let csv = CsvSettings {
            scratch: Location::Local(job.local_scratch()),
            names_in_use: COLUMN_NAMES.into(),
            is_list: true,
        };
        let listing = Listing::new(
            storage,
            std::slice::from_ref(location),
            key,
            false,
            &csv,
            warnings,
        )?;
        engine.connect(storage, location);
        let keys = PartitionKeys::new(&listing.files, &|name| name == "side");
        let (table, unfinished) = listing.open(&listing.files, &keys, storage, engine.zone())?;
        for warning in unfinished {
            warnings.add(warning);
        }
        Ok(Self {
            key,
            title: format!("{key} {location}"),
            listing,
            table: Arc::new(table),
        })
    }

    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.table.columns.iter().map(|column| column.name.as_str())
    }

    /// The place of a column that will be read.
    pub fn column(&self, name: &str, warnings: &Warnings) -> Result<Option<usize>> {
        let exact = self
            .column_names()
            .position(|own| own.eq_ignore_ascii_case(name));
        let Some(place) =
            exact.or_else(|| self.column_names().position(|own| plain_name(own) == name))
        else {
            return Ok(None);
        };
        let data_type = self.use_column(place, warnings)?;
        if name == "node" && IdType::new(data_type).is_none() {
            return Err(invalid!(
                "{}: column node is {data_type}, but it must hold ids like those of src and dst",
                self.title
            ));
        }
        Ok(Some(place))
    }

    /// The type of the column at this place. It reports what is known to be wrong with that column.
    pub fn use_column(&self, place: usize, warnings: &Warnings) -> Result<&DataType> {
        let column = &self.table.columns[place];
        if let Some(conflict) = &column.conflict {
            return Err(invalid!("{}: {conflict}", self.title));
        }
        if let Some(caveat) = &column.caveat {
            warnings.add(caveat.clone());
        }
        Ok(&column.data_type)
    }

    /// The batches have the `columns` at these places, in that order.
    pub fn read(
        &self,
        columns: &[usize],
        engine: &Engine,
        mut visit: impl FnMut(RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let mut read = || {
            let source = provider_as_source(self.table.clone());
            let plan = LogicalPlanBuilder::scan("list", source, None)?
                .select(columns.to_vec())?
                .build()?;
            engine
                .batches(engine.start_alone(&plan)?)
                .try_for_each(|batch| visit(batch?))
        };
        read().map_err(|error| match error {
            Error::Invalid(_) => error.about(&self.title),
            other => other,
        })
    }
}

/// A list's `ids`, of which none is NULL, as keys in the graph's type of id.
pub fn node_keys(ids: &ArrayRef, wanted: &IdType) -> Result<ArrayRef> {
    let is_bytes = |data_type: &DataType| {
        data_type.is_binary() || matches!(data_type, DataType::FixedSizeBinary(_))
    };
    let misfit = |example: &str| {
        let own_type = if ids.data_type().is_string() {
            "text".into()
        } else {
            ids.data_type().to_string()
        };
        invalid!(
            "column node is {own_type}{example}, and does not fit src and dst, which are {}. Write it in their type",
            wanted.data_type
        )
    };
    if !ids.data_type().is_string() || wanted.data_type == DataType::Utf8 {
        // Bytes of another meaning would pass a cast, and then match nothing.
        if !ids.is_empty() && is_bytes(ids.data_type()) != is_bytes(&wanted.data_type) {
            return Err(misfit(""));
        }
        return wanted.keys("node", ids).map_err(|_| misfit(""));
    }
    let texts = as_texts(ids)?;
    let misfit_of = |text: &str| misfit(&format!(", such as {text}"));
    if is_bytes(&wanted.data_type) {
        let bytes = texts
            .iter()
            .flatten()
            .map(|text| from_hex(text).ok_or_else(|| misfit_of(text)));
        return wanted.keys(
            "node",
            &BinaryArray::from_iter_values(bytes.collect::<Result<Vec<_>>>()?),
        );
    }
    let mut numbers = Vec::new();
    for text in texts.iter().flatten() {
        // A column with gaps is often saved as floats.
        let whole = text
            .split_once('.')
            .filter(|(_, zeros)| zeros.bytes().all(|digit| digit == b'0') && zeros.len() < 3);
        let digits = whole.map_or(text, |(whole, _)| whole).trim();
        numbers.push(
            digits
                .parse::<i128>()
                .map_err(|_| misfit_of(text))?
                .to_string(),
        );
    }
    strict_cast(&StringArray::from(numbers), &wanted.key_type()).map_err(|_| misfit(""))
}

/// As a UUID or bytes are shown.
fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digits = text
        .strip_prefix("0x")
        .unwrap_or(text)
        .chars()
        .filter(|&character| character != '-');
    let values: Vec<u32> = digits
        .map(|digit| digit.to_digit(16))
        .collect::<Option<_>>()?;
    let (pairs, odd) = values.as_chunks();
    odd.is_empty().then(|| {
        pairs
            .iter()
            .map(|[high, low]| (16 * high + low) as u8)
            .collect()
    })
}

pub fn as_texts(values: &dyn Array) -> Result<StringArray> {
    Ok(cast(values, &DataType::Utf8)?.as_string().clone())
}

pub fn side(text: Option<&str>) -> Result<Side> {
    match text {
        Some(text) if text.eq_ignore_ascii_case("src") => Ok(Side::Src),
        Some(text) if text.eq_ignore_ascii_case("dst") => Ok(Side::Dst),
        other => Err(invalid!(
            "column side holds {}, but it must be src or dst",
            other.unwrap_or("NULL")
        )),
    }
}
