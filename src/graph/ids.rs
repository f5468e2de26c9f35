//! The types that an id may have, and their conversion to and from the few that are hashed.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Int64Array};
use arrow::datatypes::{DataType, Float64Type};
use arrow::util::display::{ArrayFormatter, array_value_to_string};

use crate::cast::strict_cast;
use crate::error::{Result, invalid};

#[derive(Clone, Debug)]
pub struct IdType {
    /// The type that ids are written back in.
    pub data_type: DataType,
    /// From this size on, a float may be a rounded id.
    pub float_limit: f64,
}

fn cast(array: &dyn Array, to: &DataType) -> Result<ArrayRef> {
    Ok(strict_cast(array, to)?)
}

impl IdType {
    pub const FLOAT32_LIMIT: f64 = (1u64 << 24) as f64;
    pub const FLOAT64_LIMIT: f64 = (1u64 << 53) as f64;

    /// `None` if values of this type cannot be ids.
    pub fn new(data_type: &DataType) -> Option<Self> {
        use DataType::*;
        let written = match data_type {
            Dictionary(_, values) => return Self::new(values),
            Null | Utf8 | LargeUtf8 | Utf8View => Utf8,
            Binary | LargeBinary | BinaryView => Binary,
            Float16 => return None,
            other if other.is_numeric() || matches!(other, FixedSizeBinary(_)) => other.clone(),
            _ => return None,
        };
        Some(Self {
            data_type: written,
            float_limit: Self::FLOAT64_LIMIT,
        })
    }

    pub fn key_type(&self) -> DataType {
        match &self.data_type {
            DataType::UInt64 => DataType::UInt64,
            number if number.is_integer() || number.is_floating() => DataType::Int64,
            number if number.is_numeric() => DataType::Decimal128(38, 0),
            _ => DataType::BinaryView,
        }
    }

    /// The ids in `column` as keys for an `Interner`. No two ids get the same key.
    pub fn keys(&self, column: &str, ids: &dyn Array) -> Result<ArrayRef> {
        use DataType::*;
        let whole = match ids.data_type() {
            Dictionary(_, values) => return self.keys(column, &cast(ids, values)?),
            Float32 => self.whole_floats(column, ids, Self::FLOAT32_LIMIT)?,
            Float64 => self.whole_floats(column, ids, self.float_limit)?,
            Decimal32(_, scale)
            | Decimal64(_, scale)
            | Decimal128(_, scale)
            | Decimal256(_, scale)
                if *scale > 0 =>
            {
                whole_decimals(column, ids)?
            }
            FixedSizeBinary(_) => cast(ids, &Binary)?,
            _ => ids.slice(0, ids.len()),
        };
        let is_text = self.data_type == Utf8 && whole.data_type().is_numeric();
        let whole = if is_text {
            cast(&whole, &Utf8View)?
        } else {
            whole
        };
        let whole = if matches!(whole.data_type(), Utf8 | LargeUtf8) {
            cast(&whole, &Utf8View)?
        } else {
            whole
        };
        cast(&whole, &self.key_type())
            .map_err(|error| invalid!("column {column}: {error}. Cast it to text in the rules"))
    }

    /// The reverse of [`Self::keys`].
    pub fn ids(&self, keys: &dyn Array) -> Result<ArrayRef> {
        match keys.data_type() {
            DataType::BinaryView => cast(&cast(keys, &DataType::Binary)?, &self.data_type),
            _ => cast(keys, &self.data_type),
        }
    }

    /// The ids as people read them. Those of a list may not fit this type, and are then shown as their `keys`.
    pub fn labels(&self, keys: &ArrayRef) -> Result<Vec<String>> {
        let ids = self.ids(keys).unwrap_or_else(|_| keys.clone());
        let formatter = ArrayFormatter::try_new(&ids, &Default::default())?;
        Ok((0..ids.len())
            .map(|row| formatter.value(row).to_string())
            .collect())
    }

    fn whole_floats(&self, column: &str, ids: &dyn Array, limit: f64) -> Result<ArrayRef> {
        let floats = cast(ids, &DataType::Float64)?;
        let whole: Int64Array = floats.as_primitive::<Float64Type>().try_unary(|id| match id {
            id if id.fract() != 0.0 => Err(not_whole(column, &id.to_string())),
            id if id.abs() >= limit => Err(invalid!(
                "column {column} holds the float {id}, which is too large to be exact, so distinct ids may have been \
                 rounded to one. Write the ids as integers or text upstream"
            )),
            id => Ok(id as i64),
        })?;
        Ok(Arc::new(whole))
    }
}

fn whole_decimals(column: &str, ids: &dyn Array) -> Result<ArrayRef> {
    let whole = cast(ids, &DataType::Decimal128(38, 0))?;
    let changed = arrow::compute::kernels::cmp::neq(&cast(&whole, ids.data_type())?, &ids)?;
    match changed.iter().position(|changed| changed == Some(true)) {
        Some(row) => Err(not_whole(column, &array_value_to_string(ids, row)?)),
        None => Ok(whole),
    }
}

fn not_whole(column: &str, value: &str) -> crate::error::Error {
    invalid!(
        "column {column} holds {value}, but a float or decimal there must be a whole number. \
         Choose another column, or cast it to text in the rules"
    )
}
