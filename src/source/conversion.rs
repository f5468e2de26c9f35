//! Converts a file's column to the table's type where DataFusion's own cast would fail or lose values.
//!
//! That is so for struct fields in another letter case, for structs inside maps, for a part that is NULL
//! throughout and has an unrelated type, for the bytes of Parquet's INTERVAL, and for the types that a Delta Lake table
//! declares otherwise than it stores them.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, IntervalMonthDayNanoArray, ListArray, MapArray, StructArray,
};
use arrow::array::{FixedSizeBinaryArray, new_null_array};
use arrow::compute::{is_null, nullif};
use arrow::datatypes::{DataType, FieldRef, Fields, IntervalMonthDayNano, Schema, SchemaRef};
use datafusion::common::exec_err;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::{ColumnarValue, Volatility, create_udf};
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr};
use datafusion::physical_expr_adapter::{
    DefaultPhysicalExprAdapter, PhysicalExprAdapter, PhysicalExprAdapterFactory,
};

use super::schema::INTERVAL_BYTES;
use super::types::{map_parts, matching_field, normalize, widen_part};

use crate::cast::strict_cast;

const NANOSECONDS_PER_MILLISECOND: i64 = 1_000_000;

/// How DataFusion's cast pairs the fields of two structs.
#[derive(Clone, Copy, PartialEq)]
enum Pairing {
    ByExactName,
    /// Inside a map.
    ByPosition,
}

/// Whether DataFusion's own cast turns a file's type into the table's.
pub fn is_plain_cast(from: &DataType, to: &DataType) -> bool {
    can_cast(from, to, Pairing::ByExactName)
}

fn can_cast(from: &DataType, to: &DataType, pairing: Pairing) -> bool {
    if let (Some(from_parts), Some(to_parts)) = (map_parts(from), map_parts(to)) {
        return matches!(from, DataType::Map(_, false))
            && can_cast(from_parts.0, to_parts.0, Pairing::ByPosition)
            && can_cast(from_parts.1, to_parts.1, Pairing::ByPosition);
    }
    match (from, to) {
        (DataType::List(from), DataType::List(to)) => {
            can_cast(from.data_type(), to.data_type(), pairing)
        }
        (DataType::Struct(from), DataType::Struct(to)) => can_cast_fields(from, to, pairing),
        _ if from.is_nested() || to.is_nested() => false,
        _ => is_widening(from, to),
    }
}

fn can_cast_fields(from: &Fields, to: &Fields, pairing: Pairing) -> bool {
    if pairing == Pairing::ByPosition && from.len() != to.len() {
        return false;
    }
    from.iter()
        .enumerate()
        .all(|(position, field)| match to.find(field.name()) {
            Some((found, _)) if pairing == Pairing::ByPosition && found != position => false,
            Some((_, target)) => can_cast(field.data_type(), target.data_type(), pairing),
            None => false,
        })
}

/// Whether a table's leaf of type `to` can have been chosen to hold values of type `from`.
fn is_widening(from: &DataType, to: &DataType) -> bool {
    // Every instant gets the same zone, so any will do here.
    let zone = "UTC".into();
    let from = normalize(from, &zone);
    let to = normalize(to, &zone);
    // Text is cast for a partition column that some files store, and integers where they are exact as floats.
    let is_partition_text = from.is_string() && matches!(to, DataType::Int64 | DataType::Date32);
    is_partition_text
        || from.is_integer() && to == DataType::Float64
        || widen_part(&from, &to) == Some(to)
}

/// Whether `to` is a type that a table's log may declare for values that are stored as `from`.
fn is_declared_as(from: &DataType, to: &DataType) -> bool {
    use DataType::{Date32, Timestamp};
    from.is_integer() && to.is_integer() || matches!((from, to), (Date32, Timestamp(_, None)))
}

/// False only where the scan would fail on the first value.
pub fn can_convert(from: &DataType, to: &DataType) -> bool {
    match (from, to) {
        (DataType::Timestamp(..), DataType::Timestamp(..)) => true,
        _ if from.is_nested() && to.is_nested() => true,
        _ => is_widening(from, to) || is_declared_as(from, to),
    }
}

fn convert(array: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    if array.logical_null_count() == array.len() {
        return Ok(new_null_array(to, array.len()));
    }
    match (array.data_type(), to) {
        (DataType::Struct(_), DataType::Struct(fields)) => {
            convert_struct(array.as_struct(), fields)
        }
        (DataType::List(_), DataType::List(item)) => {
            let lists = array.as_list::<i32>();
            let items = convert(lists.values(), item.data_type())?;
            Ok(Arc::new(ListArray::try_new(
                item.clone(),
                lists.offsets().clone(),
                items,
                lists.nulls().cloned(),
            )?))
        }
        (DataType::Map(..), DataType::Map(entries, _)) => convert_map(array.as_map(), entries),
        (DataType::FixedSizeBinary(INTERVAL_BYTES), DataType::Interval(_)) => {
            Ok(Arc::new(intervals(array.as_fixed_size_binary())))
        }
        // The log knows whether these are instants. Only the unit changes, and no zone moves them.
        (DataType::Timestamp(_, zone), DataType::Timestamp(unit, _)) => {
            let in_unit = strict_cast(array, &DataType::Timestamp(*unit, zone.clone()))?;
            Ok(strict_cast(&strict_cast(&in_unit, &DataType::Int64)?, to)?)
        }
        (from, _)
            if is_widening(from, to)
                || is_declared_as(from, to)
                || from.is_string() && !to.is_nested() =>
        {
            Ok(strict_cast(array, to)?)
        }
        (from, _) => {
            exec_err!("a file has values of type {from} where the table has {to}. Write it again")
        }
    }
}

