//! The forms of a query's clauses. A field that is bound to `_` either is only a spelling, or holds parts that the
//! visitor comes to by itself.

use std::ops::ControlFlow;

use datafusion::error::{DataFusionError, Result};
use datafusion::execution::SessionState;
use datafusion::sql::sqlparser::ast::{
    Cte, Distinct, Expr, Fetch, GroupByExpr, GroupByWithModifier, Join, JoinConstraint,
    JoinOperator, LimitClause, NamedWindowDefinition, NamedWindowExpr, OrderBy, OrderByKind, Query,
    Select, SelectFlavor, SelectItem, SelectItemQualifiedWildcardKind, SetExpr, SetQuantifier,
    TableAlias, TableFactor, TableWithJoins, Visit, Visitor, WildcardAdditionalOptions, With,
};

use super::expressions::note_expression;
use super::ledger::Forms;
use super::orders::{note_sort_keys, note_window};
use crate::rules::dialect::syntax::stop_on_error;

/// `session` knows the functions.
pub fn note_written(forms: &mut Forms, query: &Query, session: &SessionState) -> Result<()> {
    let mut survey = Survey {
        forms,
        session,
        depth: 0,
    };
    query.visit(&mut survey).break_value().map_or(Ok(()), Err)?;
    let counts_missing_rows = forms.counts_a_table && forms.has_outer_join;
    forms.note_each([(
        counts_missing_rows,
        "table.* as an argument beside an outer join",
    )])
}

struct Survey<'a> {
    forms: &'a mut Forms,
    session: &'a SessionState,
    /// The queries that are being visited, one inside the other.
    depth: usize,
}

impl Visitor for Survey<'_> {
    type Break = DataFusionError;

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<DataFusionError> {
        self.forms.has_dropped_order |= self.depth > 0 && has_idle_order(query);
        self.depth += 1;
        stop_on_error(note_query(self.forms, query))
    }

    fn post_visit_query(&mut self, _: &Query) -> ControlFlow<DataFusionError> {
        self.depth -= 1;
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &Select) -> ControlFlow<DataFusionError> {
        stop_on_error(note_select(self.forms, select))
    }

    fn pre_visit_table_factor(&mut self, table: &TableFactor) -> ControlFlow<DataFusionError> {
        stop_on_error(note_table(self.forms, table))
    }

    fn pre_visit_expr(&mut self, expression: &Expr) -> ControlFlow<DataFusionError> {
        stop_on_error(note_expression(self.forms, expression, self.session))
    }
}

fn has_idle_order(query: &Query) -> bool {
    let picks_rows = matches!(&*query.body, SetExpr::Select(select) if matches!(select.distinct, Some(Distinct::On(_))));
    query.order_by.is_some() && query.limit_clause.is_none() && query.fetch.is_none() && !picks_rows
}

