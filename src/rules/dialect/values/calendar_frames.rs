//! An aggregate over a frame of days, in a zone with daylight saving.
//!
//! ```text
//! count(*) OVER (ORDER BY t RANGE INTERVAL '1 day' PRECEDING)
//! ```
//!
//! Where a bound falls in the hour that is skipped or repeated, DataFusion keeps the last row's bound, or takes the
//! partition's end. Here the bounds are computed as `t - INTERVAL '1 day'` is anywhere else, and a window function of
//! our own slides the aggregate between them.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray};
use arrow::compute::filter;
use arrow::datatypes::{DataType, Field, FieldRef, Int64Type, Schema};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::function::{PartitionEvaluatorArgs, WindowUDFFieldArgs};
use datafusion::logical_expr::type_coercion::functions::fields_with_udf;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, Expr, Operator, PartitionEvaluator, Signature, Volatility,
    WindowFrame, WindowFrameBound, WindowUDF, WindowUDFImpl, cast, lit,
};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::aggregate::{AggregateExprBuilder, AggregateFunctionExpr};

use super::frames::offset_of;
use super::intervals::INTERVAL;
use super::scope::Scope;
use super::time_arithmetic;

/// The arguments before the aggregate's own: the key, the frame's two bounds, and the `FILTER`.
const LEADING_ARGUMENTS: usize = 4;

