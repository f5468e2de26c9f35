//! Chooses a column's type from the types that its files give it, and from what they hold.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use arrow::datatypes::{DataType, TimeUnit};
use parquet::file::statistics::Statistics;

use super::file::ParquetFile;
use super::nulls::{is_leaf_all_null, is_nested_column_all_null};
use super::types::{complete, leaves, map_leaves, normalize, widen};
use crate::error::{Result, invalid};

/// A float holds every integer up to this size.
const FLOAT_EXACT_LIMIT: i64 = 1 << f64::MANTISSA_DIGITS;

/// A column as one file stores it.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    /// The file's place in its table.
    pub number: usize,
    pub file: &'a ParquetFile,
    pub column: usize,
}

pub struct CommonType {
    /// The type that the values call for. A part that is NULL in every file has the NULL type.
    pub proven: DataType,
    /// The same, with the writers' guesses for those parts.
    pub guessed: DataType,
    /// The numbers of files that were found to hold only NULL, so that their type plays no part.
    pub all_null: Vec<usize>,
}

/// The files that give the column one type.
struct Group<'a> {
    members: Vec<Stored<'a>>,
    written: DataType,
    /// `written`, with the NULL type for each part in which no member has a value.
    proven: DataType,
}

impl Stored<'_> {
    pub fn data_type(&self) -> &DataType {
        self.file.field(self.column).data_type()
    }

    fn name(&self) -> &str {
        self.file.field(self.column).name()
    }
}

/// The error says why the files cannot agree.
pub fn common_type(stored: &[Stored], zone: &Arc<str>) -> Result<CommonType> {
    let groups = groups(stored, zone)?;
    let mut floats = HashSet::new();
    let mut nanoseconds = HashMap::new();
    for group in &groups {
        for leaf in leaves(&group.proven) {
            if leaf.data_type.is_floating() {
                floats.insert(leaf.path);
            } else if time_unit(&leaf.data_type) == Some(TimeUnit::Nanosecond) {
                nanoseconds.insert(leaf.path, group.members[0].file);
            }
        }
    }

    let mut proven = DataType::Null;
    let mut all_null = Vec::new();
    let mut seen: Vec<(DataType, Stored)> = Vec::new();
    for group in &groups {
        for member in &group.members {
            if group.proven == DataType::Null {
                all_null.push(member.number);
                continue;
            }
            check_nanoseconds(member, &group.proven, &nanoseconds)?;
            let own = with_integers_as_floats(member, &group.proven, &floats);
            if seen.iter().any(|(other, _)| *other == own) {
                continue;
            }
            let Some(wider) = widen(&proven, &own) else {
                let other = seen
                    .iter()
                    .find(|(other, _)| widen(other, &own).is_none())
                    .unwrap_or(&seen[0])
                    .1;
                return Err(invalid!(
                    "column {} is {} in {} but {} in {}, and no type holds both without loss. Write the files with \
                     one type, or read them as separate [tables] and cast each",
                    member.name(),
                    other.data_type(),
                    other.file.location(),
                    member.data_type(),
                    member.file.location(),
                ));
            };
            proven = wider;
            seen.push((own, *member));
        }
    }

    let mut guessed = proven.clone();
    for group in &groups {
        guessed = complete(&guessed, &group.written);
    }
    Ok(CommonType {
        proven,
        guessed,
        all_null,
    })
}

fn groups<'a>(stored: &[Stored<'a>], zone: &Arc<str>) -> Result<Vec<Group<'a>>> {
    let mut by_type: BTreeMap<DataType, Vec<Stored>> = BTreeMap::new();
    for member in stored {
        by_type
            .entry(normalize(member.data_type(), zone))
            .or_default()
            .push(*member);
    }
    let mut groups = Vec::new();
    for (written, members) in by_type {
        let proven = proven_type(&written, &members)?;
        groups.push(Group {
            members,
            written,
            proven,
        });
    }
    // The first group sets the order and spelling of a struct's fields, which must not depend on the files' names.
    // A guess from a file with no rows counts last.
    groups.sort_by_cached_key(|group| {
        let is_empty = group.members.iter().all(|member| member.file.rows() == 0);
        (is_empty, Reverse(leaves(&group.written).len()))
    });
    Ok(groups)
}

