//! Turns the types that SQL can produce into those that every warehouse loads.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, ListArray, StringArray};
use arrow::datatypes::{DataType, DataType::*, Field, TimeUnit};
use arrow::util::display::ArrayFormatter;

use crate::cast::strict_cast;
use crate::error::Result;
use crate::graph::Columns;

pub fn loadable_type(data_type: &DataType) -> DataType {
    match data_type {
        Dictionary(_, values) => loadable_type(values),
        UInt64 => Decimal128(20, 0),
        integer if integer.is_integer() => Int64,
        float if float.is_floating() => Float64,
        Timestamp(_, zone) => Timestamp(TimeUnit::Microsecond, zone.as_ref().map(|_| "UTC".into())),
        Date32 | Date64 => Date32,
        Decimal32(precision, scale)
        | Decimal64(precision, scale)
        | Decimal128(precision, scale)
        | Decimal256(precision, scale)
            if *precision <= 38 && *scale >= 0 =>
        {
            Decimal128(*precision, *scale)
        }
        Boolean | FixedSizeBinary(_) => data_type.clone(),
        Binary | LargeBinary | BinaryView => Binary,
        // The Parquet specification names a list's items "element".
        other => Columns::list_item(other).map_or(Utf8, |item| {
            List(Field::new("element", loadable_type(item), true).into())
        }),
    }
}

pub fn loadable(column: &dyn Array) -> Result<ArrayRef> {
    let cast = |to: &DataType| strict_cast(column, to);
    match (
        loadable_type(column.data_type()),
        Columns::list_item(column.data_type()),
    ) {
        (List(element), Some(item)) => {
            let lists = cast(&DataType::new_list(item.clone(), true))?;
            let lists = lists.as_list::<i32>();
            Ok(Arc::new(ListArray::try_new(
                element,
                lists.offsets().clone(),
                loadable(lists.values())?,
                lists.nulls().cloned(),
            )?))
        }
        (Utf8, _) if column.data_type().is_nested() => {
            let formatter = ArrayFormatter::try_new(column, &Default::default())?;
            let text = |row: usize| {
                column
                    .is_valid(row)
                    .then(|| formatter.value(row).to_string())
            };
            Ok(Arc::new(
                (0..column.len()).map(text).collect::<StringArray>(),
            ))
        }
        (to, _) => Ok(cast(&to)?),
    }
}
