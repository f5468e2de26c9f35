//! What a column's values have in common, and the reading that follows from it.

use std::fmt;

use super::numbers::{EXACT_DIGITS, is_rounded_by_spreadsheet};
use super::values::{Reading, is_null_word};
use crate::storage::Location;

/// Of a value in a message.
const MOST_QUOTED_CHARACTERS: usize = 40;

/// A value, and where it stands.
#[derive(Clone)]
struct Example(String);

/// Where the values that are added stand.
pub struct Place<'a> {
    pub file: &'a Location,
    pub line: u64,
    /// Between commas, a point can only be a decimal mark, as no spreadsheet that groups by points saves such a file.
    pub is_comma_separated: bool,
    pub guessed_encoding: Option<&'static str>,
}

#[derive(Clone)]
pub struct Profile {
    /// Those that suit every value so far, the narrowest first.
    readings: Vec<Reading>,
    stays_text: bool,
    values: u64,
    /// The values that have more digits than letters.
    numeric_values: u64,
    /// A value that an id or a code would not be, such as 1.5 or -.
    unlike_code: Option<Example>,
    /// Whether some value has a point, and whether some value has a comma.
    has_marks: [bool; 2],
    /// A value that two of the readings take differently.
    ambiguous: Option<Example>,
    rounded: Option<Example>,
    /// The value that left no reading but text.
    misfit: Option<Example>,
    null_word: Option<Example>,
    /// With the encoding that was guessed for it.
    beyond_ascii: Option<(Example, &'static str)>,
}

pub struct Choice {
    pub reading: Reading,
    /// An error, if the column is used.
    pub conflict: Option<String>,
    /// A warning, if the column is used.
    pub caveat: Option<String>,
    pub text_because: Option<String>,
}

impl Profile {
    pub fn new(stays_text: bool) -> Self {
        Self {
            readings: if stays_text {
                Vec::new()
            } else {
                Reading::TYPED.into()
            },
            stays_text,
            values: 0,
            numeric_values: 0,
            unlike_code: None,
            has_marks: [false; 2],
            ambiguous: None,
            rounded: None,
            misfit: None,
            null_word: None,
            beyond_ascii: None,
        }
    }

    pub fn add(&mut self, text: &str, place: &Place) {
        if text.is_empty() {
            return;
        }
        let example = || Example::new(text, place);
        if is_null_word(text) {
            self.null_word.get_or_insert_with(example);
            return;
        }
        self.values += 1;
        let count = |is_kind: fn(&u8) -> bool| text.bytes().filter(is_kind).count();
        self.numeric_values +=
            u64::from(count(u8::is_ascii_digit) > count(u8::is_ascii_alphabetic));
        if self.unlike_code.is_none() && !is_like_code(text) {
            self.unlike_code = Some(example());
        }
        if self.rounded.is_none() && is_rounded_by_spreadsheet(text) {
            self.rounded = Some(example());
        }
        if let Some(encoding) = place.guessed_encoding.filter(|_| !text.is_ascii()) {
            self.beyond_ascii
                .get_or_insert_with(|| (example(), encoding));
        }
        if !self.readings.is_empty() {
            self.narrow(text, place);
        }
    }

    fn narrow(&mut self, text: &str, place: &Place) {
        // Most values are short integers, and one of those rules out no more than the first did.
        if self.readings[0] == Reading::Integer
            && text.len() <= EXACT_DIGITS
            && Reading::Integer.parse(text).is_some()
        {
            return;
        }
        let has_point = text.contains('.');
        let has_comma = text.contains(',');
        self.has_marks[0] |= has_point || text.contains(['e', 'E']);
        self.has_marks[1] |= has_comma;
        let point_is_decimal = place.is_comma_separated && has_point && !has_comma;
        let mut previous = None;
        let mut is_ambiguous = false;
        self.readings.retain(|&reading| {
            if point_is_decimal && reading == Reading::Decimal(',') {
                return false;
            }
            let Some(value) = reading.parse(text) else {
                return false;
            };
            is_ambiguous |= previous.is_some_and(|(other, other_value)| {
                are_rivals(reading, other) && value != other_value
            });
            previous = Some((reading, value));
            true
        });
        if self.readings.is_empty() {
            self.misfit = Some(Example::new(text, place));
        }
        if is_ambiguous {
            self.ambiguous
                .get_or_insert_with(|| Example::new(text, place));
        }
    }