fn note_query(forms: &mut Forms, query: &Query) -> Result<()> {
    let Query {
        with,
        body,
        order_by,
        limit_clause,
        fetch,
        locks,
        for_clause,
        settings,
        format_clause,
        pipe_operators,
    } = query;
    forms.note_each([
        (!locks.is_empty(), "FOR UPDATE"),
        (for_clause.is_some(), "FOR XML or JSON"),
        (settings.is_some(), "SETTINGS"),
        (format_clause.is_some(), "FORMAT"),
        (!pipe_operators.is_empty(), "the pipe operator |>"),
    ])?;
    if let Some(With {
        with_token: _,
        recursive,
        cte_tables,
    }) = with
    {
        forms.note(if *recursive { "WITH RECURSIVE" } else { "WITH" })?;
        for Cte {
            alias,
            query: _,
            from,
            materialized,
            closing_paren_token: _,
        } in cte_tables
        {
            note_alias(forms, Some(alias))?;
            forms.note_each([
                (from.is_some(), "FROM after a WITH table"),
                (materialized.is_some(), "MATERIALIZED"),
            ])?;
        }
    }
    if let Some(OrderBy { kind, interpolate }) = order_by {
        forms.note_each([(interpolate.is_some(), "INTERPOLATE")])?;
        match kind {
            OrderByKind::All(_) => forms.note("ORDER BY ALL")?,
            OrderByKind::Expressions(keys) => note_sort_keys(forms, keys)?,
        }
    }
    match limit_clause {
        None => {}
        Some(LimitClause::LimitOffset {
            limit,
            offset,
            limit_by,
        }) => forms.note_each([
            (limit.is_some(), "LIMIT"),
            (offset.is_some(), "OFFSET"),
            (!limit_by.is_empty(), "LIMIT BY"),
        ])?,
        Some(LimitClause::OffsetCommaLimit {
            offset: _,
            limit: _,
        }) => forms.note("LIMIT with a comma")?,
    }
    if let Some(Fetch {
        with_ties,
        percent,
        quantity: _,
    }) = fetch
    {
        forms.note_each([
            (true, "FETCH"),
            (*with_ties, "WITH TIES"),
            (*percent, "FETCH PERCENT"),
        ])?;
    }
    note_body(forms, body)
}

fn note_body(forms: &mut Forms, body: &SetExpr) -> Result<()> {
    match body {
        SetExpr::Select(_) | SetExpr::Query(_) => Ok(()),
        SetExpr::SetOperation {
            left,
            op,
            set_quantifier,
            right,
        } => {
            match set_quantifier {
                SetQuantifier::None | SetQuantifier::Distinct => forms.note(&op.to_string())?,
                other => forms.note(&format!("{op} {other}"))?,
            }
            note_body(forms, left)?;
            note_body(forms, right)
        }
        SetExpr::Values(_) => forms.note("VALUES"),
        SetExpr::Table(_) => forms.note("TABLE"),
        SetExpr::Insert(_) | SetExpr::Update(_) | SetExpr::Delete(_) | SetExpr::Merge(_) => {
            forms.note("a statement that writes")
        }
    }
}

fn note_select(forms: &mut Forms, select: &Select) -> Result<()> {
    let Select {
        select_token: _,
        // To PostgreSQL and DuckDB these are comments.
        optimizer_hints: _,
        distinct,
        select_modifiers,
        top,
        top_before_distinct: _,
        projection,
        exclude,
        into,
        from,
        lateral_views,
        prewhere,
        selection,
        connect_by,
        group_by,
        cluster_by,
        distribute_by,
        sort_by,
        having,
        named_window,
        qualify,
        window_before_qualify: _,
        value_table_mode,
        flavor,
    } = select;
    forms.note_each([
        (matches!(distinct, Some(Distinct::Distinct)), "DISTINCT"),
        (matches!(distinct, Some(Distinct::On(_))), "DISTINCT ON"),
        (select_modifiers.is_some(), "a modifier after SELECT"),
        (top.is_some(), "TOP"),
        (exclude.is_some(), "EXCLUDE after a column"),
        (into.is_some(), "a statement that writes"),
        (from.len() > 1, "CROSS JOIN"),
        (!lateral_views.is_empty(), "LATERAL VIEW"),
        (prewhere.is_some(), "PREWHERE"),
        (selection.is_some(), "WHERE"),
        (!connect_by.is_empty(), "CONNECT BY"),
        (!cluster_by.is_empty(), "CLUSTER BY"),
        (!distribute_by.is_empty(), "DISTRIBUTE BY"),
        (!sort_by.is_empty(), "SORT BY"),
        (having.is_some(), "HAVING"),
        (!named_window.is_empty(), "WINDOW"),
        (qualify.is_some(), "QUALIFY"),
        (value_table_mode.is_some(), "SELECT AS STRUCT"),
        (*flavor == SelectFlavor::FromFirst, "FROM before SELECT"),
        (
            *flavor == SelectFlavor::FromFirstNoSelect,
            "FROM without SELECT",
        ),
    ])?;
    for NamedWindowDefinition(_, definition) in named_window {
        match definition {
            NamedWindowExpr::NamedWindow(_) => {}
            NamedWindowExpr::WindowSpec(window) => note_window(forms, window)?,
        }
    }
    projection
        .iter()
        .try_for_each(|item| note_item(forms, item))?;
    from.iter()
        .try_for_each(|tables| note_joins(forms, tables))?;
    match group_by {
        GroupByExpr::All(modifiers) => forms.note_each([
            (true, "GROUP BY ALL"),
            (!modifiers.is_empty(), "this modifier of GROUP BY"),
        ]),
        GroupByExpr::Expressions(keys, modifiers) => match &modifiers[..] {
            [] => forms.note_each([(!keys.is_empty(), "GROUP BY")]),
            [GroupByWithModifier::Rollup] => forms.note("WITH ROLLUP"),
            [GroupByWithModifier::Cube] => forms.note("WITH CUBE"),
            _ => forms.note("this modifier of GROUP BY"),
        },
    }
}