fn proven_type(written: &DataType, members: &[Stored]) -> Result<DataType> {
    // One member with a value settles a leaf, so few files are looked at.
    let mut has_values = vec![false; leaves(written).len()];
    for member in members {
        for (has_value, leaf) in has_values.iter_mut().zip(member.file.leaves(member.column)) {
            *has_value = *has_value || !is_leaf_all_null(member.file, leaf)?;
        }
        if !has_values.contains(&false) {
            return Ok(written.clone());
        }
    }
    if written.is_nested() && !has_values.contains(&true) && are_all_null(members)? {
        return Ok(DataType::Null);
    }
    let mut has_values = has_values.into_iter();
    Ok(map_leaves(written, &mut |_, leaf| {
        if has_values.next() == Some(true) {
            leaf.clone()
        } else {
            DataType::Null
        }
    }))
}

fn are_all_null(members: &[Stored]) -> Result<bool> {
    for member in members {
        if !is_nested_column_all_null(member.file, member.column)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// pandas turns integers into floats wherever they have a NULL. So where other files have `floats`,
/// this file's 64-bit integers count as floats, if that changes none of them.
fn with_integers_as_floats(
    member: &Stored,
    proven: &DataType,
    floats: &HashSet<String>,
) -> DataType {
    if floats.is_empty() {
        return proven.clone();
    }
    let mut columns = member.file.leaves(member.column).into_iter();
    map_leaves(proven, &mut |path, leaf| {
        let column = columns.next();
        let least = match leaf {
            DataType::Int64 => -FLOAT_EXACT_LIMIT,
            // Statistics give an unsigned value beyond the signed range as a negative one.
            DataType::UInt64 => 0,
            _ => return leaf.clone(),
        };
        if floats.contains(path)
            && column.is_some_and(|column| is_exact_as_float(member.file, column, least))
        {
            return DataType::Float64;
        }
        leaf.clone()
    })
}

fn is_exact_as_float(file: &ParquetFile, leaf: usize, least: i64) -> bool {
    let is_exact =
        |end: Option<&i64>| end.is_some_and(|end| (least..=FLOAT_EXACT_LIMIT).contains(end));
    file.leaf_chunks(leaf)
        .all(|chunk| match chunk.statistics() {
            Some(Statistics::Int64(range))
                if range.null_count_opt() == Some(chunk.num_values() as u64) =>
            {
                true
            }
            Some(Statistics::Int64(range)) => {
                is_exact(range.min_opt()) && is_exact(range.max_opt())
            }
            _ => false,
        })
}

fn time_unit(data_type: &DataType) -> Option<TimeUnit> {
    match data_type {
        DataType::Timestamp(unit, _) | DataType::Duration(unit) => Some(*unit),
        _ => None,
    }
}

/// Fails if the statistics show a time that overflows where another file calls for `nanoseconds`.
fn check_nanoseconds(
    member: &Stored,
    proven: &DataType,
    nanoseconds: &HashMap<String, &ParquetFile>,
) -> Result<()> {
    if nanoseconds.is_empty() {
        return Ok(());
    }
    let written = leaves(member.data_type());
    let columns = member.file.leaves(member.column);
    for (index, leaf) in leaves(proven).iter().enumerate() {
        if let Some(other) = nanoseconds.get(&leaf.path)
            && let Some(unit) = time_unit(&written[index].data_type)
            && exceeds_nanoseconds(member.file, columns[index], unit)
        {
            return Err(invalid!(
                "column {} holds a time more than 292 years from 1970 in {}, which the nanoseconds of {} cannot \
                 hold. Write the files with microseconds",
                member.name(),
                member.file.location(),
                other.location(),
            ));
        }
    }
    Ok(())
}

fn exceeds_nanoseconds(file: &ParquetFile, leaf: usize, unit: TimeUnit) -> bool {
    let factor: i64 = match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    };
    let overflows = |end: Option<&i64>| end.is_some_and(|end| end.checked_mul(factor).is_none());
    file.leaf_chunks(leaf)
        .any(|chunk| match chunk.statistics() {
            Some(Statistics::Int64(range)) => {
                overflows(range.min_opt()) || overflows(range.max_opt())
            }
            _ => false,
        })
}
