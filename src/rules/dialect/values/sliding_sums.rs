//! A sum or an average of floats over a sliding frame depends only on the rows in that frame.
//!
//! ```text
//! sum(x) OVER (ORDER BY t ROWS 2 PRECEDING)    lost small values for good after a large one, and stayed NaN after a NaN
//! ```
//!
//! DataFusion subtracts each value that leaves. This keeps the frame as a queue of two stacks, which needs only
//! additions, and a constant number of them for each row.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{DataType, Float64Type};
use datafusion::common::{ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::logical_expr::{Accumulator, AggregateUDF, Volatility, create_udaf};

/// `name` is `sum` or `avg`. The function takes 64-bit floats, and runs only in a window.
pub fn function(name: &str) -> AggregateUDF {
    let is_average = name == "avg";
    create_udaf(
        name,
        vec![DataType::Float64],
        Arc::new(DataType::Float64),
        Volatility::Immutable,
        Arc::new(move |_| {
            Ok(Box::new(Frame {
                is_average,
                ..Frame::default()
            }))
        }),
        Arc::new(Vec::new()),
    )
}

/// The values of a frame that are not NULL.
#[derive(Debug, Default)]
struct Frame {
    is_average: bool,
    /// For each of the older values, the sum of itself and those after it here. The oldest is last.
    older_sums: Vec<f64>,
    newer: Vec<f64>,
    newer_sum: f64,
}

impl Accumulator for Frame {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        for value in values[0].as_primitive::<Float64Type>().iter().flatten() {
            self.newer.push(value);
            self.newer_sum += value;
        }
        Ok(())
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        for _ in 0..values[0].len() - values[0].null_count() {
            if self.older_sums.is_empty() {
                let mut sum = 0.0;
                while let Some(value) = self.newer.pop() {
                    sum += value;
                    self.older_sums.push(sum);
                }
                self.newer_sum = 0.0;
            }
            self.older_sums.pop();
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let count = self.older_sums.len() + self.newer.len();
        let sum = self.older_sums.last().unwrap_or(&0.0) + self.newer_sum;
        let value = if self.is_average {
            sum / count as f64
        } else {
            sum
        };
        Ok(ScalarValue::Float64((count > 0).then_some(value)))
    }

    fn size(&self) -> usize {
        size_of::<Self>() + size_of::<f64>() * (self.older_sums.capacity() + self.newer.capacity())
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        internal_err!("a sliding sum has no partial state")
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        internal_err!("a sliding sum has no partial state")
    }
}
