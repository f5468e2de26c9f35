//! The forms of a function's call as it was written. An unknown function, or a clause that does not apply, is refused.

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::sql::sqlparser::ast::{
    DuplicateTreatment, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArgumentClause,
    FunctionArgumentList, FunctionArguments, WindowType,
};

use super::form::Form;
use super::ledger::Forms;
use super::orders::{note_sort_keys, note_window};
use super::table::{Status, TABLE};
use crate::rules::dialect::syntax::calls;
use crate::rules::dialect::values::date_parts::is_unit;

/// A name that is this many keystrokes from a function's is taken for a slip.
const MOST_TYPOS: usize = 2;
/// Short names are all alike, so each slip takes this many letters.
const LETTERS_PER_TYPO: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Scalar,
    Aggregate,
    /// A function such as `rank`, which takes `OVER` and is no aggregate.
    Window,
}

pub fn note_call(forms: &mut Forms, call: &Function, session: &SessionState) -> Result<()> {
    let Function {
        name: _,
        uses_odbc_syntax: _,
        parameters,
        args,
        filter,
        null_treatment,
        over,
        within_group,
    } = call;
    let name = calls::name_of(call);
    let no_arguments = FunctionArgumentList {
        duplicate_treatment: None,
        args: Vec::new(),
        clauses: Vec::new(),
    };
    let FunctionArgumentList {
        duplicate_treatment,
        args,
        clauses,
    } = match args {
        FunctionArguments::List(list) => list,
        // The parser takes a column named user for a call.
        FunctionArguments::None if !session.scalar_functions().contains_key(&name) => {
            return Ok(());
        }
        FunctionArguments::None => &no_arguments,
        FunctionArguments::Subquery(_) => return forms.note("a subquery as the argument of ARRAY"),
    };
    // `LIKE ALL (...)` is parsed as a call.
    if name == "all" {
        return forms.note("LIKE ALL");
    }
    let family = note_function(forms, &name, over.is_some(), session)?;

    let mut is_ordered = false;
    let mut treats_nulls = null_treatment.is_some();
    for clause in clauses {
        match clause {
            FunctionArgumentClause::OrderBy(keys) => {
                is_ordered = true;
                note_sort_keys(forms, keys)?;
            }
            FunctionArgumentClause::IgnoreOrRespectNulls(_) => treats_nulls = true,
            other => {
                return plan_err!(
                    "{other} inside {name}(...) is not supported. Filter or limit its rows in a subquery"
                );
            }
        }
    }
    let is_distinct = *duplicate_treatment == Some(DuplicateTreatment::Distinct);
    let aggregate_clauses = [
        (filter.is_some(), "FILTER"),
        (is_distinct, "DISTINCT"),
        (is_ordered, "ORDER BY"),
        (!within_group.is_empty(), "WITHIN GROUP"),
    ];
    let window_clauses = [(over.is_some(), "OVER"), (treats_nulls, "IGNORE NULLS")];
    let misplaced = match family {
        Family::Scalar => [&aggregate_clauses[..], &window_clauses].concat(),
        Family::Window => aggregate_clauses.to_vec(),
        Family::Aggregate => Vec::new(),
    };
    if let Some((_, clause)) = misplaced.iter().find(|(is_present, _)| *is_present) {
        return plan_err!(
            "{name} is not an aggregate, so {clause} does not apply to it. Remove that, or put it on an aggregate such as sum"
        );
    }
    note_sort_keys(forms, within_group)?;
    forms.note_each([
        (
            *parameters != FunctionArguments::None,
            "a second list of arguments",
        ),
        (filter.is_some(), "FILTER"),
        (
            is_ordered && over.is_some(),
            "ORDER BY inside a call with OVER",
        ),
        (has_bare_unit(&name, call), "a unit of time without quotes"),
    ])?;
    args.iter()
        .try_for_each(|argument| note_argument(forms, argument))?;
    match over {
        None | Some(WindowType::NamedWindow(_)) => Ok(()),
        Some(WindowType::WindowSpec(window)) => note_window(forms, window),
    }
}

/// Fails if there is no such function.
fn note_function(
    forms: &mut Forms,
    name: &str,
    has_over: bool,
    session: &SessionState,
) -> Result<Family> {
    if let Some(is_aggregate) = calls::is_aggregate(name) {
        forms.note(&format!("the function {name}"))?;
        return Ok(if is_aggregate {
            Family::Aggregate
        } else {
            Family::Scalar
        });
    }
    if let Some(function) = session.scalar_functions().get(name) {
        forms.written_functions.insert(function.name().to_owned());
        return Ok(Family::Scalar);
    }
    let is_window = session.window_functions().contains_key(name);
    if session.aggregate_functions().contains_key(name) && !(is_window && has_over) {
        return Ok(Family::Aggregate);
    }
    if is_window && !has_over {
        return plan_err!(
            "{name} needs a window. Write {name}(...) OVER (PARTITION BY ... ORDER BY ...)"
        );
    }
    if is_window {
        return Ok(Family::Window);
    }
    // DataFusion's planner knows these by itself.
    if ["unnest", "unnest_outer", "make_map"].contains(&name) {
        return Ok(Family::Scalar);
    }
    refuse_if_listed(forms, name)?;
    let others = (session.scalar_functions().keys())
        .chain(session.aggregate_functions().keys())
        .chain(session.window_functions().keys());
    let others = others.map(String::as_str).chain(calls::names());
    let typos = |other: &str| strsim::damerau_levenshtein(name, other);
    match others.map(|other| (typos(other), other)).min() {
        Some((typos, meant)) if typos <= MOST_TYPOS.min(name.len() / LETTERS_PER_TYPO) => {
            plan_err!("there is no function {name}. Did you mean {meant}?")
        }
        _ => plan_err!("there is no function {name}. docs/rules.md lists the functions"),
    }
}

fn refuse_if_listed(forms: &mut Forms, function: &str) -> Result<()> {
    let form = Form {
        name: format!("the function {function}"),
        arguments: None,
    };
    match TABLE.find(&form) {
        Some((entry, _)) if entry.status == Status::Refused => forms.note_form(&form),
        _ => Ok(()),
    }
}

/// Snowflake writes `date_trunc(day, t)`, and BigQuery `date_trunc(t, DAY)`.
fn has_bare_unit(name: &str, call: &Function) -> bool {
    let arguments = calls::plain_arguments(call);
    let is_bare_unit =
        |argument: &&Expr| matches!(argument, Expr::Identifier(word) if is_unit(&word.value));
    [
        "date_trunc",
        "datetrunc",
        "date_part",
        "datepart",
        "date_diff",
        "datediff",
    ]
    .contains(&name)
        && !matches!(arguments.first(), Some(Expr::Value(_)))
        && arguments.iter().any(is_bare_unit)
}

fn note_argument(forms: &mut Forms, argument: &FunctionArg) -> Result<()> {
    match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(_) | FunctionArgExpr::Wildcard) => Ok(()),
        FunctionArg::Unnamed(
            FunctionArgExpr::QualifiedWildcard(_) | FunctionArgExpr::WildcardWithOptions(_),
        ) => {
            forms.counts_a_table = true;
            Ok(())
        }
        FunctionArg::Named {
            name: _,
            arg: _,
            operator: _,
        }
        | FunctionArg::ExprNamed {
            name: _,
            arg: _,
            operator: _,
        } => forms.note("a named argument"),
    }
}
