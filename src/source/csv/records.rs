//! Splits text into records and fields.
//!
//! The `csv` crate accepts any input: after a stray quote it takes the following rows for part of one field, and says
//! nothing. This reader refuses such text, and names the line.

use crate::error::{Error, Result, invalid};

/// A field that is longer has lost its closing quote, or is no part of a table.
const MAX_FIELD_BYTES: usize = 1 << 20;
const MAX_RECORD_BYTES: usize = 16 << 20;
/// As many as a spreadsheet has.
const MAX_FIELDS: usize = 16_384;

#[derive(Clone, Default)]
pub struct Record {
    /// Where it starts, from 1.
    pub line: u64,
    text: String,
    field_ends: Vec<usize>,
}

impl Record {
    pub fn bytes(&self) -> usize {
        self.text.len() + self.field_ends.len()
    }

    pub fn len(&self) -> usize {
        self.field_ends.len()
    }

    /// Without the spaces around it. It is empty past the last field.
    pub fn field(&self, index: usize) -> &str {
        let Some(&end) = self.field_ends.get(index) else {
            return "";
        };
        let start = index
            .checked_sub(1)
            .map_or(0, |before| self.field_ends[before]);
        let field = self.text[start..end].trim_matches(is_padding);
        // This is how exports keep a spreadsheet from dropping leading zeros.
        let in_formula = field
            .strip_prefix("=\"")
            .and_then(|rest| rest.strip_suffix('"'));
        in_formula.unwrap_or(field)
    }

    pub fn fields(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.field(index))
    }

    pub fn filled_fields(&self) -> usize {
        self.fields().filter(|field| !field.is_empty()).count()
    }

    /// The fields up to the last that holds something.
    pub fn width(&self) -> usize {
        (0..self.len())
            .rfind(|&index| !self.field(index).is_empty())
            .map_or(0, |last| last + 1)
    }
}

/// Besides spaces: a byte order mark, a space of no width, and the end-of-file mark of DOS.
fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Nothing but spaces yet.
    FieldStart,
    Unquoted,
    Quoted,
    /// After a quote that either closes the field or is the first of two.
    AfterQuote,
    Closed,
}

pub struct Records<Chunks> {
    chunks: Chunks,
    chunk: Vec<u8>,
    at: usize,
    separator: u8,
    line: u64,
    previous_byte: u8,
}

impl<Chunks: Iterator<Item = Result<String>>> Records<Chunks> {
    pub fn new(chunks: Chunks, separator: u8) -> Self {
        Self {
            chunks,
            chunk: Vec::new(),
            at: 0,
            separator,
            line: 1,
            previous_byte: 0,
        }
    }

    /// Replaces `record` with the next that holds something. Returns false if there is none.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        loop {
            let has_more = self.read_line(record)?;
            let is_filled = record.width() > 0;
            if is_filled || !has_more {
                return Ok(is_filled);
            }
        }
    }

    /// Returns false if the text ended.
    fn read_line(&mut self, record: &mut Record) -> Result<bool> {
        let mut text = std::mem::take(&mut record.text).into_bytes();
        text.clear();
        record.field_ends.clear();
        record.line = self.line;
        let mut state = State::FieldStart;
        let mut field_start = 0;
        let has_more = loop {
            let Some(byte) = self.next_byte()? else {
                if state == State::Quoted {
                    return Err(at_line(
                        record.line,
                        "a quote is never closed. Close it, or remove it",
                    ));
                }
                break false;
            };
            match (state, byte) {
                (_, 0) => {
                    return Err(at_line(
                        self.line,
                        "this is not text, or not in the encoding of the lines before. Save the file as CSV in UTF-8",
                    ));
                }
                (State::Quoted, b'"') => state = State::AfterQuote,
                (State::Quoted, _) | (State::AfterQuote, b'"') => {
                    text.push(byte);
                    state = State::Quoted;
                }
                (_, b'\n' | b'\r') => break true,
                _ if byte == self.separator => {
                    record.field_ends.push(text.len());
                    field_start = text.len();
                    state = State::FieldStart;
                }
                (State::FieldStart, b'"') => state = State::Quoted,
                (State::FieldStart, b' ' | b'\t') => {}
                (State::FieldStart | State::Unquoted, _) => {
                    text.push(byte);
                    state = State::Unquoted;
                }
                (State::AfterQuote | State::Closed, b' ' | b'\t') => state = State::Closed,
                (State::AfterQuote | State::Closed, _) => {
                    return Err(at_line(
                        record.line,
                        "text follows a closing quote. Inside quotes, write each quote twice",
                    ));
                }
            }
            check_size(record, text.len() - field_start, text.len())?;
        };
        record.field_ends.push(text.len());
        record.text =
            String::from_utf8(text).expect("only ASCII bytes were taken out of valid text");
        Ok(has_more)
    }

    #[inline]
    fn next_byte(&mut self) -> Result<Option<u8>> {
        while self.at == self.chunk.len() {
            let Some(chunk) = self.chunks.next() else {
                return Ok(None);
            };
            self.chunk = chunk?.into_bytes();
            self.at = 0;
        }
        let byte = self.chunk[self.at];
        self.at += 1;
        self.line += u64::from(byte == b'\r' || byte == b'\n' && self.previous_byte != b'\r');
        self.previous_byte = byte;
        Ok(Some(byte))
    }
}