/// Turns a `call` of the `aggregate` into a call of our own function. The call's frame follows the calendar.
pub fn rewrite(
    scope: &Scope,
    aggregate: Arc<AggregateUDF>,
    call: &mut WindowFunction,
) -> Result<()> {
    let params = &mut call.params;
    let (key, frame) = (&params.order_by[0], &params.window_frame);
    // Negated, times in descending order ascend too.
    let position = |time: Expr| {
        let count = cast(time, DataType::Int64);
        if key.asc { count } else { -count }
    };
    let position_of = |bound: &WindowFrameBound| -> Result<Expr> {
        let Some(offset) = offset_of(bound) else {
            return Ok(position(key.expr.clone()));
        };
        let is_earlier = matches!(bound, WindowFrameBound::Preceding(_)) == key.asc;
        let op = if is_earlier {
            Operator::Minus
        } else {
            Operator::Plus
        };
        let offset = lit(ScalarValue::from(offset).cast_to(&INTERVAL)?);
        time_arithmetic::correct(scope, key.expr.clone(), op, offset).map(position)
    };
    let mut arguments = vec![
        position(key.expr.clone()),
        position_of(&frame.start_bound)?,
        position_of(&frame.end_bound)?,
        params.filter.take().map_or(lit(true), |filter| *filter),
    ];

    let field = |data_type: DataType| Arc::new(Field::new("", data_type, true));
    let written: Vec<FieldRef> = scope
        .types_of(&params.args)?
        .into_iter()
        .map(field)
        .collect();
    let taken = fields_with_udf(&written, &*aggregate)?;
    for (value, field) in params.args.iter().zip(&taken) {
        arguments.push(scope.plain_cast(value.clone(), field.data_type())?);
    }
    call.fun = Arc::new(WindowUDF::new_from_impl(CalendarFrame {
        returns: aggregate.return_field(&taken)?.data_type().clone(),
        aggregate,
        is_distinct: std::mem::take(&mut params.distinct),
        are_nulls_first: key.nulls_first,
        is_unbounded: [&frame.start_bound, &frame.end_bound].map(WindowFrameBound::is_unbounded),
        signature: Signature::variadic_any(Volatility::Immutable),
    }))
    .into();
    params.args = arguments;
    params.window_frame = WindowFrame::new(None);
    Ok(())
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct CalendarFrame {
    aggregate: Arc<AggregateUDF>,
    returns: DataType,
    is_distinct: bool,
    are_nulls_first: bool,
    /// Of the start and of the end.
    is_unbounded: [bool; 2],
    signature: Signature,
}

impl WindowUDFImpl for CalendarFrame {
    fn name(&self) -> &str {
        "calendar_frame"
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn field(&self, call: WindowUDFFieldArgs) -> Result<FieldRef> {
        Ok(Arc::new(Field::new(
            call.name(),
            self.returns.clone(),
            true,
        )))
    }

    fn partition_evaluator(
        &self,
        call: PartitionEvaluatorArgs,
    ) -> Result<Box<dyn PartitionEvaluator>> {
        use datafusion::physical_expr::expressions::{Column, Literal};
        // An aggregate reads its constants when it is built. Its other arguments need only their types.
        let own = call
            .input_exprs()
            .iter()
            .zip(call.input_fields())
            .skip(LEADING_ARGUMENTS);
        let mut fields = Vec::new();
        let mut arguments: Vec<Arc<dyn PhysicalExpr>> = Vec::new();
        for (position, (argument, field)) in own.enumerate() {
            fields.push(Field::new(
                position.to_string(),
                field.data_type().clone(),
                true,
            ));
            arguments.push(match argument.downcast_ref::<Literal>() {
                Some(_) => argument.clone(),
                None => Arc::new(Column::new(&position.to_string(), position)),
            });
        }
        let aggregate = AggregateExprBuilder::new(self.aggregate.clone(), arguments)
            .schema(Arc::new(Schema::new(fields)))
            .alias(self.aggregate.name())
            .with_distinct(self.is_distinct)
            .build()?;
        Ok(Box::new(Slider {
            frame: self.clone(),
            aggregate,
        }))
    }
}

#[derive(Debug)]
struct Slider {
    frame: CalendarFrame,
    aggregate: AggregateFunctionExpr,
}

impl Slider {
    /// Numbers that are in the window's order, NULLs included.
    fn positions(&self, times: &ArrayRef) -> Vec<i128> {
        let of_null = if self.frame.are_nulls_first {
            i128::MIN
        } else {
            i128::MAX
        };
        let times = times.as_primitive::<Int64Type>().iter();
        times.map(|time| time.map_or(of_null, i128::from)).collect()
    }

    fn new_accumulator(&self) -> Result<Box<dyn Accumulator>> {
        (self.aggregate.create_sliding_accumulator())
            .or_else(|_| self.aggregate.create_accumulator())
    }
}

impl PartitionEvaluator for Slider {
    fn evaluate_all(&mut self, arguments: &[ArrayRef], _: usize) -> Result<ArrayRef> {
        let counted =
            |array: &ArrayRef| filter(array, arguments[LEADING_ARGUMENTS - 1].as_boolean());
        let keys = self.positions(&counted(&arguments[0])?);
        let values: Vec<ArrayRef> =
            (arguments[LEADING_ARGUMENTS..].iter().map(counted)).collect::<Result<_, _>>()?;
        let slices = |rows: Range<usize>| -> Vec<ArrayRef> {
            values
                .iter()
                .map(|array| array.slice(rows.start, rows.len()))
                .collect()
        };

        let mut accumulator = self.new_accumulator()?;
        let mut held = 0..0;
        let mut results = Vec::new();
        for (first, last) in self
            .positions(&arguments[1])
            .into_iter()
            .zip(self.positions(&arguments[2]))
        {
            let [has_no_start, has_no_end] = self.frame.is_unbounded;
            let start = keys.partition_point(|&key| key < first && !has_no_start);
            let end = keys.partition_point(|&key| key <= last || has_no_end);
            if start >= end {
                results.push(self.aggregate.default_value(&self.frame.returns)?);
                continue;
            }
            // A bound moves back only where the clocks do.
            let can_slide = (held.start..held.end).contains(&start)
                && held.end <= end
                && (start == held.start || accumulator.supports_retract_batch());
            if !can_slide {
                (accumulator, held) = (self.new_accumulator()?, start..start);
            }
            if held.end < end {
                accumulator.update_batch(&slices(held.end..end))?;
            }
            if held.start < start {
                accumulator.retract_batch(&slices(held.start..start))?;
            }
            held = start..end;
            results.push(accumulator.evaluate()?);
        }
        if results.is_empty() {
            return Ok(arrow::array::new_empty_array(&self.frame.returns));
        }
        ScalarValue::iter_to_array(results)
    }
}
