//! One type for a column that different writers have typed differently.

use std::sync::Arc;

use arrow::datatypes::{DataType, DataType::*, Field, Fields};

use crate::graph::Columns;

/// The type in which SQL sees a column: dictionaries decoded, one kind of string, and instants in `zone`.
pub fn normalize(data_type: &DataType, zone: &Arc<str>) -> DataType {
    match normalize_nested(data_type, zone) {
        Utf8 => Utf8View,
        Binary => BinaryView,
        other => other,
    }
}

fn normalize_nested(data_type: &DataType, zone: &Arc<str>) -> DataType {
    match data_type {
        Dictionary(_, values) => normalize_nested(values, zone),
        LargeUtf8 | Utf8View => Utf8,
        LargeBinary | BinaryView => Binary,
        Float16 => Float32,
        Date64 => Date32,
        Decimal32(precision, scale) | Decimal64(precision, scale) => Decimal128(*precision, *scale),
        Timestamp(unit, Some(_)) => Timestamp(*unit, Some(zone.clone())),
        Struct(fields) => Struct(
            fields
                .iter()
                .map(|field| Field::new(field.name(), normalize_nested(field.data_type(), zone), true))
                .collect(),
        ),
        other => Columns::list_item(other)
            .map_or_else(|| other.clone(), |item| DataType::new_list(normalize_nested(item, zone), true)),
    }
}

/// The digits before and after the point that an exact number can have.
fn digits(data_type: &DataType) -> Option<(i16, i16)> {
    Some(match data_type {
        Int8 | UInt8 => (3, 0),
        Int16 | UInt16 => (5, 0),
        Int32 | UInt32 => (10, 0),
        Int64 => (19, 0),
        UInt64 => (20, 0),
        Decimal32(all, after) | Decimal64(all, after) | Decimal128(all, after) | Decimal256(all, after) => {
            (i16::from(*all) - i16::from(*after), i16::from(*after))
        }
        _ => return None,
    })
}

/// A type that holds every value of both, if there is one. No 64-bit integer is widened to a float.
pub fn widen(a: &DataType, b: &DataType) -> Option<DataType> {
    let width = |data_type: &DataType| data_type.primitive_width().unwrap_or(0);
    let wider = || if width(a) >= width(b) { a.clone() } else { b.clone() };
    let fits_float = |data_type: &DataType| data_type.is_floating() || data_type.is_integer() && width(data_type) < 8;
    Some(match (a, b) {
        _ if a == b => a.clone(),
        (Null, other) | (other, Null) => other.clone(),
        // Older writers leave the mark for text off their strings.
        (Utf8View, BinaryView) | (BinaryView, Utf8View) => Utf8View,
        (FixedSizeBinary(_), bytes @ (Binary | BinaryView)) | (bytes @ (Binary | BinaryView), FixedSizeBinary(_)) => {
            bytes.clone()
        }
        (Timestamp(a, zone), Timestamp(b, other_zone)) if zone == other_zone => Timestamp(*a.max(b), zone.clone()),
        (Duration(a), Duration(b)) => Duration(*a.max(b)),
        (Time32(unit) | Time64(unit), Time32(other) | Time64(other)) => if unit > other { a } else { b }.clone(),
        (List(a), List(b)) => DataType::new_list(widen(a.data_type(), b.data_type())?, true),
        (Struct(a), Struct(b)) => Struct(widen_fields(a, b)?),
        _ if a.is_integer() && b.is_integer() && a.is_signed_integer() == b.is_signed_integer() => wider(),
        _ if a.is_integer() && b.is_integer() && *a != UInt64 && *b != UInt64 => Int64,
        _ if fits_float(a) && fits_float(b) => Float64,
        _ => {
            let ((a_before, a_after), (b_before, b_after)) = (digits(a)?, digits(b)?);
            let after = a_after.max(b_after);
            match a_before.max(b_before) + after {
                all @ ..=38 => Decimal128(all as u8, after as i8),
                all @ ..=76 => Decimal256(all as u8, after as i8),
                _ => return None,
            }
        }
    })
}

fn widen_fields(a: &Fields, b: &Fields) -> Option<Fields> {
    // Fields are read by their exact names, so another spelling would pass for NULL.
    let is_respelled = |name: &String| {
        b.find(name).is_none() && b.iter().any(|other| other.name().to_lowercase() == name.to_lowercase())
    };
    if a.iter().any(|field| is_respelled(field.name())) {
        return None;
    }
    let shared = a.iter().map(|field| {
        let other = b.find(field.name()).map_or(&Null, |(_, other)| other.data_type());
        Some(Field::new(field.name(), widen(field.data_type(), other)?, true))
    });
    shared
        .chain(b.iter().filter(|field| a.find(field.name()).is_none()).map(|field| Some(field.as_ref().clone())))
        .collect()
}