#[inline]
fn check_size(record: &Record, field_bytes: usize, record_bytes: usize) -> Result<()> {
    let problem = if field_bytes > MAX_FIELD_BYTES {
        "a field is over the limit of 1 MiB. Look for a quote that is not closed, or shorten the field"
    } else if record_bytes > MAX_RECORD_BYTES {
        "a row is over the limit of 16 MiB. Leave out its longest columns"
    } else if record.field_ends.len() >= MAX_FIELDS {
        "a row is over the limit of 16,384 fields. Check that the file has line breaks"
    } else {
        return Ok(());
    };
    Err(at_line(record.line, problem))
}

pub fn at_line(line: u64, problem: &str) -> Error {
    invalid!("line {line}: {problem}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::tests::random_text;

    /// Each character is a chunk of its own, so that every place is a chunk's end.
    fn split(text: &str) -> Result<Vec<Vec<String>>> {
        let mut records = Records::new(text.chars().map(|character| Ok(character.into())), b';');
        let mut record = Record::default();
        let mut rows = Vec::new();
        while records.read(&mut record)? {
            rows.push(record.fields().map(String::from).collect());
        }
        Ok(rows)
    }

    #[test]
    fn fields_come_back_as_they_were_written() {
        let pieces = ["a", "å", ";", ",", "\"", "\n", "\r\n", " ", "7"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5_000 {
            let mut text = String::new();
            let mut rows = Vec::new();
            for _ in 0..random.usize(..5) {
                let mut row = Vec::new();
                for column in 0..random.usize(1..4) {
                    let field = random_text(&mut random, &pieces, 4);
                    text += if column > 0 { ";" } else { "" };
                    if field.contains([';', '"', '\n']) || random.bool() {
                        text += &format!("\"{}\"", field.replace('"', "\"\""));
                    } else {
                        text += &field;
                    }
                    row.push(field.trim().to_owned());
                }
                text += ["\n", "\r\n", "\r"][random.usize(..3)];
                if row.iter().any(|field| !field.is_empty()) {
                    rows.push(row);
                }
            }
            assert_eq!(split(&text).unwrap(), rows, "{text:?}");
        }
    }

    #[test]
    fn a_stray_quote_is_refused_by_its_line() {
        for text in [
            "a;b\r\n\r\nc;\"d\r\ne;f",
            "a;b\n\nc;\"d\ne;\"f\"\n",
            "a\r\r\"b\" c",
        ] {
            assert!(
                split(text).unwrap_err().to_string().starts_with("line 3:"),
                "{text:?}"
            );
        }
        assert_eq!(split("5\" disk;b").unwrap(), [["5\" disk", "b"]]);
    }
}
