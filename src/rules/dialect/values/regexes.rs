//! The functions that take a regular expression.
//!
//! ```text
//! regexp_replace(memo, 'USD (.*)', '$\1')       took the $ for the start of a group's name
//! regexp_extract(memo, 'INV-([0-9]+)', 1)       was missing, as was substring(memo FROM 'INV-([0-9]+)')
//! ```

use datafusion::common::{ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::functions::{regex, string};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{Expr, lit, when};

use super::scope::{constant, constant_text};

/// Replaces the first match. In the `replacement`, `${1}` stands for a group.
pub fn replace(text: Expr, pattern: &str, replacement: &str) -> Expr {
    regex::regexp_replace().call(vec![text, lit(pattern), lit(replacement)])
}

/// In `regexp_replace`, `\1` is a group, `\&` the whole match, `\\` a backslash and `$` a plain sign.
pub fn correct_replacement(mut call: ScalarFunction) -> Expr {
    if let Some(replacement) = call.args.get_mut(2) {
        *replacement = match constant_text(replacement) {
            Some(written) => lit(with_dollars(&written)),
            None => string::replace().call(vec![replacement.clone(), lit("$"), lit("$$")]),
        };
    }
    Expr::ScalarFunction(call)
}

fn with_dollars(replacement: &str) -> String {
    /// No group has this name, so it stands for nothing. It keeps DataFusion from reading a digit after a backslash.
    const BACKSLASH: &str = r"\${none}";
    let mut translated = String::new();
    let mut characters = replacement.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '$' => translated.push_str("$$"),
            '\\' => match characters.next_if(|next| matches!(next, '0'..='9' | '&' | '\\')) {
                Some('&') => translated.push_str("${0}"),
                Some(group @ '0'..='9') => translated.extend(['$', '{', group, '}']),
                _ => translated.push_str(BACKSLASH),
            },
            other => translated.push(other),
        }
    }
    translated
}

/// DuckDB's `regexp_extract(text, pattern, group)`, which is empty where nothing matches.
pub fn extract(arguments: &[Expr]) -> Result<Expr> {
    let usage = || {
        plan_err!(
            "regexp_extract takes text, one pattern for all rows and the number of a group, as in regexp_extract(memo, 'INV-([0-9]+)', 1)"
        )
    };
    let (text, pattern, group) = match arguments {
        [text, pattern] => (text, pattern, Some(ScalarValue::from(0i64))),
        [text, pattern, group] => (text, pattern, constant(group)),
        _ => return usage(),
    };
    let (Some(pattern), Some(ScalarValue::Int64(Some(group @ 0..)))) =
        (constant_text(pattern), group)
    else {
        return usage();
    };
    let (matches, found) = first_match(text, &pattern, group);
    when(matches.clone(), found).when(!matches, lit("")).end()
}

/// PostgreSQL's `substring(text FROM pattern)`: the first group if the pattern has any, and NULL where nothing matches.
pub fn substring(arguments: &[Expr]) -> Result<Expr> {
    let [text, pattern] = arguments else {
        return plan_err!("write substring(text FROM 'pattern')");
    };
    let Some(pattern) = constant_text(pattern) else {
        return plan_err!("substring(text FROM pattern) needs one pattern for all rows");
    };
    let (matches, found) = first_match(text, &pattern, i64::from(has_group(&pattern)));
    when(matches, found).end()
}

/// Whether the `text` has a match, and if so a `group` of the first one. This takes no list, which a cluster lacks.
fn first_match(text: &Expr, pattern: &str, group: i64) -> (Expr, Expr) {
    let matches = regex::regexp_like().call(vec![text.clone(), lit(pattern)]);
    let whole_text = format!("^(?s:.*?)({pattern})(?s:.*)");
    (
        matches,
        replace(
            text.clone(),
            &whole_text,
            &format!("${{{}}}", group.saturating_add(1)),
        ),
    )
}

fn has_group(pattern: &str) -> bool {
    let mut in_brackets = false;
    let mut characters = pattern.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\\' => drop(characters.next()),
            '[' | ']' => in_brackets = character == '[',
            '(' if !in_brackets && characters.peek() != Some(&'?') => return true,
            _ => {}
        }
    }
    false
}
