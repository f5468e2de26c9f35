//! Hive partitions: the `key=value` folders above a file.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow::array::{ArrayRef, StringArray};
use arrow::datatypes::{DataType, TimeUnit};
use arrow::error::ArrowError;
use chrono::{NaiveDate, NaiveDateTime, Timelike};
use percent_encoding::percent_decode_str;

use super::listed::Listed;

use crate::cast::strict_cast;

/// NULL as most writers spell it.
const HIVE_NULL: &str = "__HIVE_DEFAULT_PARTITION__";
/// NULL as older versions of DuckDB spell it. Among text, other writers mean the word itself.
const BARE_NULL: &str = "NULL";
/// These can be values only of text.
const NULLS_UNLESS_TEXT: [&str; 3] = [BARE_NULL, "null", ""];
/// Months, days and hours are padded to two digits. Any longer number with a leading zero is a code, and so text.
const CALENDAR_DIGITS: usize = 2;
const DATE_LENGTH: usize = "2026-03-05".len();
const TIMESTAMP_FORMATS: [&str; 2] = ["%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%dT%H:%M:%S%.f"];

pub struct Partition {
    pub key: String,
    pub value: Option<String>,
    /// The folder was named in the job. It then only fills in for a column that the file lacks.
    pub is_named: bool,
}

impl Partition {
    /// Whether the folder's name alone leaves open if the value is NULL or text.
    pub fn is_bare_null(&self) -> bool {
        self.value.as_deref() == Some(BARE_NULL)
    }
}

/// How folders write an integer with leading zeros.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Padding {
    /// Each has at least this many digits.
    Digits(usize),
    /// Some have leading zeros and others lack them, so the number does not tell its text.
    Uneven,
}

/// A file's partitions, the innermost first.
pub fn of(listed: &Listed) -> Vec<Partition> {
    if let Some(logged) = &listed.logged_partitions {
        let partition = |(key, value): &(String, Option<String>)| Partition {
            key: key.clone(),
            value: value.clone(),
            is_named: false,
        };
        return logged.iter().map(partition).collect();
    }
    let mut folders = listed.file.location.names();
    folders.pop();
    let mut partitions = Vec::new();
    for (depth, folder) in folders.iter().enumerate().rev() {
        if let Some((key, value)) = split(folder) {
            partitions.push(Partition {
                key,
                value,
                is_named: depth < listed.named_depth,
            });
        }
    }
    partitions
}

pub fn is_partition(folder: &str) -> bool {
    split(folder).is_some()
}

fn split(folder: &str) -> Option<(String, Option<String>)> {
    let (key, value) = folder.split_once('=')?;
    if key.is_empty() {
        return None;
    }
    let value = if value == HIVE_NULL {
        None
    } else {
        Some(unescape(value))
    };
    Some((unescape(key), value))
}

fn unescape(text: &str) -> String {
    percent_decode_str(text)
        .decode_utf8()
        .map_or_else(|_| text.to_owned(), String::from)
}

/// The folders' `values` as a column of `data_type`.
pub fn parse<'a>(
    values: impl IntoIterator<Item = Option<&'a str>>,
    data_type: &DataType,
) -> Result<ArrayRef, ArrowError> {
    let is_text = data_type.is_string() || *data_type == DataType::BinaryView;
    let is_value = |text: &&str| is_text || !NULLS_UNLESS_TEXT.contains(text);
    let texts: StringArray = values
        .into_iter()
        .map(|value| value.filter(is_value))
        .collect();
    strict_cast(&texts, data_type)
}

/// What a folder's value looks like.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Form {
    Integer,
    Boolean,
    Date,
    WallClock,
    Instant,
    Text,
}

fn form(value: &str) -> Form {
    if let Ok(number) = value.parse::<i64>()
        && (value == number.to_string() || value == format!("{number:0CALENDAR_DIGITS$}"))
    {
        return Form::Integer;
    }
    if value.eq_ignore_ascii_case("true") || value.eq_ignore_ascii_case("false") {
        return Form::Boolean;
    }
    if value.len() == DATE_LENGTH && value.parse::<NaiveDate>().is_ok() {
        return Form::Date;
    }
    match timestamp(value) {
        Some((_, "")) => Form::WallClock,
        Some((_, offset)) if offset == "Z" || offset.starts_with(['+', '-']) => Form::Instant,
        _ => Form::Text,
    }
}

