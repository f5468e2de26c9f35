//! Reads `table.txt`, whose opening comment gives its format, and finds the line for a form.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::form::{Argument, Form};
use crate::rules::dialect::values::date_parts::field_name;
use crate::rules::dialect::values::formats;

pub static TABLE: LazyLock<Table> = LazyLock::new(|| Table::parse(include_str!("table.txt")));

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Checked,
    Differs,
    Unchecked,
    Refused,
}

pub struct Entry {
    pub line: usize,
    pub status: Status,
    pub names: Vec<&'static str>,
    /// `None` if the entry is for any arguments.
    places: Option<Vec<Place>>,
    pub advice: &'static str,
}

/// The place of one argument.
struct Place {
    alternatives: Vec<&'static str>,
    is_optional: bool,
    /// Whether it also stands for all further arguments.
    repeats: bool,
}

pub struct Table {
    pub entries: Vec<Entry>,
}

/// The alternative that each argument met, or `None` for a NULL.
pub type Alternatives = Vec<Option<&'static str>>;

impl Table {
    /// The text is part of the program, and a test reads it, so a fault in it may panic.
    fn parse(text: &'static str) -> Self {
        let mut unions: HashMap<&str, Vec<&str>> = HashMap::new();
        let mut entries = Vec::new();
        for (line, text) in (1..).zip(text.lines()) {
            let Some((first_word, rest)) = text.split_once(' ').filter(|_| !text.starts_with('#'))
            else {
                continue;
            };
            let (form, advice) = rest.split_once(" => ").unwrap_or((rest, ""));
            let alternatives = |text: &'static str| -> Vec<&'static str> {
                let expand = |word| unions.get(word).cloned().unwrap_or(vec![word]);
                text.split('|').flat_map(expand).collect()
            };
            let status = match first_word {
                "checked" => Status::Checked,
                "differs" => Status::Differs,
                "unchecked" => Status::Unchecked,
                "refused" => Status::Refused,
                "kinds" => {
                    let (name, kinds) = form.trim().split_once(" = ").expect("a union of kinds");
                    let kinds = alternatives(kinds);
                    unions.insert(name, kinds);
                    continue;
                }
                _ => panic!("line {line} of the table of forms has no status"),
            };
            let place = |text: &'static str| Place {
                alternatives: alternatives(text.trim_end_matches(['?', '*'])),
                is_optional: text.ends_with(['?', '*']),
                repeats: text.ends_with('*'),
            };
            let (names, places) = match form
                .trim()
                .strip_suffix(')')
                .and_then(|form| form.split_once(" ("))
            {
                Some((names, places)) => (
                    names,
                    Some(places.split_terminator(", ").map(place).collect()),
                ),
                None => (form.trim(), None),
            };
            entries.push(Entry {
                line,
                status,
                names: names.split(", ").collect(),
                places,
                advice,
            });
        }
        Self { entries }
    }

    /// The first entry that fits.
    pub fn find(&self, form: &Form) -> Option<(&Entry, Alternatives)> {
        let is_named = |entry: &&Entry| entry.names.contains(&form.name.as_str());
        let mut named = self.entries.iter().filter(is_named);
        named.find_map(|entry| match (&entry.places, &form.arguments) {
            (None, _) => Some((entry, Vec::new())),
            (Some(places), Some(arguments)) => Some((entry, fit(places, arguments)?)),
            (Some(_), None) => None,
        })
    }
}

fn fit(places: &[Place], arguments: &[Argument]) -> Option<Alternatives> {
    if places
        .get(arguments.len())
        .is_some_and(|unfilled| !unfilled.is_optional)
    {
        return None;
    }
    let mut met = Vec::new();
    for (position, argument) in arguments.iter().enumerate() {
        let place = (places.get(position)).or(places.last().filter(|last| last.repeats))?;
        let mut alternatives = place.alternatives.iter().copied();
        let alternative = alternatives.find(|wanted| is_of(wanted, argument, &arguments[0]));
        // NULL is of any kind, but is no special value.
        let takes_null = argument.kind == "null" && !place.alternatives.contains(&"negative");
        if alternative.is_none() && !takes_null {
            return None;
        }
        met.push(alternative);
    }
    Some(met)
}

fn is_of(wanted: &str, argument: &Argument, first: &Argument) -> bool {
    match wanted {
        "any" => true,
        "same" => argument.kind == first.kind,
        "negative" => argument.integer().is_some_and(|integer| integer < 0),
        "zero" => argument.integer() == Some(0),
        "quoted" => argument.text().is_some(),
        "format" => argument.text().is_some_and(formats::is_checked),
        "branching" => argument.text().is_some_and(|pattern| {
            pattern.matches('(').count() > 1
                && [")?", ")*", "|"].iter().any(|sign| pattern.contains(sign))
        }),
        "offset" => argument
            .text()
            .is_some_and(|text| text.starts_with(['+', '-'])),
        "dollar" => argument.text().is_some_and(|text| {
            let mut after_dollars = text.split('$').skip(1).chain(text.split(r"\\").skip(1));
            after_dollars.any(|after| {
                after.starts_with(|first: char| first == '{' || first.is_ascii_digit())
            })
        }),
        _ if wanted.starts_with('\'') => argument.text().is_some_and(|text| {
            let wanted = wanted.trim_matches('\'');
            text == wanted || field_name(text) == wanted
        }),
        kind => argument.kind == kind,
    }
}
