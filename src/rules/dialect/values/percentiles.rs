//! `percentile_cont` and `percentile_disc`.
//!
//! DataFusion cuts the weight between two values off at six places, so the 95th percentile of four amounts up to a
//! million was off by one. It has no discrete percentile.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray};
use arrow::compute::{SortOptions, sort};
use arrow::datatypes::{DataType, Field, FieldRef, Float64Type};
use datafusion::common::{ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::functions_aggregate::array_agg::ArrayAggAccumulator;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Signature, Volatility,
};
use datafusion::physical_expr::expressions::Literal;

/// It takes 64-bit floats.
pub fn continuous() -> AggregateUDF {
    Percentile::function(false)
}

pub fn discrete() -> AggregateUDF {
    Percentile::function(true)
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Percentile {
    is_discrete: bool,
    signature: Signature,
}

impl Percentile {
    fn function(is_discrete: bool) -> AggregateUDF {
        AggregateUDF::new_from_impl(Self {
            is_discrete,
            signature: Signature::any(2, Volatility::Immutable),
        })
    }
}

impl AggregateUDFImpl for Percentile {
    fn name(&self) -> &str {
        if self.is_discrete {
            "percentile_disc"
        } else {
            "percentile_cont"
        }
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        Ok(arguments[0].clone())
    }

    fn supports_within_group_clause(&self) -> bool {
        true
    }

    /// The values are sorted at the end, so their rows need not be.
    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::Insensitive
    }

    fn state_fields(&self, call: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        let values = Field::new_list_field(call.input_fields[0].data_type().clone(), true);
        Ok(vec![Arc::new(Field::new_list(
            format!("{}[values]", call.name),
            values,
            true,
        ))])
    }

    fn accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let literal = call.exprs[1].downcast_ref::<Literal>();
        let share = literal.and_then(|share| share.value().cast_to(&DataType::Float64).ok());
        let (Some(ScalarValue::Float64(Some(share @ 0.0..=1.0))), false) =
            (share, call.is_distinct)
        else {
            return plan_err!(
                "{} takes a constant from 0 to 1 and no DISTINCT, as in {0}(0.95) WITHIN GROUP (ORDER BY amount)",
                self.name()
            );
        };
        let data_type = call.expr_fields[0].data_type();
        Ok(Box::new(Values {
            values: ArrayAggAccumulator::try_new(data_type, true)?,
            data_type: data_type.clone(),
            share,
            is_discrete: self.is_discrete,
            is_descending: call
                .order_bys
                .first()
                .is_some_and(|key| key.options.descending),
        }))
    }
}

/// The values of a group or a frame that are not NULL.
#[derive(Debug)]
struct Values {
    values: ArrayAggAccumulator,
    data_type: DataType,
    share: f64,
    is_discrete: bool,
    is_descending: bool,
}

impl Accumulator for Values {
    fn evaluate(&mut self) -> Result<ScalarValue> {
        let values = self
            .values
            .evaluate()?
            .to_array()?
            .as_list::<i32>()
            .value(0);
        let options = SortOptions {
            descending: self.is_descending,
            nulls_first: false,
        };
        let sorted = sort(&values, Some(options))?;
        if sorted.is_empty() {
            return ScalarValue::try_from(&self.data_type);
        }
        if self.is_discrete {
            let rank = (self.share * sorted.len() as f64).ceil() as usize;
            return ScalarValue::try_from_array(&sorted, rank.max(1) - 1);
        }
        let sorted = sorted.as_primitive::<Float64Type>().values();
        let position = self.share * (sorted.len() - 1) as f64;
        let [below, above] =
            [position.floor(), position.ceil()].map(|index| sorted[index as usize]);
        // Infinities must not be subtracted.
        let value = if below == above {
            below
        } else {
            below + position.fract() * (above - below)
        };
        Ok(value.into())
    }

    fn update_batch(&mut self, arguments: &[ArrayRef]) -> Result<()> {
        self.values.update_batch(&arguments[..1])
    }

    fn retract_batch(&mut self, arguments: &[ArrayRef]) -> Result<()> {
        self.values.retract_batch(&arguments[..1])
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        self.values.state()
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.values.merge_batch(states)
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.values.size()
    }
}
