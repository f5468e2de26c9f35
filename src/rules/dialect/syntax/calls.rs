//! Functions that are written in terms of others, which DataFusion has.
//!
//! ```text
//! hour(t)                 date_part('hour', t)
//! corr(amount, epoch)     DataFusion's own loses its digits by groups, where its regressions do not
//! ```

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    Expr, Function, FunctionArg, FunctionArgExpr, FunctionArgumentClause, FunctionArguments, Ident,
    ObjectName, OrderByExpr, OrderByOptions, WindowType,
};

use super::template::fill;

/// A function's name in PostgreSQL or DuckDB, and in DataFusion. The arguments are the same.
const RENAMED: [(&str, &str); 9] = [
    ("ceiling", "ceil"),
    ("datediff", "date_diff"),
    ("json_extract_path", "json_extract"),
    ("json_extract_path_text", "json_extract_string"),
    ("jsonb_extract_path_text", "json_extract_string"),
    ("regexp_matches", "regexp_like"),
    ("sign", "signum"),
    ("string_split", "string_to_array"),
    ("transaction_timestamp", "now"),
];

/// A call, and what it stands for.
const SCALARS: [(&str, &str); 25] = [
    ("date(t)", "CAST(t AS DATE)"),
    ("date_add(t, step)", "t + step"),
    ("day(t)", "date_part('day', t)"),
    ("dayname(t)", "strftime(t, '%A')"),
    ("dayofmonth(t)", "date_part('day', t)"),
    ("dayofweek(t)", "date_part('dow', t)"),
    ("dayofyear(t)", "date_part('doy', t)"),
    ("epoch(t)", "date_part('epoch', t)"),
    ("hour(t)", "date_part('hour', t)"),
    ("if(test, yes, no)", "CASE WHEN test THEN yes ELSE no END"),
    ("isodow(t)", "date_part('isodow', t)"),
    ("isoyear(t)", "date_part('isoyear', t)"),
    (
        "last_day(t)",
        "CAST(date_trunc('month', CAST(t AS DATE)) + INTERVAL '1 month' AS DATE) - 1",
    ),
    ("len(x)", "length(x)"),
    ("minute(t)", "date_part('minute', t)"),
    ("mod(dividend, divisor)", "dividend % divisor"),
    ("month(t)", "date_part('month', t)"),
    ("monthname(t)", "strftime(t, '%B')"),
    ("quarter(t)", "date_part('quarter', t)"),
    (
        "regexp_full_match(x, pattern)",
        "regexp_like(x, '^(?:' || pattern || ')$')",
    ),
    ("second(t)", "date_part('second', t)"),
    ("week(t)", "date_part('week', t)"),
    ("weekday(t)", "date_part('dow', t)"),
    ("weekofyear(t)", "date_part('week', t)"),
    ("year(t)", "date_part('year', t)"),
];

/// The aggregates that [`aggregate`] rewrites.
const AGGREGATES: [&str; 12] = [
    "arg_max",
    "arg_min",
    "corr",
    "count_if",
    "countif",
    "every",
    "list",
    "max_by",
    "min_by",
    "quantile_disc",
    "regr_r2",
    "variance",
];

pub fn name_of(call: &Function) -> String {
    call.name.to_string().trim_matches('"').to_lowercase()
}

fn name_in(signature: &str) -> &str {
    signature.split('(').next().unwrap_or(signature)
}

/// The functions that this file rewrites.
pub fn names<'a>() -> impl Iterator<Item = &'a str> {
    let renamed = RENAMED.iter().map(|&(written, _)| written);
    let scalars = SCALARS.iter().map(|&(signature, _)| name_in(signature));
    renamed.chain(scalars).chain(AGGREGATES)
}

/// `None` unless this file rewrites the function.
pub fn is_aggregate(name: &str) -> Option<bool> {
    names()
        .any(|own| own == name)
        .then(|| AGGREGATES.contains(&name))
}

pub fn plain_arguments(call: &Function) -> Vec<&Expr> {
    let mut arguments = Vec::new();
    if let FunctionArguments::List(list) = &call.args {
        for argument in &list.args {
            if let FunctionArg::Unnamed(FunctionArgExpr::Expr(value)) = argument {
                arguments.push(value);
            }
        }
    }
    arguments
}

