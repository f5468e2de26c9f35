//! Reads each row's colors, from boolean columns and from the values of a `color` column.

use std::ops::Range;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::datatypes::{DataType, Field};

use super::{Color, Count, IdType, Interner, NO_COLOR, Palette};
use crate::error::{Result, invalid};

pub const MAX_COLORS: usize = 8192;

/// Numbers colors as they are met: first the boolean columns, then the values of `color`.
pub struct ColorNames {
    flags: Vec<String>,
    value_type: Option<IdType>,
    values: Interner,
}

impl ColorNames {
    pub fn new(flags: Vec<String>, value_type: Option<IdType>) -> Self {
        Self {
            flags,
            value_type,
            values: Interner::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.flags.len() + self.values.len()
    }

    /// The color of each value. That of a NULL has no meaning.
    pub fn number(&self, values: &dyn Array) -> Result<Vec<Color>> {
        let Some(value_type) = &self.value_type else {
            return Ok(Vec::new());
        };
        let keys = value_type.keys("color", values)?;
        let mut colors = match keys.nulls().filter(|nulls| nulls.null_count() > 0) {
            None => self.values.number(&keys),
            Some(nulls) => {
                let present = arrow::compute::filter(&keys, &nulls.inner().clone().into())?;
                let mut colors = vec![0; keys.len()];
                nulls
                    .valid_indices()
                    .zip(self.values.number(&present))
                    .for_each(|(row, color)| colors[row] = color);
                colors
            }
        };
        if self.len() > MAX_COLORS {
            return Err(invalid!(
                "column color has more than {MAX_COLORS} distinct values, which is the limit on colors. A color is a \
                 category that many edges share: if this column is an id or an amount, give it another name, or \
                 bucket it with CASE"
            ));
        }
        colors
            .iter_mut()
            .for_each(|color| *color += self.flags.len() as Color);
        Ok(colors)
    }

    /// The names in order, and the final number of each color. A value with no `edges` is left out.
    pub fn sorted(&self, edges: &[u64]) -> Result<(Vec<String>, Vec<Option<Color>>)> {
        let mut names: Vec<(String, usize)> = self.flags.iter().cloned().zip(0..).collect();
        if let Some(value_type) = &self.value_type {
            let strict = arrow::compute::CastOptions {
                safe: false,
                ..Default::default()
            };
            let values = self.values.keys(&value_type.key_type())?;
            let values = arrow::compute::cast_with_options(&values, &DataType::Utf8, &strict)
                .map_err(|error| invalid!("column color must hold text or integers: {error}"))?;
            let values = values
                .as_string::<i32>()
                .iter()
                .flatten()
                .map(String::from)
                .zip(self.flags.len()..);
            names.extend(values.filter(|&(_, color)| edges[color] > 0));
        }
        names.sort_unstable();
        if let Some([(name, _), _]) = names.array_windows().find(|[a, b]| a.0 == b.0) {
            return Err(invalid!(
                "{name} is both a boolean column and a value of column color. Rename one of them"
            ));
        }
        let mut renumber = vec![None; self.len()];
        (0..)
            .zip(&names)
            .for_each(|(new, &(_, old))| renumber[old] = Some(new));
        Ok((names.into_iter().map(|(name, _)| name).collect(), renumber))
    }
}

/// The colors of one batch.
pub struct BatchColors {
    flags: Vec<BooleanBuffer>,
    values: Vec<Color>,
    value_nulls: Option<NullBuffer>,
    /// If `color` is a list, where each row's values are.
    lists: Option<Vec<Range<usize>>>,
}

impl BatchColors {
    pub fn read(
        batch: &RecordBatch,
        flags: &[usize],
        color: Option<usize>,
        names: &ColorNames,
    ) -> Result<Self> {
        let flag = |column: &ArrayRef| {
            let column = arrow::compute::cast(column, &DataType::Boolean)?;
            let values = column.as_boolean().values();
            Ok(column
                .nulls()
                .map_or_else(|| values.clone(), |nulls| values & nulls.inner()))
        };
        let flags = flags
            .iter()
            .map(|&column| flag(batch.column(column)))
            .collect::<Result<_>>()?;
        let mut colors = Self {
            flags,
            values: Vec::new(),
            value_nulls: None,
            lists: None,
        };
        let Some(mut values) = color.map(|column| batch.column(column).clone()) else {
            return Ok(colors);
        };
        if let Some(item) = super::Columns::list_item(values.data_type()) {
            let lists = DataType::LargeList(Field::new_list_field(item.clone(), true).into());
            let lists = arrow::compute::cast(&values, &lists)?;
            let lists = lists.as_list::<i64>();
            let (first, last) = (lists.offsets()[0], lists.offsets()[lists.len()]);
            let span = |(row, &[start, end]): (usize, &[i64; 2])| {
                if lists.is_valid(row) {
                    (start - first) as usize..(end - first) as usize
                } else {
                    0..0
                }
            };
            colors.lists = Some(
                lists
                    .offsets()
                    .array_windows()
                    .enumerate()
                    .map(span)
                    .collect(),
            );
            values = lists
                .values()
                .slice(first as usize, (last - first) as usize);
        }
        colors.value_nulls = values
            .logical_nulls()
            .filter(|nulls| nulls.null_count() > 0);
        colors.values = names.number(&values)?;
        Ok(colors)
    }

    fn has_value(&self, at: usize) -> bool {
        at < self.values.len()
            && self
                .value_nulls
                .as_ref()
                .is_none_or(|nulls| nulls.is_valid(at))
    }

    /// A small number for each row, the same for rows with the same colors. `None` if there is no cheap one.
    pub fn codes(&self, rows: usize) -> Option<Vec<u32>> {
        let most_flags = if self.values.is_empty() { 16 } else { 6 };
        if self.lists.is_some() || self.flags.len() > most_flags {
            return None;
        }
        let value = |row: usize| {
            if self.has_value(row) {
                (self.values[row] + 1) << self.flags.len()
            } else {
                0
            }
        };
        let mut codes: Vec<u32> = if self.values.is_empty() {
            vec![0; rows]
        } else {
            (0..rows).map(value).collect()
        };
        for (bit, flag) in self.flags.iter().enumerate() {
            flag.set_indices().for_each(|row| codes[row] |= 1 << bit);
        }
        Some(codes)
    }

    /// The kind of a pair whose only row is `row`.
    pub fn kind(
        &self,
        row: usize,
        count: Count,
        palette: &mut Palette,
        counts: &mut Vec<(Color, u64)>,
    ) -> u16 {
        counts.clear();
        counts.extend(
            (0..)
                .zip(&self.flags)
                .filter(|(_, flag)| flag.value(row))
                .map(|(color, _)| (color, 1)),
        );
        let values = self
            .lists
            .as_ref()
            .map_or(row..row + 1, |lists| lists[row].clone());
        counts.extend(
            values
                .filter(|&at| self.has_value(at))
                .map(|at| (self.values[at], 1)),
        );
        counts.sort_unstable();
        counts.dedup();
        let size = count.size(1, counts.len());
        counts.extend((count == Count::Rows && counts.is_empty()).then_some((NO_COLOR, 1)));
        palette.intern(size, counts) as u16
    }
}
