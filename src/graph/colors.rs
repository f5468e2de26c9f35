//! Reads each row's colors, from boolean columns and from the values of a `color` column.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::datatypes::{DataType, Field};

use super::columns::Columns;
use super::count::Count;
use super::ids::IdType;
use super::interner::Interner;
use super::palette::{Color, NO_COLOR, Palette};
use super::repeats::Repeats;
use crate::cast::strict_cast;
use crate::error::{Result, invalid};
use crate::poison::IgnorePoison;

/// Every tally has a count for each color, so a column of ids that is taken for colors must fail early.
pub const MAX_COLORS: usize = 8192;
/// A code indexes a table, which must stay small. A value of `color` takes up to 14 of its bits.
const MOST_CODED_FLAGS: usize = 16;
const MOST_CODED_FLAGS_BESIDE_VALUES: usize = 6;

/// Numbers colors as they are met: first the boolean columns, then the values of `color`.
pub struct ColorNames {
    flags: Vec<String>,
    value_type: Option<IdType>,
    values: Interner,
    chosen: Option<Vec<String>>,
    /// What [`Self::places_among_chosen`] gave last. It is out of date once further values have been met.
    places: Mutex<Arc<[Color]>>,
}

impl ColorNames {
    pub fn new(columns: &Columns) -> Self {
        Self {
            flags: columns.flag_names().map(String::from).collect(),
            value_type: columns.color.clone().map(|(_, value_type)| value_type),
            values: Interner::default(),
            chosen: columns.chosen_colors.clone(),
            places: Mutex::default(),
        }
    }

    /// For each number so far, the place of its name among the chosen colors, or [`NO_COLOR`]. `None` if all are colors.
    fn places_among_chosen(&self) -> Result<Option<Arc<[Color]>>> {
        let Some(chosen) = &self.chosen else {
            return Ok(None);
        };
        let mut places = self.places.lock().ignore_poison();
        if places.len() < self.len() {
            let place = |name: &String| {
                chosen
                    .binary_search(name)
                    .map_or(NO_COLOR, |at| at as Color)
            };
            *places = self.names()?.iter().map(place).collect();
        }
        Ok(Some(places.clone()))
    }

    pub fn len(&self) -> usize {
        self.flags.len() + self.values.len()
    }

