//! `USING` and `NATURAL` joins become joins with `ON`, and each bare use of a key names the right side.
//!
//! ```text
//! SELECT payer FROM accounts RIGHT JOIN edges USING (payer)
//! SELECT edges.payer AS payer FROM accounts RIGHT JOIN edges ON accounts.payer = edges.payer
//! ```
//!
//! DataFusion reads a bare key from a fixed side, which an outer join fills with NULL, and calls it ambiguous in WHERE.
//!
//! Upstream: apache/datafusion#22881.

use std::ops::ControlFlow;

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, ExcludeSelectItem, Expr, Ident, JoinConstraint, JoinOperator, OrderBy,
    OrderByKind, Query, Select, SelectItem, TableAlias, TableFactor, TableWithJoins, VisitMut,
    VisitorMut, WildcardAdditionalOptions,
};

use super::precedence::joined;
use super::template::fill;

/// Gives the names of a table's columns.
pub type ColumnsOf<'a> = dyn Fn(&TableFactor) -> Result<Vec<String>> + 'a;

/// A column that `*` stands for.
#[derive(Clone)]
struct Visible {
    table: String,
    name: String,
    value: Expr,
    /// It stands for the keys of both sides of a join.
    is_key: bool,
}

pub fn rewrite(
    select: &mut Select,
    order_by: Option<&mut OrderBy>,
    columns_of: &ColumnsOf,
) -> Result<()> {
    if !select.from.iter_mut().any(has_shared_keys) {
        return Ok(());
    }
    let mut unnamed_tables = 0;
    let mut visible = Vec::new();
    for tables in &mut select.from {
        visible.extend(rewrite_joins(tables, columns_of, &mut unnamed_tables)?);
    }

    let mut projection = Vec::new();
    for item in std::mem::take(&mut select.projection) {
        match item {
            SelectItem::Wildcard(options) => projection.extend(expand_wildcard(&visible, &options)),
            SelectItem::UnnamedExpr(Expr::Identifier(name))
                if key_named(&visible, &name).is_some() =>
            {
                projection.push(SelectItem::ExprWithAlias {
                    expr: Expr::Identifier(name.clone()),
                    alias: name,
                });
            }
            other => projection.push(other),
        }
    }
    select.projection = projection;
    let mut keys = KeyReplacer {
        visible: &visible,
        depth: 0,
    };
    let _ = select.visit(&mut keys);
    if let Some(OrderBy {
        kind: OrderByKind::Expressions(sorts),
        ..
    }) = order_by
    {
        for sort in sorts {
            // There, a bare name is first of all a column of the result.
            let is_result = |item: &SelectItem| matches!((item, &sort.expr), (SelectItem::ExprWithAlias { alias, .. }, Expr::Identifier(name)) if alias.value == name.value);
            if !select.projection.iter().any(is_result) {
                let _ = sort.expr.visit(&mut keys);
            }
        }
    }
    Ok(())
}

fn constraint_of(operator: &mut JoinOperator) -> Option<&mut JoinConstraint> {
    use JoinOperator::*;
    match operator {
        Join(constraint)
        | Inner(constraint)
        | Left(constraint)
        | LeftOuter(constraint)
        | Right(constraint)
        | RightOuter(constraint)
        | FullOuter(constraint)
        | LeftSemi(constraint)
        | LeftAnti(constraint)
        | RightSemi(constraint)
        | RightAnti(constraint) => Some(constraint),
        _ => None,
    }
}

fn has_shared_keys(tables: &mut TableWithJoins) -> bool {
    let is_inside = |table: &mut TableFactor| match table {
        TableFactor::NestedJoin {
            table_with_joins, ..
        } => has_shared_keys(table_with_joins),
        _ => false,
    };
    is_inside(&mut tables.relation)
        || tables.joins.iter_mut().any(|join| {
            is_inside(&mut join.relation)
                || matches!(
                    constraint_of(&mut join.join_operator),
                    Some(JoinConstraint::Using(_) | JoinConstraint::Natural)
                )
        })
}

/// Rewrites one item of `FROM`, and returns its columns.
fn rewrite_joins(
    tables: &mut TableWithJoins,
    columns_of: &ColumnsOf,
    unnamed: &mut usize,
) -> Result<Vec<Visible>> {
    let mut left = table_columns(&mut tables.relation, columns_of, unnamed)?;
    for join in &mut tables.joins {
        let mut right = table_columns(&mut join.relation, columns_of, unnamed)?;
        let kind = join.join_operator.clone();
        if let Some(constraint) = constraint_of(&mut join.join_operator) {
            let keys: Vec<String> = match constraint {
                JoinConstraint::Using(names) => names
                    .iter()
                    .filter_map(|name| Some(name.0.last()?.as_ident()?.value.clone()))
                    .collect(),
                JoinConstraint::Natural => {
                    let names = right.iter().map(|column| column.name.clone());
                    names
                        .filter(|name| left.iter().any(|column| column.name == *name))
                        .collect()
                }
                JoinConstraint::On(condition) => {
                    let _ = condition.visit(&mut KeyReplacer {
                        visible: &[&left[..], &right[..]].concat(),
                        depth: 0,
                    });
                    Vec::new()
                }
                JoinConstraint::None => Vec::new(),
            };
            let mut conditions = Vec::new();
            for key in keys {
                conditions.push(merge_key(&key, &kind, &mut left, &mut right)?);
            }
            if let Some(condition) = joined(conditions, BinaryOperator::And) {
                *constraint = JoinConstraint::On(condition);
            }
        }
        match kind {
            JoinOperator::LeftSemi(_) | JoinOperator::LeftAnti(_) => {}
            JoinOperator::RightSemi(_) | JoinOperator::RightAnti(_) => left = right,
            _ => left.extend(right),
        }
    }
    Ok(left)
}