fn note_item(forms: &mut Forms, item: &SelectItem) -> Result<()> {
    let options = match item {
        SelectItem::UnnamedExpr(_) | SelectItem::ExprWithAlias { expr: _, alias: _ } => {
            return Ok(());
        }
        SelectItem::ExprWithAliases {
            expr: _,
            aliases: _,
        } => {
            return forms.note("several names for one column");
        }
        SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::Expr(_), _) => {
            return forms.note("* after an expression");
        }
        SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(_), options)
        | SelectItem::Wildcard(options) => options,
    };
    let WildcardAdditionalOptions {
        wildcard_token: _,
        opt_ilike,
        opt_exclude,
        opt_except,
        opt_replace,
        opt_rename,
        opt_alias,
    } = options;
    forms.note_each([
        (opt_ilike.is_some(), "* ILIKE"),
        (opt_exclude.is_some(), "* EXCLUDE"),
        (opt_except.is_some(), "* EXCEPT"),
        (opt_replace.is_some(), "* REPLACE"),
        (opt_rename.is_some(), "* RENAME"),
        (opt_alias.is_some(), "* AS"),
    ])
}

fn note_joins(forms: &mut Forms, tables: &TableWithJoins) -> Result<()> {
    use JoinOperator as Op;
    let TableWithJoins { relation: _, joins } = tables;
    for Join {
        relation: _,
        global,
        join_operator,
    } in joins
    {
        let (name, constraint) = match join_operator {
            Op::Join(on) | Op::Inner(on) => ("JOIN", Some(on)),
            Op::Left(on) | Op::LeftOuter(on) => ("LEFT JOIN", Some(on)),
            Op::Right(on) | Op::RightOuter(on) => ("RIGHT JOIN", Some(on)),
            Op::FullOuter(on) => ("FULL JOIN", Some(on)),
            Op::LeftSemi(on) => ("LEFT SEMI JOIN", Some(on)),
            Op::LeftAnti(on) => ("LEFT ANTI JOIN", Some(on)),
            Op::RightSemi(on) => ("RIGHT SEMI JOIN", Some(on)),
            Op::RightAnti(on) => ("RIGHT ANTI JOIN", Some(on)),
            Op::Semi(_) => ("SEMI JOIN", None),
            Op::Anti(_) => ("ANTI JOIN", None),
            Op::CrossJoin(JoinConstraint::None) => ("CROSS JOIN", None),
            Op::CrossJoin(_) | Op::StraightJoin(_) => ("this kind of join", None),
            Op::CrossApply | Op::OuterApply => ("APPLY", None),
            Op::AsOf {
                match_condition: _,
                constraint: _,
            } => ("ASOF JOIN", None),
            Op::ArrayJoin | Op::LeftArrayJoin | Op::InnerArrayJoin => ("ARRAY JOIN", None),
        };
        forms.has_outer_join |= ["LEFT JOIN", "RIGHT JOIN", "FULL JOIN"].contains(&name);
        forms.note_each([
            (true, name),
            (*global, "GLOBAL JOIN"),
            (
                matches!(constraint, Some(JoinConstraint::Using(_))),
                "USING",
            ),
            (
                matches!(constraint, Some(JoinConstraint::Natural)),
                "NATURAL JOIN",
            ),
            (
                matches!(constraint, Some(JoinConstraint::None)),
                "JOIN without ON",
            ),
        ])?;
    }
    Ok(())
}