    /// The color of each value. That of a NULL has no meaning.
    fn number(&self, values: &dyn Array) -> Result<Vec<Color>> {
        let Some(value_type) = &self.value_type else {
            return Ok(Vec::new());
        };
        let keys = value_type.keys("color", values)?;
        let mut colors = match keys.nulls().filter(|nulls| nulls.null_count() > 0) {
            None => self.values.number(&keys),
            Some(nulls) => {
                let present = arrow::compute::filter(&keys, &nulls.inner().clone().into())?;
                let mut colors = vec![0; keys.len()];
                for (row, color) in nulls.valid_indices().zip(self.values.number(&present)) {
                    colors[row] = color;
                }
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
        for color in &mut colors {
            *color += self.flags.len() as Color;
        }
        Ok(colors)
    }

    /// In the order of their numbers.
    fn names(&self) -> Result<Vec<String>> {
        let mut names = self.flags.clone();
        if let Some(value_type) = &self.value_type {
            let values = self.values.keys(&value_type.key_type())?;
            let values = strict_cast(&values, &DataType::Utf8)
                .map_err(|error| invalid!("column color must hold text or integers: {error}"))?;
            names.extend(values.as_string::<i32>().iter().flatten().map(String::from));
        }
        Ok(names)
    }

    pub fn rows_by_name(&self, rows: &ColorRows) -> Result<BTreeMap<String, u64>> {
        let mut by_name = BTreeMap::new();
        for (color, name) in self.names()?.into_iter().enumerate() {
            *by_name.entry(name).or_insert(0) += rows.0.get(color).unwrap_or(&0);
        }
        Ok(by_name)
    }

    /// The names in order, and the final number of each color. A flag that was not chosen is left out, and so is a value
    /// that is not `on_edges`.
    pub fn sorted(&self, on_edges: &BTreeSet<Color>) -> Result<(Vec<String>, Vec<Color>)> {
        let mut names: Vec<(String, usize)> = self.names()?.into_iter().zip(0..).collect();
        names.retain(|(name, color)| {
            let is_chosen = self
                .chosen
                .as_ref()
                .is_none_or(|chosen| chosen.binary_search(name).is_ok());
            is_chosen && (*color < self.flags.len() || on_edges.contains(&(*color as Color)))
        });
        names.sort_unstable();
        if let Some([(name, _), _]) = names.array_windows().find(|[a, b]| a.0 == b.0) {
            return Err(invalid!(
                "{name} is both a boolean column and a value of column color. Rename one of them"
            ));
        }
        let mut renumber = vec![NO_COLOR; self.len()];
        for (new, &(_, old)) in (0..).zip(&names) {
            renumber[old] = new;
        }
        Ok((names.into_iter().map(|(name, _)| name).collect(), renumber))
    }
}

/// For each color's number, the rows that have it.
#[derive(Default)]
pub struct ColorRows(Vec<u64>);

impl ColorRows {
    fn add_to(&mut self, color: usize, rows: u64) {
        if color >= self.0.len() {
            self.0.resize(color + 1, 0);
        }
        self.0[color] += rows;
    }

    pub fn add(&mut self, other: &Self) {
        for (color, &rows) in other.0.iter().enumerate() {
            self.add_to(color, rows);
        }
    }

    pub fn add_batch(&mut self, colors: &BatchColors, repeats: Repeats) {
        for (color, flag) in colors.flags.iter().enumerate() {
            self.add_to(color, repeats.sum_where(flag));
        }
        let Some(lists) = &colors.lists else {
            for (row, &color) in colors.values.iter().enumerate() {
                if colors.has_value(row) {
                    self.add_to(color as usize, repeats.at(row as u32));
                }
            }
            return;
        };
        let mut own = Vec::new();
        for (row, list) in (0..).zip(lists) {
            own.extend(
                list.clone()
                    .filter(|&at| colors.has_value(at))
                    .map(|at| colors.values[at]),
            );
            own.sort_unstable();
            own.dedup();
            for color in own.drain(..) {
                self.add_to(color as usize, repeats.at(row));
            }
        }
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
    pub fn read(batch: &RecordBatch, columns: &Columns, names: &ColorNames) -> Result<Self> {
        let mut colors = Self {
            flags: Vec::new(),
            values: Vec::new(),
            value_nulls: None,
            lists: None,
        };
        for &(column, _) in &columns.flags {
            colors.flags.push(true_rows(batch.column(column))?);
        }
        let Some((column, _)) = columns.color else {
            return Ok(colors);
        };
        let mut values = batch.column(column).clone();
        if let Some(item) = Columns::list_item(values.data_type()) {
            let (items, spans) = flatten(&values, item)?;
            values = items;
            colors.lists = Some(spans);
        }
        colors.value_nulls = values
            .logical_nulls()
            .filter(|nulls| nulls.null_count() > 0);
        colors.values = names.number(&values)?;
        Ok(colors)
    }

    /// Takes the colors that were not chosen off the rows.
    pub fn keep_chosen(&mut self, names: &ColorNames) -> Result<()> {
        let Some(places) = names.places_among_chosen()? else {
            return Ok(());
        };
        for (flag, &place) in self.flags.iter_mut().zip(&*places) {
            if place == NO_COLOR {
                *flag = BooleanBuffer::new_unset(flag.len());
            }
        }
        let is_kept =
            |at: usize| self.has_value(at) && places[self.values[at] as usize] != NO_COLOR;
        self.value_nulls = Some(BooleanBuffer::collect_bool(self.values.len(), is_kept).into());
        Ok(())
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
        let most_flags = if self.values.is_empty() {
            MOST_CODED_FLAGS
        } else {
            MOST_CODED_FLAGS_BESIDE_VALUES
        };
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
            for row in flag.set_indices() {
                codes[row] |= 1 << bit;
            }
        }
        Some(codes)
    }

    /// The numbers of a row's colors. A list may repeat one.
    fn of_row(&self, row: usize) -> impl Iterator<Item = Color> {
        let flags = (0..)
            .zip(&self.flags)
            .filter(move |(_, flag)| flag.value(row));
        let values = match &self.lists {
            Some(lists) => lists[row].clone(),
            None => row..row + 1,
        };
        let values = values
            .filter(|&at| self.has_value(at))
            .map(|at| self.values[at]);
        flags.map(|(color, _)| color).chain(values)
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
        counts.extend(self.of_row(row).map(|color| (color, 1)));
        counts.sort_unstable();
        counts.dedup();
        let size = count.size(1, counts.len());
        if count == Count::Rows && counts.is_empty() {
            counts.push((NO_COLOR, 1));
        }
        palette.intern(size, counts) as u16
    }
}

/// Reads the colors of single rows once the graph has been built, under the graph's own numbers.
pub struct RowColors {
    columns: Columns,
    names: ColorNames,
}

impl RowColors {
    /// `colors` are the graph's.
    pub fn new(columns: &Columns, colors: &[String]) -> Self {
        let columns = Columns {
            chosen_colors: Some(colors.to_vec()),
            ..columns.clone()
        };
        Self {
            names: ColorNames::new(&columns),
            columns,
        }
    }

    /// Gives a function from a row of the `batch` to its colors, in order.
    pub fn read(&self, batch: &RecordBatch) -> Result<impl Fn(usize) -> Vec<Color> + use<>> {
        let colors = BatchColors::read(batch, &self.columns, &self.names)?;
        let places = self.names.places_among_chosen()?.unwrap_or_default();
        Ok(move |row| {
            let mut own: Vec<Color> = colors
                .of_row(row)
                .map(|color| places[color as usize])
                .collect();
            own.retain(|&color| color != NO_COLOR);
            own.sort_unstable();
            own.dedup();
            own
        })
    }
}

/// NULL counts as false.
fn true_rows(column: &ArrayRef) -> Result<BooleanBuffer> {
    let column = arrow::compute::cast(column, &DataType::Boolean)?;
    let values = column.as_boolean().values();
    Ok(match column.nulls() {
        Some(nulls) => values & nulls.inner(),
        None => values.clone(),
    })
}

/// The items of all the lists, and where each row's are.
fn flatten(lists: &ArrayRef, item: &DataType) -> Result<(ArrayRef, Vec<Range<usize>>)> {
    let list_type = DataType::LargeList(Field::new_list_field(item.clone(), true).into());
    let lists = arrow::compute::cast(lists, &list_type)?;
    let lists = lists.as_list::<i64>();
    let first = lists.offsets()[0];
    let last = lists.offsets()[lists.len()];
    let mut spans = Vec::with_capacity(lists.len());
    for (row, &[start, end]) in lists.offsets().array_windows().enumerate() {
        let span = (start - first) as usize..(end - first) as usize;
        spans.push(if lists.is_valid(row) { span } else { 0..0 });
    }
    Ok((
        lists
            .values()
            .slice(first as usize, (last - first) as usize),
        spans,
    ))
}
