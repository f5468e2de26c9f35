//! DataFusion's errors, in this program's words and classes.

use arrow::error::ArrowError;
use datafusion::error::DataFusionError;
use datafusion::sql::sqlparser::parser::ParserError;

use crate::error::Error;

const CLOCKS_CHANGE: &str = "Daylight saving repeats or skips that wall-clock time in time_zone. Give it an offset, or cast it to TIMESTAMP";
const ANOTHER_WAY: &str = "This form of SQL does not work here. Write it in another way, as with a cast or in steps with WITH";
/// Words in a message of DataFusion's, and what the user can do about it. The first that occurs counts.
const ADVICE: [(&str, &str); 14] = [
    ("timezone offset", CLOCKS_CHANGE),
    ("to different timezone", CLOCKS_CHANGE),
    (
        "table 'datafusion.public.",
        "The input is called edges, and other tables come from [tables]",
    ),
    (
        "regex parse error",
        r"Patterns are written as in DuckDB: \b is the edge of a word, and there is no look-around or back-reference",
    ),
    (
        "which would be ambiguous",
        "An output has the name of a column that ORDER BY or DISTINCT ON also uses. Give the output another name",
    ),
    (
        "sliding accumulator",
        "Give it a frame that starts at UNBOUNDED PRECEDING, or write it as a subquery",
    ),
    (
        "No function matches",
        "Cast the arguments, as in CAST(x AS VARCHAR). docs/rules.md lists the functions",
    ),
    (
        "in LIKE expression",
        "A folder such as dt=20260305 is a number or a date. Write CAST(dt AS VARCHAR) for its text",
    ),
    (
        "Expected: PRECEDING or FOLLOWING",
        "Write a frame's offset as a number, or as INTERVAL '1 day'",
    ),
    (
        "found: EXCLUDE",
        "A frame has no EXCLUDE. End it at 1 PRECEDING, or subtract the row's own value",
    ),
    (
        "Unsupported SQL type",
        "Write one of BOOLEAN, BIGINT, DECIMAL(p, s), DOUBLE, VARCHAR, DATE, TIME, TIMESTAMP, TIMESTAMPTZ, INTERVAL and UUID",
    ),
    ("Internal error", ANOTHER_WAY),
    ("does not satisfy", ANOTHER_WAY),
    (
        "This feature is not implemented",
        "Write it with the forms that docs/rules.md lists",
    ),
];

/// DataFusion's message for the root cause, without the wrappers of its own phases.
pub fn message(error: &DataFusionError) -> String {
    let text = match error.find_root() {
        DataFusionError::SQL(error, _) if **error == ParserError::RecursionLimitExceeded => {
            "it nests deeper than the limit. Flatten it with WITH".into()
        }
        DataFusionError::SQL(error, _) => error.to_string(),
        root => root.strip_backtrace(),
    };
    let advice = ADVICE.iter().find(|(sign, _)| text.contains(sign));
    let text = text
        .replace("datafusion.public.", "")
        .replace("Internal error: ", "");
    let text = without_internals(&text);
    match advice {
        Some((_, advice)) => format!("{}. {advice}", text.trim_end_matches('.')),
        None => text.to_owned(),
    }
}

/// Cuts a message off where it starts to print a syntax tree or a plan, or to address DataFusion's developers.
fn without_internals(text: &str) -> &str {
    if let Some((_, problem)) = text.split_once("regex parse error:") {
        return problem.split("\n~~~").next().unwrap_or(problem).trim();
    }
    const INTERNALS: [&str; 7] = [
        "Plan: [",
        "This issue was likely caused by a bug",
        "This was likely caused by a bug",
        "\n\tCandidate functions",
        " { ",
        "(Span(",
        "(Ident",
    ];
    let Some((end, sign)) = INTERNALS
        .iter()
        .filter_map(|sign| Some((text.find(sign)?, sign)))
        .min()
    else {
        return text.trim_end();
    };
    // A tree starts with the name of its root.
    let is_tree = sign.starts_with([' ', '(']);
    let kept = text[..end].trim_end_matches(|last: char| is_tree && !last.is_whitespace());
    kept.trim_end_matches([' ', '\n', ':', '.'])
}

impl From<DataFusionError> for Error {
    fn from(error: DataFusionError) -> Self {
        if let Some(ours) = Self::within(&error) {
            return ours.clone();
        }
        let text = message(&error);
        match error.find_root() {
            DataFusionError::ResourcesExhausted(_) => {
                let detail = text.lines().next().unwrap_or_default();
                let advice = if detail.contains("Join") {
                    "A join holds one of its tables in memory: put the smaller one first, or raise the limit"
                } else {
                    "Raise the limit, or lower threads"
                };
                Self::TooLarge(format!(
                    "memory_limit is too small for the query. {advice} ({detail})"
                ))
            }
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
