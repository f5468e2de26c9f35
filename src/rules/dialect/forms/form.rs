//! One use of a clause, function, operator or cast, in the terms of the table.

use std::fmt;

use arrow::datatypes::DataType;
use datafusion::common::ScalarValue;

pub struct Form {
    pub name: String,
    /// `None` for a form of the syntax, where types are not known.
    pub arguments: Option<Vec<Argument>>,
}

#[derive(Clone)]
pub struct Argument {
    /// One of the words that [`kind_of`] gives.
    pub kind: &'static str,
    /// The value, if it is written out or is a variable.
    pub literal: Option<ScalarValue>,
}

impl Argument {
    pub fn of_type(data_type: &DataType) -> Self {
        Self {
            kind: kind_of(data_type),
            literal: None,
        }
    }

    pub fn text(&self) -> Option<&str> {
        self.literal.as_ref()?.try_as_str()?
    }

    pub fn integer(&self) -> Option<i64> {
        match self.literal {
            Some(ScalarValue::Int64(integer)) => integer,
            _ => None,
        }
    }
}

/// Types that behave alike share a kind.
fn kind_of(data_type: &DataType) -> &'static str {
    use DataType::*;
    match data_type {
        Null => "null",
        Boolean => "boolean",
        _ if data_type.is_integer() => "integer",
        _ if data_type.is_decimal() => "decimal",
        _ if data_type.is_floating() => "float",
        _ if data_type.is_string() => "text",
        Date32 | Date64 => "date",
        Timestamp(_, None) => "timestamp",
        Timestamp(_, Some(_)) => "timestamptz",
        Time32(_) | Time64(_) => "time",
        Interval(_) | Duration(_) => "interval",
        FixedSizeBinary(16) => "uuid",
        _ if data_type.is_binary() => "bytes",
        List(_) | LargeList(_) | FixedSizeList(..) => "list",
        Struct(_) => "struct",
        Map(..) => "map",
        Dictionary(_, values) => kind_of(values),
        _ => "other",
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        /// Longer text is a pattern or a user's value, and says little about the form.
        const MOST_QUOTED_BYTES: usize = 24;
        let Some(arguments) = &self.arguments else {
            return f.write_str(&self.name);
        };
        let shown = |argument: &Argument| match (argument.text(), argument.integer()) {
            (Some(text), _) if text.len() <= MOST_QUOTED_BYTES => format!("'{text}'"),
            (_, Some(integer)) if integer <= 0 => integer.to_string(),
            _ => argument.kind.to_owned(),
        };
        let shown: Vec<String> = arguments.iter().map(shown).collect();
        // A modifier such as DISTINCT follows the function's name.
        let (name, modifiers) = self.name.split_once(' ').unwrap_or((&self.name, ""));
        match (name, &shown[..]) {
            ("CAST" | "TRY_CAST", [from, to]) => {
                write!(f, "{name}({from} AS {})", to.to_uppercase())
            }
            ("comparison" | "choice", [one, other]) => {
                write!(f, "a {name} between {one} and {other}")
            }
            ("subscript", [list, index]) => write!(f, "{list}[{index}]"),
            (_, [left, right]) if !name.starts_with(char::is_alphabetic) => {
                write!(f, "{left} {name} {right}")
            }
            _ if modifiers.is_empty() => write!(f, "{name}({})", shown.join(", ")),
            _ => write!(f, "{name}({}) with {modifiers}", shown.join(", ")),
        }
    }
}
