//! What each column of the rules' result means.

use std::collections::BTreeSet;

use arrow::datatypes::{DataType, Field, Schema};

use crate::graph::{Columns, IdType, MAX_COLORS};
use crate::job::Job;
use crate::source::widen;

/// `float_limit` is where float ids stop being exact, which depends on how they were stored.
pub fn columns(
    schema: &Schema,
    job: &Job,
    reads_csv: bool,
    float_limit: f64,
) -> Result<Columns, String> {
    let names: Vec<&str> = schema
        .fields()
        .iter()
        .map(|field| field.name().as_str())
        .collect();
    let data_type = |column: usize| value_type(schema.field(column));
    let is_flag = |column: usize| data_type(column) == &DataType::Boolean;
    let find = |wanted: &str| {
        let alike: Vec<usize> = (0..names.len())
            .filter(|&column| names[column].eq_ignore_ascii_case(wanted) && !is_flag(column))
            .collect();
        match (
            alike.iter().find(|&&column| names[column] == wanted),
            &alike[..],
        ) {
            (Some(&column), _) | (None, &[column]) => Ok(Some(column)),
            (None, []) => Ok(None),
            (None, _) => Err(format!(
                "several columns could be {wanted}. Name one of them exactly that"
            )),
        }
    };
    let id_type = |column: usize, values: &DataType| {
        let kinds = "integers, text, bytes, UUIDs, or whole decimals or floats";
        let id_type = IdType::new(values).map(|id_type| IdType {
            float_limit,
            ..id_type
        });
        id_type.ok_or_else(|| {
            format!(
                "column {} is {}, but it must hold {kinds}. Cast it to text",
                names[column],
                data_type(column)
            )
        })
    };
    let end = |wanted: &str| {
        let shown = names[..names.len().min(30)].join(", ");
        find(wanted)?.ok_or_else(|| format!("there is no id column {wanted} among {shown}. Name one in the rules, as in SELECT payer AS src, payee AS dst FROM edges"))
    };

    let src = end("src")?;
    let dst = end("dst")?;
    let src_type = id_type(src, data_type(src))?;
    let dst_type = id_type(dst, data_type(dst))?;
    // CSV stores no types, so one id with a letter in it makes its whole column text, and not the other column.
    let may_mix = job.bipartite || reads_csv;
    let common = match (data_type(src), data_type(dst)) {
        (DataType::Null, _) => Some(dst_type.data_type.clone()),
        (_, DataType::Null) => Some(src_type.data_type.clone()),
        _ => common_type(&src_type.data_type, &dst_type.data_type, may_mix),
    };
    let common = common.ok_or_else(|| {
        format!(
            "src is {} but dst is {}. Cast them to one type",
            src_type.data_type, dst_type.data_type
        )
    })?;
    let wanted = wanted_colors(job);
    let is_wanted = |name: &str| wanted.as_ref().is_none_or(|wanted| wanted.contains(name));
    let flags: Vec<_> = (0..names.len())
        .filter(|&column| is_flag(column) && is_wanted(names[column]))
        .map(|column| (column, names[column].to_owned()))
        .collect();
    if flags.len() > MAX_COLORS {
        return Err(format!(
            "{} boolean columns are over the limit of {MAX_COLORS} colors. Select fewer",
            flags.len()
        ));
    }
    let values = |column: usize| {
        id_type(
            column,
            Columns::list_item(data_type(column)).unwrap_or(data_type(column)),
        )
    };
    let are_all_flags = wanted
        .as_ref()
        .is_some_and(|wanted| wanted.len() == flags.len());
    let color = find("color")?
        .filter(|_| !are_all_flags)
        .map(|column| values(column).map(|values| (column, values)))
        .transpose()?;
    let weight = find("weight")?;
    if let Some(column) = weight.filter(|&column| !data_type(column).is_numeric()) {
        return Err(format!(
            "column weight is {}, but it must be a number. Cast it, or give it another name",
            data_type(column)
        ));
    }
    Ok(Columns {
        src,
        dst,
        id_type: IdType {
            data_type: common,
            float_limit,
        },
        bipartite: job.bipartite,
        colored_only: job.colored_only,
        flags,
        color,
        chosen_colors: job.colors.clone(),
        weight,
        merged: None,
    })
}

/// The type of a column's values, however they are encoded.
pub fn value_type(field: &Field) -> &DataType {
    match field.data_type() {
        DataType::Dictionary(_, values) => values,
        other => other,
    }
}

/// The colors that a job with `colors` must read: the chosen ones, and those whose rows `expect` counts.
fn wanted_colors(job: &Job) -> Option<BTreeSet<&str>> {
    let expected = job.expect.colors.iter().map(|(name, _)| name);
    let names = job.colors.as_ref()?.iter().chain(expected);
    Some(names.map(String::as_str).collect())
}

/// If they `may_mix`, numbers beside text become text.
fn common_type(src: &DataType, dst: &DataType, may_mix: bool) -> Option<DataType> {
    // A float id must be whole, so beside an exact type it counts as an integer.
    let exact = |own: &DataType, other: &DataType| {
        if own.is_floating() && !other.is_floating() {
            DataType::Int64
        } else {
            own.clone()
        }
    };
    match (src, dst) {
        (DataType::Utf8, number) | (number, DataType::Utf8) if may_mix && number.is_numeric() => {
            Some(DataType::Utf8)
        }
        _ => widen(&exact(src, dst), &exact(dst, src)),
    }
}
