//! Amounts in fixed point, so that a sum is the same in any order of rows and the tables' bytes repeat.

use std::ops::AddAssign;

use arrow::array::{Array, AsArray};
use arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType, Decimal128Type, Field, Float64Type};

use crate::cast::strict_cast;
use crate::error::{Result, invalid};

/// Ten billion amounts below this can be summed in 128 bits.
const LIMIT: f64 = 1e28;
/// A decimal with more places is read as a float, since its fractions could not be summed in 128 bits.
const MOST_EXACT_PLACES: i8 = 18;
/// A float's fraction is kept to this many binary places, which is about 19 decimal ones.
const FLOAT_FRACTION_BITS: u32 = 64;

/// A row's amount, or a sum of such. Its worth is `whole + fraction / denominator`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Amount {
    whole: i128,
    fraction: i128,
}

impl AddAssign for Amount {
    fn add_assign(&mut self, other: Self) {
        self.whole = self.whole.saturating_add(other.whole);
        self.fraction += other.fraction;
    }
}

impl Amount {
    /// These two are for a single row, whose two parts have one sign.
    pub fn is_negative(self) -> bool {
        self < Self::default()
    }

    pub fn magnitude(self) -> Self {
        Self {
            whole: self.whole.abs(),
            fraction: self.fraction.abs(),
        }
    }
}

/// The column that the job's `amount` names.
#[derive(Clone)]
pub struct AmountColumn {
    pub place: usize,
    name: String,
    /// The decimal places of a type that is read exactly. `None` for one that is read as a float.
    exact_places: Option<i8>,
    denominator: i128,
}

impl AmountColumn {
    pub fn new(place: usize, field: &Field) -> Self {
        let data_type = field.data_type();
        let exact_places = match *data_type {
            DataType::Decimal32(_, places)
            | DataType::Decimal64(_, places)
            | DataType::Decimal128(_, places) => {
                (0..=MOST_EXACT_PLACES).contains(&places).then_some(places)
            }
            _ => data_type.is_integer().then_some(0),
        };
        Self {
            place,
            name: field.name().clone(),
            exact_places,
            denominator: exact_places
                .map_or(1 << FLOAT_FRACTION_BITS, |places| 10i128.pow(places as u32)),
        }
    }

    /// `values` are from this column.
    pub fn read(&self, values: &dyn Array) -> Result<Vec<Option<Amount>>> {
        let Some(places) = self.exact_places else {
            let floats = strict_cast(values, &DataType::Float64)?;
            let floats = floats.as_primitive::<Float64Type>().iter();
            return floats
                .map(|float| float.map(|float| self.of_float(float)).transpose())
                .collect();
        };
        let decimals = strict_cast(
            values,
            &DataType::Decimal128(DECIMAL128_MAX_PRECISION, places),
        )?;
        let decimals = decimals.as_primitive::<Decimal128Type>().iter();
        decimals
            .map(|digits| digits.map(|digits| self.of_digits(digits)).transpose())
            .collect()
    }

    fn of_float(&self, float: f64) -> Result<Amount> {
        self.check(float)?;
        Ok(Amount {
            whole: float as i128,
            fraction: (float.fract() * self.denominator as f64) as i128,
        })
    }

    fn of_digits(&self, digits: i128) -> Result<Amount> {
        let whole = digits / self.denominator;
        self.check(whole as f64)?;
        Ok(Amount {
            whole,
            fraction: digits - whole * self.denominator,
        })
    }

    fn check(&self, value: f64) -> Result<()> {
        if value.abs() < LIMIT {
            return Ok(());
        }
        Err(invalid!(
            "column {} holds {value:e}, but an amount must be finite and under {LIMIT:e}. Filter such rows out, or divide it \
             by a constant",
            self.name
        ))
    }

    pub fn real(&self, Amount { whole, fraction }: Amount) -> f64 {
        let denominator = self.denominator as f64;
        // One division gives the float that is nearest to a sum of cents.
        match (whole.checked_mul(self.denominator)).and_then(|digits| digits.checked_add(fraction))
        {
            Some(digits) => digits as f64 / denominator,
            None => whole as f64 + fraction as f64 / denominator,
        }
    }
}
