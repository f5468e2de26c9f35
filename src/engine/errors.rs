//! DataFusion's errors, in this program's words and classes.

use arrow::error::ArrowError;
use datafusion::error::DataFusionError;
use datafusion::sql::sqlparser::parser::ParserError;

use crate::error::Error;

/// DataFusion's message for the root cause, without the wrappers of its own phases.
pub fn message(error: &DataFusionError) -> String {
    let text = match error.find_root() {
        DataFusionError::SQL(error, _) if **error == ParserError::RecursionLimitExceeded => {
            "it nests deeper than the limit. Flatten it with WITH".into()
        }
        DataFusionError::SQL(error, _) => error.to_string(),
        root => root.strip_backtrace(),
    };
    let advice = if text.contains("timezone offset") || text.contains("to different timezone") {
        ". Daylight saving repeats or skips that wall-clock time in time_zone. Give it an offset, or cast it to TIMESTAMP"
    } else if text.contains("table 'datafusion.public.") {
        ". The input is called edges, and other tables come from [tables]"
    } else {
        ""
    };
    format!(
        "{}{advice}",
        text.replace("datafusion.public.", "").trim_end()
    )
}

impl From<DataFusionError> for Error {
    fn from(error: DataFusionError) -> Self {
        if let Some(ours) = Self::within(&error) {
            return ours.clone();
        }
        let text = message(&error);
        match error.find_root() {
            DataFusionError::ResourcesExhausted(_) => Self::TooLarge(format!(
                "memory_limit is too small for the query. A join holds one of its tables in memory: put the smaller \
                 one first, or raise the limit ({})",
                text.lines().next().unwrap_or_default()
            )),
            DataFusionError::IoError(_)
            | DataFusionError::ObjectStore(_)
            | DataFusionError::ExecutionJoin(_) => Self::Failed(text),
            DataFusionError::ArrowError(cause, _) if matches!(**cause, ArrowError::IoError(..)) => {
                Self::Failed(text)
            }
            _ => Self::Invalid(text),
        }
    }
}