/// The date and time at the start of `value`, and the rest.
fn timestamp(value: &str) -> Option<(NaiveDateTime, &str)> {
    TIMESTAMP_FORMATS
        .iter()
        .find_map(|format| NaiveDateTime::parse_and_remainder(value, format).ok())
}

/// The values of one key, over all folders of a listing.
#[derive(Clone, Default)]
pub struct FolderValues {
    texts: BTreeSet<String>,
    forms: BTreeSet<Form>,
    /// Some folder lies under a path in the job, and is not a part of that path.
    is_listed: bool,
    has_hive_null: bool,
    /// They are integers, dates or else text, whatever type the files give the column.
    is_plain: bool,
}

impl FolderValues {
    fn add(&mut self, text: String) {
        if !self.texts.contains(&text) && !NULLS_UNLESS_TEXT.contains(&text.as_str()) {
            self.forms.insert(form(&text));
            self.texts.insert(text);
        }
    }

    /// The value of one of the folders. `NULL` is NULL, unless the writer is seen to have another word for that.
    pub fn value_of(&self, partition: Partition) -> Option<String> {
        if partition.is_bare_null() && !self.has_hive_null {
            None
        } else {
            partition.value
        }
    }

    /// The type that the values have by their looks.
    pub fn data_type(&self, zone: &Arc<str>) -> DataType {
        let forms: Vec<Form> = self.forms.iter().copied().collect();
        let data_type = match forms[..] {
            [Form::Integer] => DataType::Int64,
            [Form::Date] => DataType::Date32,
            _ if self.is_plain => DataType::Utf8View,
            [Form::Boolean] => DataType::Boolean,
            [Form::WallClock] => DataType::Timestamp(self.time_unit(), None),
            [Form::Instant] => DataType::Timestamp(self.time_unit(), Some(zone.clone())),
            _ => DataType::Utf8View,
        };
        if self.all_have_type(&data_type) {
            data_type
        } else {
            DataType::Utf8View
        }
    }

    fn time_unit(&self) -> TimeUnit {
        let mut times = self.texts.iter().filter_map(|text| timestamp(text));
        if times.any(|(time, _)| time.nanosecond() % 1_000 != 0) {
            TimeUnit::Nanosecond
        } else {
            TimeUnit::Microsecond
        }
    }

    /// Whether the column keeps the type that files give it.
    pub fn can_take_type(&self, stored: &DataType) -> bool {
        self.all_have_type(stored) && !(self.is_plain && self.is_listed)
    }

    fn all_have_type(&self, data_type: &DataType) -> bool {
        let has_times =
            self.forms.contains(&Form::WallClock) || self.forms.contains(&Form::Instant);
        match data_type {
            // Older writers leave the mark for text off their strings, so bytes say no more than NULL does.
            DataType::Null | DataType::BinaryView => false,
            // The cast would drop the time of day.
            DataType::Date32 if has_times => false,
            _ => parse(self.texts.iter().map(|text| Some(text.as_str())), data_type).is_ok(),
        }
    }

    /// False if a file that stores the column as `data_type` knows its values better than the folder's name does.
    pub fn can_spell(&self, data_type: &DataType) -> bool {
        match data_type {
            // A time with no offset is in the writer's zone, which is unknown.
            DataType::Timestamp(_, Some(_)) => self.forms.iter().all(|&form| form == Form::Instant),
            DataType::FixedSizeBinary(_) | DataType::Duration(_) | DataType::Interval(_) => false,
            other => !other.is_nested(),
        }
    }

    /// `None` if no value has a leading zero.
    pub fn padding(&self) -> Option<Padding> {
        let digits = self
            .texts
            .iter()
            .find(|text| text.len() > 1 && text.starts_with('0'))?
            .len();
        let is_padded = |text: &String| match text.parse::<i64>() {
            Ok(number) if number < 0 => *text == number.to_string(),
            Ok(number) => *text == format!("{number:0digits$}"),
            Err(_) => false,
        };
        Some(if self.texts.iter().all(is_padded) {
            Padding::Digits(digits)
        } else {
            Padding::Uneven
        })
    }
}

/// A table's partition keys, by their names in lower case.
#[derive(Clone, Default)]
pub struct PartitionKeys {
    keys: BTreeMap<String, FolderValues>,
    no_values: FolderValues,
}