fn convert_struct(structs: &StructArray, fields: &Fields) -> Result<ArrayRef> {
    let is_absent = is_null(structs)?;
    let mut children = Vec::new();
    for field in fields {
        let child = matching_field(field.name(), fields, structs.fields())
            .map(|index| structs.column(index));
        children.push(match child {
            // Under a NULL struct, a required field holds a value that means nothing.
            Some(child) if *child.data_type() != DataType::Null => {
                convert(&nullif(child, &is_absent)?, field.data_type())?
            }
            _ => new_null_array(field.data_type(), structs.len()),
        });
    }
    Ok(Arc::new(StructArray::try_new(
        fields.clone(),
        children,
        structs.nulls().cloned(),
    )?))
}

fn convert_map(maps: &MapArray, entries: &FieldRef) -> Result<ArrayRef> {
    let DataType::Struct(fields) = entries.data_type() else {
        return exec_err!("a map's entries must be structs");
    };
    let keys = convert(maps.keys(), fields[0].data_type())?;
    let values = convert(maps.values(), fields[1].data_type())?;
    let pairs = StructArray::try_new(fields.clone(), vec![keys, values], None)?;
    Ok(Arc::new(MapArray::try_new(
        entries.clone(),
        maps.offsets().clone(),
        pairs,
        maps.nulls().cloned(),
        false,
    )?))
}

fn intervals(values: &FixedSizeBinaryArray) -> IntervalMonthDayNanoArray {
    IntervalMonthDayNanoArray::from_unary(values, |bytes| {
        let (numbers, _) = bytes.as_chunks();
        let months = i32::from_le_bytes(numbers[0]);
        let days = i32::from_le_bytes(numbers[1]);
        let milliseconds = u32::from_le_bytes(numbers[2]);
        IntervalMonthDayNano::new(
            months,
            days,
            i64::from(milliseconds) * NANOSECONDS_PER_MILLISECOND,
        )
    })
}

/// Makes a scan use these conversions, and DataFusion's own for all other columns.
#[derive(Debug)]
pub struct Conversions;

#[derive(Debug)]
struct Adapter {
    /// It is told that the `converted` columns have the table's type already.
    default: DefaultPhysicalExprAdapter,
    /// By name, each column's type in the file and its field in the table.
    converted: HashMap<String, (DataType, FieldRef)>,
}

impl PhysicalExprAdapterFactory for Conversions {
    fn create(&self, table: SchemaRef, file: SchemaRef) -> Result<Arc<dyn PhysicalExprAdapter>> {
        let mut fields = file.fields().to_vec();
        let mut converted = HashMap::new();
        for field in &mut fields {
            if let Some((_, wanted)) = table.fields().find(field.name())
                && !is_plain_cast(field.data_type(), wanted.data_type())
            {
                converted.insert(
                    field.name().clone(),
                    (field.data_type().clone(), wanted.clone()),
                );
                *field = wanted.clone();
            }
        }
        Ok(Arc::new(Adapter {
            default: DefaultPhysicalExprAdapter::new(table, Schema::new(fields).into()),
            converted,
        }))
    }
}

impl PhysicalExprAdapter for Adapter {
    fn rewrite(&self, expression: Arc<dyn PhysicalExpr>) -> Result<Arc<dyn PhysicalExpr>> {
        let rewritten = self.default.rewrite(expression)?.transform_up(|part| {
            match part
                .downcast_ref::<Column>()
                .and_then(|column| self.converted.get(column.name()))
            {
                Some((from, to)) => Ok(Transformed::yes(call_convert(part, from, to))),
                None => Ok(Transformed::no(part)),
            }
        });
        rewritten.data()
    }
}

fn call_convert(
    column: Arc<dyn PhysicalExpr>,
    from: &DataType,
    to: &FieldRef,
) -> Arc<dyn PhysicalExpr> {
    const NAME: &str = "convert_stored";
    let target = to.data_type().clone();
    let body = move |arguments: &[ColumnarValue]| {
        let arrays = ColumnarValue::values_to_arrays(arguments)?;
        Ok(ColumnarValue::Array(convert(&arrays[0], &target)?))
    };
    let function = create_udf(
        NAME,
        vec![from.clone()],
        to.data_type().clone(),
        Volatility::Immutable,
        Arc::new(body),
    );
    Arc::new(ScalarFunctionExpr::new(
        NAME,
        function.into(),
        vec![column],
        to.clone(),
        Arc::default(),
    ))
}