fn note_table(forms: &mut Forms, table: &TableFactor) -> Result<()> {
    let alias = match table {
        TableFactor::Table {
            name,
            alias,
            args,
            with_hints,
            version,
            with_ordinality,
            partitions,
            json_path,
            sample,
            index_hints,
        } => {
            forms.note_each([
                (
                    !with_hints.is_empty() || !index_hints.is_empty(),
                    "a hint after a table",
                ),
                (version.is_some(), "AS OF"),
                (*with_ordinality, "WITH ORDINALITY"),
                (!partitions.is_empty(), "PARTITION after a table"),
                (json_path.is_some(), "a path after a table"),
                (sample.is_some(), "TABLESAMPLE"),
                (
                    args.is_some(),
                    &format!("FROM {}", name.to_string().to_lowercase()),
                ),
            ])?;
            alias
        }
        TableFactor::Derived {
            lateral,
            subquery: _,
            alias,
            sample,
        } => {
            forms.note_each([(*lateral, "LATERAL"), (sample.is_some(), "TABLESAMPLE")])?;
            alias
        }
        TableFactor::Function {
            lateral: _,
            name,
            args: _,
            with_ordinality,
            alias,
        } => {
            forms.note_each([
                (true, &format!("FROM {}", name.to_string().to_lowercase())),
                (*with_ordinality, "WITH ORDINALITY"),
            ])?;
            alias
        }
        TableFactor::UNNEST {
            alias,
            array_exprs,
            with_offset,
            with_offset_alias: _,
            with_ordinality,
        } => {
            forms.note_each([
                (true, "FROM unnest"),
                (array_exprs.len() > 1, "unnest of several lists"),
                (*with_offset || *with_ordinality, "WITH ORDINALITY"),
            ])?;
            alias
        }
        TableFactor::NestedJoin {
            table_with_joins,
            alias,
        } => {
            note_joins(forms, table_with_joins)?;
            alias
        }
        // These are refused as a whole, so their fields need no reading.
        TableFactor::Pivot { .. } => return forms.note("PIVOT"),
        TableFactor::Unpivot { .. } => return forms.note("UNPIVOT"),
        TableFactor::MatchRecognize { .. } => return forms.note("MATCH_RECOGNIZE"),
        TableFactor::TableFunction { .. }
        | TableFactor::JsonTable { .. }
        | TableFactor::OpenJsonTable { .. }
        | TableFactor::XmlTable { .. }
        | TableFactor::SemanticView { .. } => return forms.note("this kind of table"),
    };
    note_alias(forms, alias.as_ref())
}

fn note_alias(forms: &mut Forms, alias: Option<&TableAlias>) -> Result<()> {
    let Some(TableAlias {
        explicit,
        name,
        columns,
        at,
    }) = alias
    else {
        return Ok(());
    };
    // The parser does not know these kinds of join in every place, and then takes the word for a table's name.
    let is_join_word = ["asof", "positional"].contains(&name.value.to_lowercase().as_str());
    forms.note_each([
        (
            is_join_word && !explicit && name.quote_style.is_none(),
            "ASOF JOIN",
        ),
        (
            columns.iter().any(|column| column.data_type.is_some()),
            "a type after a column's name",
        ),
        (at.is_some(), "AT after a table's name"),
    ])
}