    /// Adds the same column of another file.
    pub fn merge(&mut self, other: &Self) {
        self.readings
            .retain(|reading| other.readings.contains(reading));
        self.values += other.values;
        self.numeric_values += other.numeric_values;
        self.unlike_code = self
            .unlike_code
            .take()
            .or_else(|| other.unlike_code.clone());
        self.has_marks = [0, 1].map(|mark| self.has_marks[mark] || other.has_marks[mark]);
        self.ambiguous = self.ambiguous.take().or_else(|| other.ambiguous.clone());
        self.misfit = self.misfit.take().or_else(|| other.misfit.clone());
        self.rounded = self.rounded.take().or_else(|| other.rounded.clone());
        self.null_word = self.null_word.take().or_else(|| other.null_word.clone());
        self.beyond_ascii = self
            .beyond_ascii
            .take()
            .or_else(|| other.beyond_ascii.clone());
    }

    pub fn is_blank(&self) -> bool {
        self.values == 0 && self.null_word.is_none()
    }

    /// `name` is the column's.
    pub fn choose(&self, name: &str) -> Choice {
        let as_text = |conflict, caveat| Choice {
            reading: Reading::Text,
            conflict,
            caveat,
            text_because: self.cause_of_text().map(Example::to_string),
        };
        let typed = |reading| Choice {
            reading,
            conflict: None,
            caveat: None,
            text_because: None,
        };
        if let Some(example) = &self.rounded {
            let conflict = format!(
                "column {name} holds {example}, which a spreadsheet has rounded. Format the column as text there, and fill it in again"
            );
            return as_text(Some(conflict), None);
        }
        match (&self.readings[..], &self.ambiguous) {
            ([], _) => as_text(None, self.caveat_of_text(name)),
            _ if self.values == 0 => typed(Reading::Nothing),
            (&[Reading::Decimal(_), Reading::Decimal(_), ..], Some(example)) => {
                let conflict = format!(
                    "column {name} holds {example}, in which the mark could set apart thousands or decimals. Save the numbers with two decimals, or with no marks"
                );
                as_text(Some(conflict), None)
            }
            (&[first, second, ..], Some(example)) if are_rivals(first, second) => {
                let caveat = format!(
                    "column {name} was read as text, since {example} could be day first or month first. Write its dates as 2026-03-05, or give strptime their format"
                );
                as_text(None, Some(caveat))
            }
            (readings, _) => match readings.iter().find(|&&reading| self.has_mark_of(reading)) {
                Some(&narrowest) => typed(narrowest),
                None => as_text(None, self.caveat_of_text(name)),
            },
        }
    }

    /// With no decimals anywhere, digits in groups are as likely to be an account number or an address.
    fn has_mark_of(&self, reading: Reading) -> bool {
        match reading {
            Reading::Decimal(mark) => self.has_marks[usize::from(mark == ',')],
            _ => true,
        }
    }

    fn cause_of_text(&self) -> Option<&Example> {
        self.misfit.as_ref().or(self.unlike_code.as_ref())
    }

    fn caveat_of_text(&self, name: &str) -> Option<String> {
        // Beside a variable or another column, such text would be compared letter by letter, with no error.
        let is_mostly_numeric = !self.stays_text && 2 * self.numeric_values >= self.values;
        if let Some(example) = self
            .cause_of_text()
            .filter(|_| is_mostly_numeric && self.unlike_code.is_some())
        {
            return Some(format!(
                "column {name} looks like numbers or dates, but was read as text, since it holds {example}. As text, 900 is \
                 greater than 10000. Mend that value, or cast the column in the rules"
            ));
        }
        if let Some(example) = &self.null_word {
            return Some(format!(
                "column {name} holds {example}, which was read as text. If it means that a value is missing, leave the field empty"
            ));
        }
        let (example, encoding) = self.beyond_ascii.as_ref()?;
        Some(format!(
            "column {name} holds {example}, if its encoding is {encoding}. To be sure of such letters, save the file as UTF-8"
        ))
    }
}

/// Such as 007, AC-12, +4670 or 10.0.0.1.
fn is_like_code(text: &str) -> bool {
    let is_address = text.matches('.').count() >= 3;
    let suits = |character: char| {
        character.is_alphanumeric() || "-_+@:".contains(character) || character == '.' && is_address
    };
    let is_short_date = matches!(text.as_bytes(), [_, _, b'-', _, _, b'-', _, _]);
    text.contains(|character: char| character.is_ascii_digit())
        && text.chars().all(suits)
        && !is_short_date
}

/// Whether they are two ways to read the same type.
fn are_rivals(one: Reading, other: Reading) -> bool {
    std::mem::discriminant(&one) == std::mem::discriminant(&other)
}

impl Example {
    fn new(text: &str, place: &Place) -> Self {
        let start: String = text.chars().take(MOST_QUOTED_CHARACTERS).collect();
        Self(format!("{start} ({}, line {})", place.file, place.line))
    }
}

impl fmt::Display for Example {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}