pub fn rewrite(expression: &mut Expr) -> Result<()> {
    let Expr::Function(call) = expression else {
        return Ok(());
    };
    let name = name_of(call);
    if call.args == FunctionArguments::None {
        return Ok(());
    }
    if let Some((_, own)) = RENAMED.iter().find(|(written, _)| *written == name) {
        rename(call, own);
    } else if let Some((signature, meaning)) = SCALARS
        .iter()
        .find(|(signature, _)| name_in(signature) == name)
    {
        let parameters: Vec<&str> = signature[name.len()..]
            .trim_matches(['(', ')'])
            .split(", ")
            .collect();
        let arguments = plain_arguments(call);
        if arguments.len() != parameters.len() {
            return plan_err!(
                "{name} has the wrong number of arguments. Write {signature}, which is {meaning}"
            );
        }
        let parts: Vec<(&str, &Expr)> = parameters.into_iter().zip(arguments).collect();
        *expression = fill(meaning, &parts)?;
    } else if AGGREGATES.contains(&name.as_str()) {
        *expression = aggregate(&name, call.clone())?;
    }
    Ok(())
}

fn rename(call: &mut Function, name: &str) {
    call.name = ObjectName::from(vec![Ident::new(name)]);
}

/// The rewrite keeps the call's `FILTER` and `OVER`.
fn aggregate(name: &str, mut call: Function) -> Result<Expr> {
    let arguments: Vec<Expr> = plain_arguments(&call).into_iter().cloned().collect();
    let as_call_of = |call: &Function, name: &str| {
        let mut other = call.clone();
        rename(&mut other, name);
        Expr::Function(other)
    };
    match (name, &arguments[..]) {
        ("every", [_]) => Ok(as_call_of(&call, "bool_and")),
        ("list", [_]) => Ok(as_call_of(&call, "array_agg")),
        ("variance", [_]) => Ok(as_call_of(&call, "var_samp")),
        ("quantile_disc", [_, _]) => Ok(as_call_of(&call, "percentile_disc")),
        ("count_if" | "countif", [test]) => {
            set_argument(&mut call, fill("CAST(test AS INT)", &[("test", test)])?);
            Ok(as_call_of(&call, "sum"))
        }
        ("corr" | "regr_r2", [_, _]) => {
            let [xx, yy, xy, fit] =
                ["regr_sxx", "regr_syy", "regr_sxy", "regr_r2"].map(|part| as_call_of(&call, part));
            let meaning = if name == "corr" {
                "xy / nullif(sqrt(xx * yy), 0)"
            } else {
                "CASE WHEN xx = 0 THEN NULL WHEN yy = 0 THEN 1 ELSE fit END"
            };
            fill(
                meaning,
                &[("xx", &xx), ("yy", &yy), ("xy", &xy), ("fit", &fit)],
            )
        }
        ("arg_max" | "max_by" | "arg_min" | "min_by", [value, key]) => {
            if let Some(WindowType::WindowSpec(_) | WindowType::NamedWindow(_)) = call.over {
                return plan_err!(
                    "{name} is not supported with OVER. Write first_value(x) OVER (PARTITION BY ... ORDER BY key)"
                );
            }
            let mut is_known = fill(
                "x IS NOT NULL AND y IS NOT NULL",
                &[("x", value), ("y", key)],
            )?;
            if let Some(filter) = &call.filter {
                is_known = fill(
                    "is_known AND is_wanted",
                    &[("is_known", &is_known), ("is_wanted", filter)],
                )?;
            }
            call.filter = Some(Box::new(is_known));
            set_argument(&mut call, value.clone());
            if let FunctionArguments::List(list) = &mut call.args {
                list.clauses = vec![FunctionArgumentClause::OrderBy(vec![OrderByExpr {
                    expr: key.clone(),
                    options: OrderByOptions {
                        asc: Some(name.contains("min")),
                        nulls_first: None,
                    },
                    with_fill: None,
                }])];
            }
            Ok(as_call_of(&call, "first_value"))
        }
        _ => {
            plan_err!("{name} has the wrong number of arguments. docs/rules.md lists the functions")
        }
    }
}

fn set_argument(call: &mut Function, value: Expr) {
    if let FunctionArguments::List(list) = &mut call.args {
        list.args = vec![FunctionArg::Unnamed(FunctionArgExpr::Expr(value))];
    }
}
