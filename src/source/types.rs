//! One type for a column that different writers have typed differently.

use std::sync::Arc;

use arrow::datatypes::DataType::{self, *};
use arrow::datatypes::{
    DECIMAL128_MAX_PRECISION, DECIMAL256_MAX_PRECISION, Field, FieldRef, Fields,
};
use arrow::datatypes::{IntervalUnit, TimeUnit};

/// A part of a type that has no parts. A type's leaves are in the order of its Parquet columns.
pub struct Leaf {
    /// The same for the same part in any file: the names of struct fields in lower case, and a mark for each list.
    pub path: String,
    pub data_type: DataType,
}

fn list_item(data_type: &DataType) -> Option<&FieldRef> {
    match data_type {
        List(item)
        | LargeList(item)
        | ListView(item)
        | LargeListView(item)
        | FixedSizeList(item, _) => Some(item),
        _ => None,
    }
}

/// The types of a map's keys and values.
pub fn map_parts(data_type: &DataType) -> Option<(&DataType, &DataType)> {
    let Map(entries, _) = data_type else {
        return None;
    };
    let Struct(fields) = entries.data_type() else {
        return None;
    };
    Some((fields.first()?.data_type(), fields.get(1)?.data_type()))
}

fn map_of(key: DataType, value: DataType) -> DataType {
    let entries = vec![
        Field::new("key", key, false),
        Field::new("value", value, true),
    ];
    Map(Field::new_struct("entries", entries, false).into(), false)
}

pub fn leaves(data_type: &DataType) -> Vec<Leaf> {
    let mut leaves = Vec::new();
    map_leaves(data_type, &mut |path, leaf| {
        leaves.push(Leaf {
            path: path.to_owned(),
            data_type: leaf.clone(),
        });
        Null
    });
    leaves
}

/// Replaces each leaf, given its path and type. Dictionaries become their values, and every list a plain one.
pub fn map_leaves(
    data_type: &DataType,
    replace: &mut dyn FnMut(&str, &DataType) -> DataType,
) -> DataType {
    map_leaves_at("", data_type, replace)
}

fn map_leaves_at(
    path: &str,
    data_type: &DataType,
    replace: &mut dyn FnMut(&str, &DataType) -> DataType,
) -> DataType {
    let mut child = |step: &str, field: &Field| {
        let data_type = map_leaves_at(&format!("{path}{step}"), field.data_type(), replace);
        Arc::new(field.clone().with_data_type(data_type))
    };
    if let Some(item) = list_item(data_type) {
        return List(child("[]", item));
    }
    match data_type {
        Struct(fields) => Struct(
            fields
                .iter()
                .map(|field| child(&format!(".{}", field.name().to_lowercase()), field))
                .collect(),
        ),
        Map(entries, is_sorted) => Map(child("{}", entries), *is_sorted),
        Dictionary(_, values) => map_leaves_at(path, values, replace),
        leaf => replace(path, leaf),
    }
}

/// Whether some part has the NULL type, which says nothing of the values in other files.
pub fn has_untyped_part(data_type: &DataType) -> bool {
    leaves(data_type).iter().any(|leaf| leaf.data_type == Null)
}

/// The type in which SQL sees a column: one kind of string, list, interval and time of day, and instants in `zone`.
pub fn normalize(data_type: &DataType, zone: &Arc<str>) -> DataType {
    match normalize_part(data_type, zone) {
        Utf8 => Utf8View,
        Binary => BinaryView,
        other => other,
    }
}

fn normalize_part(data_type: &DataType, zone: &Arc<str>) -> DataType {
    if let Some(item) = list_item(data_type) {
        return DataType::new_list(normalize_part(item.data_type(), zone), true);
    }
    if let Some((key, value)) = map_parts(data_type) {
        return map_of(normalize_part(key, zone), normalize_part(value, zone));
    }
    match data_type {
        Dictionary(_, values) => normalize_part(values, zone),
        LargeUtf8 | Utf8View => Utf8,
        LargeBinary | BinaryView => Binary,
        Float16 => Float32,
        Date64 => Date32,
        Decimal32(precision, scale) | Decimal64(precision, scale) => Decimal128(*precision, *scale),
        Timestamp(unit, Some(_)) => Timestamp(*unit, Some(zone.clone())),
        Time32(_) | Time64(_) => Time64(TimeUnit::Nanosecond),
        Interval(_) => Interval(IntervalUnit::MonthDayNano),
        Struct(fields) => Struct(
            fields
                .iter()
                .map(|field| {
                    Field::new(field.name(), normalize_part(field.data_type(), zone), true)
                })
                .collect(),
        ),
        other => other.clone(),
    }
}

/// The place in `fields` of the field that is `name` among `siblings`.
/// Names match in any letter case, unless one of the structs tells two fields apart by it.
pub fn matching_field(name: &str, siblings: &Fields, fields: &Fields) -> Option<usize> {
    if let Some((index, _)) = fields.find(name) {
        return Some(index);
    }
    let lower = name.to_lowercase();
    let alike = |fields: &Fields| -> Vec<usize> {
        (0..fields.len())
            .filter(|&index| fields[index].name().to_lowercase() == lower)
            .collect()
    };
    match (&alike(siblings)[..], &alike(fields)[..]) {
        ([_], [index]) => Some(*index),
        _ => None,
    }
}

