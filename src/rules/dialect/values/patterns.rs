//! `SIMILAR TO`, and `LIKE` with an escape character of its own.
//!
//! ```text
//! memo SIMILAR TO 'ATM%'          was an unanchored regular expression, in which % is just a sign
//! memo LIKE '50!%%' ESCAPE '!'    was refused
//! ```
//!
//! Upstream: apache/datafusion#22263.

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, Like, Operator, binary_expr, lit};

use super::operators::as_text;
use super::scope::{Scope, constant};

fn constant_pattern(like: &Like, form: &str) -> Result<Option<String>> {
    match constant(&like.pattern) {
        Some(pattern) => Ok(pattern.try_as_str().flatten().map(String::from)),
        None => plan_err!(
            "{form} needs one pattern for all rows. For a pattern in a column, use plain LIKE or ~"
        ),
    }
}

pub fn like(scope: &Scope, mut like: Like) -> Result<Expr> {
    if scope.type_of(&like.expr)? == super::uuids::UUID {
        *like.expr = as_text(scope, *like.expr)?;
    }
    if let Some(escape) = like.escape_char.filter(|&escape| escape != '\\') {
        if let Some(pattern) = constant_pattern(&like, "LIKE with ESCAPE")? {
            *like.pattern = lit(with_backslashes(&pattern, escape));
        }
        like.escape_char = None;
    }
    Ok(Expr::Like(like))
}

fn with_backslashes(pattern: &str, escape: char) -> String {
    let mut translated = String::new();
    let mut characters = pattern.chars();
    while let Some(character) = characters.next() {
        let is_escaped = character == escape;
        let character = if is_escaped {
            characters.next().unwrap_or(escape)
        } else {
            character
        };
        if character == '\\' || is_escaped && matches!(character, '%' | '_') {
            translated.push('\\');
        }
        translated.push(character);
    }
    translated
}

pub fn similar_to(like: Like) -> Result<Expr> {
    let pattern = match constant_pattern(&like, "SIMILAR TO")? {
        Some(pattern) => lit(as_regular_expression(
            &pattern,
            like.escape_char.unwrap_or('\\'),
        )),
        None => *like.pattern,
    };
    let op = if like.negated {
        Operator::RegexNotMatch
    } else {
        Operator::RegexMatch
    };
    Ok(binary_expr(*like.expr, op, pattern))
}

fn as_regular_expression(pattern: &str, escape: char) -> String {
    let mut regex = String::from("^(?s:");
    let mut in_brackets = false;
    let mut characters = pattern.chars();
    while let Some(character) = characters.next() {
        match character {
            _ if character == escape => {
                // Classes such as \d pass through, as they do in PostgreSQL.
                let escaped = characters.next().unwrap_or(escape);
                if escaped.is_ascii() && !matches!(escaped, '<' | '>') {
                    regex.push('\\');
                }
                regex.push(escaped);
            }
            '\\' => regex.push_str(r"\\"),
            '[' | ']' => {
                in_brackets = character == '[';
                regex.push(character);
            }
            _ if in_brackets => regex.push(character),
            '%' => regex.push_str(".*"),
            '_' => regex.push('.'),
            '.' | '^' | '$' => regex.extend(['\\', character]),
            _ => regex.push(character),
        }
    }
    regex + ")$"
}