/// Makes one column of a key's two, and returns the condition that they are equal.
fn merge_key(
    key: &str,
    kind: &JoinOperator,
    left: &mut Vec<Visible>,
    right: &mut Vec<Visible>,
) -> Result<Expr> {
    let position = |side: &[Visible]| {
        let found: Vec<usize> = (0..side.len()).filter(|&at| side[at].name == key).collect();
        match found[..] {
            [only] => Ok(only),
            _ => plan_err!(
                "each side of a join must have exactly one column {key} for USING. Write the join with ON"
            ),
        }
    };
    let in_left = position(left)?;
    let in_right = position(right)?;
    let sides = [
        ("left_key", &left[in_left].value),
        ("right_key", &right[in_right].value),
    ];
    let condition = fill("left_key = right_key", &sides)?;
    let value = match kind {
        JoinOperator::LeftSemi(_)
        | JoinOperator::LeftAnti(_)
        | JoinOperator::RightSemi(_)
        | JoinOperator::RightAnti(_) => {
            return Ok(condition);
        }
        JoinOperator::FullOuter(_) => fill("coalesce(left_key, right_key)", &sides)?,
        JoinOperator::Right(_) | JoinOperator::RightOuter(_) => right[in_right].value.clone(),
        _ => left[in_left].value.clone(),
    };
    // Under `*`, DataFusion puts a key among the columns of the table whose name sorts first. Warehouses load by position.
    let kept = if left[in_left].table <= right[in_right].table {
        right.remove(in_right);
        &mut left[in_left]
    } else {
        left.remove(in_left);
        &mut right[in_right]
    };
    kept.value = value;
    kept.is_key = true;
    Ok(condition)
}

fn table_columns(
    table: &mut TableFactor,
    columns_of: &ColumnsOf,
    unnamed: &mut usize,
) -> Result<Vec<Visible>> {
    if let TableFactor::NestedJoin {
        table_with_joins,
        alias: None,
    } = table
    {
        return rewrite_joins(table_with_joins, columns_of, unnamed);
    }
    let names = columns_of(table)?;
    let qualifier = match table {
        TableFactor::Table {
            name,
            alias: None,
            args: None,
            ..
        } => name.0.last().and_then(|name| name.as_ident()).cloned(),
        TableFactor::Table { alias, .. }
        | TableFactor::Derived { alias, .. }
        | TableFactor::NestedJoin { alias, .. }
        | TableFactor::UNNEST { alias, .. } => {
            *unnamed += 1;
            let name = Ident::new(format!("__table_{unnamed}"));
            Some(
                alias
                    .get_or_insert(TableAlias {
                        explicit: true,
                        name,
                        columns: Vec::new(),
                        at: None,
                    })
                    .name
                    .clone(),
            )
        }
        _ => None,
    };
    let Some(qualifier) = qualifier else {
        return plan_err!("{table} cannot be joined with USING. Write the join with ON");
    };
    let column = |name: String| {
        let value =
            Expr::CompoundIdentifier(vec![qualifier.clone(), Ident::with_quote('"', &name)]);
        Visible {
            table: qualifier.value.clone(),
            name,
            value,
            is_key: false,
        }
    };
    Ok(names.into_iter().map(column).collect())
}

fn expand_wildcard(visible: &[Visible], options: &WildcardAdditionalOptions) -> Vec<SelectItem> {
    let mut left_out: Vec<&Ident> = Vec::new();
    let excluded = match &options.opt_exclude {
        Some(ExcludeSelectItem::Single(name)) => std::slice::from_ref(name),
        Some(ExcludeSelectItem::Multiple(names)) => names,
        None => &[],
    };
    left_out.extend(excluded.iter().filter_map(|name| name.0.last()?.as_ident()));
    if let Some(except) = &options.opt_except {
        left_out.push(&except.first_element);
        left_out.extend(&except.additional_elements);
    }
    let mut items = Vec::new();
    for column in visible
        .iter()
        .filter(|column| left_out.iter().all(|name| name.value != column.name))
    {
        let mut replacements = options
            .opt_replace
            .iter()
            .flat_map(|replace| &replace.items);
        let replacement = replacements.find(|item| item.column_name.value == column.name);
        let expr = replacement.map_or(&column.value, |item| &item.expr).clone();
        items.push(SelectItem::ExprWithAlias {
            expr,
            alias: Ident::with_quote('"', &column.name),
        });
    }
    items
}

/// The merged key that a bare name means, unless another column has the name too.
fn key_named<'a>(visible: &'a [Visible], name: &Ident) -> Option<&'a Expr> {
    let mut named = visible.iter().filter(|column| column.name == name.value);
    match (named.next(), named.next()) {
        (Some(column), None) if column.is_key => Some(&column.value),
        _ => None,
    }
}

/// Replaces bare keys, but not in subqueries, which have columns of their own.
struct KeyReplacer<'a> {
    visible: &'a [Visible],
    depth: usize,
}

impl VisitorMut for KeyReplacer<'_> {
    type Break = ();

    fn pre_visit_query(&mut self, _: &mut Query) -> ControlFlow<()> {
        self.depth += 1;
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &mut Query) -> ControlFlow<()> {
        self.depth -= 1;
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expression: &mut Expr) -> ControlFlow<()> {
        if self.depth == 0
            && let Expr::Identifier(name) = expression
            && let Some(value) = key_named(self.visible, name)
        {
            *expression = value.clone();
        }
        ControlFlow::Continue(())
    }
}