/// The fields of `a`, each merged with its match in `b`, and then those that only `b` has.
fn merge_fields(
    a: &Fields,
    b: &Fields,
    merge: fn(&DataType, &DataType) -> Option<DataType>,
) -> Option<Fields> {
    let mut merged = Vec::new();
    for field in a {
        let other = matching_field(field.name(), a, b).map_or(&Null, |index| b[index].data_type());
        merged.push(Field::new(
            field.name(),
            merge(field.data_type(), other)?,
            true,
        ));
    }
    for field in b {
        if matching_field(field.name(), b, a).is_none() {
            merged.push(field.as_ref().clone());
        }
    }
    Some(merged.into())
}

/// `own`, with the parts that it lacks or that have the NULL type taken from `other`.
pub fn complete(own: &DataType, other: &DataType) -> DataType {
    if let (Some(own), Some(other)) = (map_parts(own), map_parts(other)) {
        return map_of(complete(own.0, other.0), complete(own.1, other.1));
    }
    match (own, other) {
        (Null, _) => other.clone(),
        (List(own), List(other)) => {
            DataType::new_list(complete(own.data_type(), other.data_type()), true)
        }
        (Struct(a), Struct(b)) => {
            merge_fields(a, b, |a, b| Some(complete(a, b))).map_or_else(|| own.clone(), Struct)
        }
        _ => own.clone(),
    }
}

/// A type that holds every value of both, if there is one. No 64-bit integer is widened to a float.
pub fn widen(a: &DataType, b: &DataType) -> Option<DataType> {
    if a == b {
        return Some(a.clone());
    }
    if let (Some(a), Some(b)) = (map_parts(a), map_parts(b)) {
        return Some(map_of(widen_part(a.0, b.0)?, widen_part(a.1, b.1)?));
    }
    match (a, b) {
        (Null, other) | (other, Null) => Some(other.clone()),
        // Older writers leave the mark for text off their strings.
        (Utf8View, BinaryView) | (BinaryView, Utf8View) => Some(Utf8View),
        (FixedSizeBinary(_), bytes @ (Binary | BinaryView))
        | (bytes @ (Binary | BinaryView), FixedSizeBinary(_)) => Some(bytes.clone()),
        (Timestamp(a, zone), Timestamp(b, other_zone)) if zone == other_zone => {
            Some(Timestamp(*a.max(b), zone.clone()))
        }
        (Duration(a), Duration(b)) => Some(Duration(*a.max(b))),
        (List(a), List(b)) => Some(DataType::new_list(
            widen_part(a.data_type(), b.data_type())?,
            true,
        )),
        (Struct(a), Struct(b)) => Some(Struct(merge_fields(a, b, widen_part)?)),
        _ => widen_numbers(a, b),
    }
}

/// As [`widen`], for the parts of nested types, whose strings are not views.
pub fn widen_part(a: &DataType, b: &DataType) -> Option<DataType> {
    match (a, b) {
        (Utf8, Binary) | (Binary, Utf8) => Some(Utf8),
        _ => widen(a, b),
    }
}

fn widen_numbers(a: &DataType, b: &DataType) -> Option<DataType> {
    if a.is_integer() && b.is_integer() {
        if a.is_signed_integer() == b.is_signed_integer() {
            return Some(if a.primitive_width() >= b.primitive_width() {
                a.clone()
            } else {
                b.clone()
            });
        }
        if *a != UInt64 && *b != UInt64 {
            return Some(Int64);
        }
    }
    if fits_float(a) && fits_float(b) {
        return Some(Float64);
    }
    let (a_before, a_after) = digits(a)?;
    let (b_before, b_after) = digits(b)?;
    let scale = a_after.max(b_after);
    let precision = u8::try_from(a_before.max(b_before) + scale).ok()?;
    match precision {
        ..=DECIMAL128_MAX_PRECISION => Some(Decimal128(precision, scale as i8)),
        _ if precision <= DECIMAL256_MAX_PRECISION => Some(Decimal256(precision, scale as i8)),
        _ => None,
    }
}

fn fits_float(data_type: &DataType) -> bool {
    data_type.is_floating() || data_type.is_integer() && !matches!(data_type, Int64 | UInt64)
}

/// The digits before and after the point that an exact number can have.
fn digits(data_type: &DataType) -> Option<(i16, i16)> {
    Some(match data_type {
        Int8 | UInt8 => (3, 0),
        Int16 | UInt16 => (5, 0),
        Int32 | UInt32 => (10, 0),
        Int64 => (19, 0),
        UInt64 => (20, 0),
        Decimal32(all, after)
        | Decimal64(all, after)
        | Decimal128(all, after)
        | Decimal256(all, after) => (i16::from(*all) - i16::from(*after), i16::from(*after)),
        _ => return None,
    })
}
