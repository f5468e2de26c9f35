//! Refuses a job that asks for what its rules cannot give.

use arrow::datatypes::{DataType, Schema};

use super::shape::value_type;
use crate::error::{Result, invalid};
use crate::graph::Columns;
use crate::job::{EVERY_COLOR, Job};
use crate::solve::Algorithm;
use crate::text::{NEAREST_COLORS, nearest};
use crate::warnings::Warnings;

pub fn warn_of_unused_variables(job: &Job, used_by_sql: &[&String], warnings: &Warnings) {
    for name in job.vars.values.keys() {
        if !job.vars.used.contains(name) && !used_by_sql.contains(&name) {
            warnings.add(format!(
                "variable {name} is set, but no path, label or rule uses it"
            ));
        }
    }
}

/// `columns` and `schema` are those of the rules' result, and `title` names the rules.
pub fn check(job: &Job, columns: &Columns, schema: &Schema, title: &str) -> Result<()> {
    if columns.weight.is_some() && job.method.algorithm == Algorithm::Multilayer {
        return Err(invalid!(
            "algorithm multilayer counts edges, and cannot honor column weight. Remove it from {title}"
        ));
    }
    let required = job
        .requirements
        .named_colors()
        .map(|name| ("a requirement", name));
    let expected = job
        .expect
        .colors
        .iter()
        .map(|(name, _)| ("expect", name.as_str()));
    let chosen = job
        .colors
        .iter()
        .flatten()
        .map(|name| ("colors", name.as_str()));
    for (setting, name) in chosen.chain(required).chain(expected) {
        if let Some(reason) = why_no_such_color(name, columns, schema) {
            return Err(invalid!(
                "{setting} names color {name}, which {title} cannot give: {reason}"
            ));
        }
    }
    let has_colors = columns.color.is_some() || !columns.flags.is_empty();
    if job.colored_only && !has_colors {
        return Err(invalid!(
            "colored_only would leave no edge, as {title} has no boolean column and no column named color. Add one, or remove colored_only"
        ));
    }
    let tables = job.requirements.tables();
    let names_every_color = tables
        .iter()
        .any(|(_, table)| table.contains_key(EVERY_COLOR));
    if names_every_color && !has_colors {
        return Err(invalid!(
            "a requirement names every color (*), but {title} has no boolean column and no column named color"
        ));
    }
    Ok(())
}

/// `None` if the rules have this color, or may have it among the values of `color`.
fn why_no_such_color(name: &str, columns: &Columns, schema: &Schema) -> Option<String> {
    if columns.flag_names().any(|flag| flag == name) {
        return None;
    }
    if let Ok(field) = schema.field_with_name(name) {
        return Some(format!(
            "that column is {}, not boolean. Make it a condition, such as {name} > 0",
            field.data_type()
        ));
    }
    if columns.color.is_some() {
        return None;
    }
    let flags = (schema.fields().iter()).filter(|field| value_type(field) == &DataType::Boolean);
    let nearest = nearest(
        name,
        flags.map(|field| field.name().as_str()),
        NEAREST_COLORS,
    )
    .join(", ");
    Some(if nearest.is_empty() {
        "there is no boolean column and no column named color. Add one".into()
    } else {
        format!("there is no such boolean column. The nearest colors are {nearest}")
    })
}