impl PartitionKeys {
    /// `is_in_rules` tells whether the rules name a column.
    pub fn new(files: &[Listed], is_in_rules: &dyn Fn(&str) -> bool) -> Self {
        let mut keys: BTreeMap<String, FolderValues> = BTreeMap::new();
        for partition in files.iter().flat_map(of) {
            let values = keys.entry(partition.key.to_lowercase()).or_default();
            values.is_listed |= !partition.is_named;
            match partition.value {
                Some(text) => values.add(text),
                None => values.has_hive_null = true,
            }
        }
        for (key, values) in &mut keys {
            // A folder such as valid=true in the job's own path must not become a color of every row unasked.
            if values.forms.contains(&Form::Boolean) && !values.is_listed && !is_in_rules(key) {
                values.is_plain = true;
            }
        }
        Self {
            keys,
            no_values: FolderValues::default(),
        }
    }

    /// Makes the keys that `is_chosen` picks integers, dates or else text, and returns their names.
    pub fn make_plain(&mut self, is_chosen: &dyn Fn(&str) -> bool) -> Vec<String> {
        let mut names = Vec::new();
        for (key, values) in self.keys.iter_mut().filter(|(key, _)| is_chosen(key)) {
            values.is_plain = true;
            names.push(key.clone());
        }
        names
    }

    pub fn is_partitioned(&self) -> bool {
        self.keys.values().any(|values| values.is_listed)
    }

    pub(super) fn is_listed(&self, key: &str) -> bool {
        self.values(key).is_listed
    }

    pub(super) fn values(&self, key: &str) -> &FolderValues {
        self.keys
            .get(&key.to_lowercase())
            .unwrap_or(&self.no_values)
    }
}

#[cfg(test)]
mod tests {
    use arrow::array::AsArray;
    use arrow::datatypes::{Int64Type, TimestampMicrosecondType};
    use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

    use super::*;
    use crate::text::tests::random_text;

    const PIECES: [&str; 24] = [
        "=",
        "%",
        "%3D",
        "%ff",
        "0",
        "1",
        "9",
        "-",
        "+",
        ":",
        " ",
        "T",
        "Z",
        ".",
        "2026-03-05",
        "10:00:00",
        "23:59:60",
        "+01:00",
        "true",
        "NULL",
        "null",
        "å",
        "99999999999999999999",
        "0000",
    ];

    fn values(texts: &[String]) -> FolderValues {
        let mut values = FolderValues::default();
        for text in texts {
            values.add(text.clone());
        }
        values
    }

    #[test]
    fn an_escaped_key_and_value_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5_000 {
            let key = format!("k{}", random_text(&mut random, &PIECES, 3));
            let value = random_text(&mut random, &PIECES, 4);
            let escape = |text| utf8_percent_encode(text, NON_ALPHANUMERIC);
            let folder = format!("{}={}", escape(&key), escape(&value));
            assert_eq!(split(&folder), Some((key.clone(), Some(value.clone()))));
        }
    }

    #[test]
    fn any_folders_have_a_type_that_holds_them_and_integers_keep_their_text() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut padded = 0;
        for _ in 0..20_000 {
            let folders = (0..random.usize(1..3))
                .map(|_| format!("k={}", random_text(&mut random, &PIECES, 4)));
            let texts: Vec<String> = folders.filter_map(|folder| split(&folder)?.1).collect();
            let values = values(&texts);
            let column = parse(
                texts.iter().map(|text| Some(text.as_str())),
                &values.data_type(&"+00:00".into()),
            );
            let column = column.unwrap();
            let Some(numbers) = column.as_primitive_opt::<Int64Type>() else {
                continue;
            };
            let digits = match values.padding() {
                None => 0,
                Some(Padding::Digits(digits)) => digits,
                Some(Padding::Uneven) => continue,
            };
            padded += usize::from(digits > 0);
            for (number, text) in numbers.iter().zip(&texts) {
                assert!(
                    number.is_none_or(|number| format!("{number:0digits$}") == *text),
                    "{texts:?}"
                );
            }
        }
        assert!(padded > 0);
    }

    #[test]
    fn timestamps_from_year_1_to_9999_come_back() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..1_000 {
            let micros = random.i64(-62_135_596_800_000_000..253_402_300_800_000_000);
            let time = chrono::DateTime::from_timestamp_micros(micros).unwrap();
            for format in ["%F %T%.6f", "%FT%T%.9fZ", "%F %T%.f+00", "%F %T%.f%:z"] {
                let text = time.format(format).to_string();
                let data_type = values(std::slice::from_ref(&text)).data_type(&"Asia/Tokyo".into());
                let column = parse([Some(text.as_str())], &data_type).unwrap();
                assert_eq!(
                    column.as_primitive::<TimestampMicrosecondType>().value(0),
                    micros,
                    "{text}"
                );
            }
        }
    }
}
