//! How a file lays out its table: the encoding, the separator, and the header under any title.

use std::collections::HashSet;

use encoding_rs::Encoding;

use super::encoding::{self, Chunks};
use super::records::{Record, Records, at_line};
use crate::error::{Error, Result, invalid};
use crate::storage::{Storage, StoredFile};

/// The first wins a tie.
const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The header is among this many first records that are not empty.
const RECORDS_SEARCHED: usize = 50;

pub struct Sheet {
    file: StoredFile,
    pub encoding: &'static Encoding,
    pub separator: u8,
    header: Record,
    /// A line above the header that looks like a row.
    pub doubtful_title: Option<u64>,
}

/// One way to read the start of a file.
struct Guess {
    separator: u8,
    title: Vec<Record>,
    header: Record,
    /// How many of the header's names the job uses.
    known_names: usize,
}

impl Sheet {
    /// `known_words` are in lower case. The header is the first line that is rich in them.
    pub fn detect(
        storage: &Storage,
        file: &StoredFile,
        known_words: &HashSet<String>,
    ) -> Result<Self> {
        let encoding = encoding::detect(storage, file)?;
        let start = Chunks::new(storage, file, encoding)
            .next()
            .transpose()?
            .unwrap_or_default();
        let guesses = SEPARATORS.map(|separator| Guess::new(&start, separator, known_words));
        let sound = guesses.iter().flatten().rev();
        let Some(best) =
            sound.max_by_key(|guess| (guess.known_names, guess.header.filled_fields()))
        else {
            let [first, ..] = guesses;
            return Err(in_file(file, first.err().expect("no guess was sound")));
        };
        let header = &best.header;
        let looks_like_row = |line: &&Record| {
            let is_prose = line.fields().any(|field| field.contains([' ', '=']));
            let is_full = line.filled_fields() >= header.filled_fields();
            let is_used_value = |(name, field): (&str, &str)| {
                let is_like_id = field
                    .contains(|character: char| character.is_ascii_digit() || character == '-');
                known_words.contains(&plain_name(name)) && is_like_id && !field.contains(' ')
            };
            is_full && (header.width() > 2 || !is_prose)
                || header.fields().zip(line.fields()).any(is_used_value)
        };
        Ok(Self {
            file: file.clone(),
            encoding,
            separator: best.separator,
            header: header.clone(),
            doubtful_title: best.title.iter().find(looks_like_row).map(|line| line.line),
        })
    }

    /// In lower case. A name may be empty, or occur twice.
    pub fn names(&self) -> impl Iterator<Item = String> {
        self.header.fields().map(str::to_lowercase)
    }

    /// Visits the rows under the header. People leave out the last fields of a row if those are empty, but in a
    /// program's file a short row has been cut off.
    pub fn for_each_row(
        &self,
        storage: &Storage,
        may_be_short: bool,
        mut visit: impl FnMut(&Record) -> Result<()>,
    ) -> Result<()> {
        let mut records = Records::new(
            Chunks::new(storage, &self.file, self.encoding),
            self.separator,
        );
        let mut record = Record::default();
        let least_fields = if may_be_short { 0 } else { self.header.width() };
        let mut read = || {
            while records.read(&mut record)? {
                if record.line <= self.header.line || self.is_header(&record) {
                    continue;
                }
                if record.len() < least_fields || record.width() > self.header.len() {
                    let problem = format!(
                        "it has {} fields, but the header on line {} has {}. Mend the row, and put a value that holds {:?} in quotes",
                        record.len(),
                        self.header.line,
                        self.header.len(),
                        char::from(self.separator)
                    );
                    return Err(at_line(record.line, &problem));
                }
                visit(&record)?;
            }
            Ok(())
        };
        read().map_err(|error| in_file(&self.file, error))
    }

    /// Files that were joined end to end repeat their header.
    fn is_header(&self, record: &Record) -> bool {
        (0..record.len().max(self.header.len())).all(|index| {
            record
                .field(index)
                .eq_ignore_ascii_case(self.header.field(index))
        })
    }
}

fn in_file(file: &StoredFile, error: Error) -> Error {
    match error {
        Error::Invalid(problem) => invalid!("{}, {problem}", file.location),
        other => other,
    }
}

impl Guess {
    fn new(start: &str, separator: u8, known_words: &HashSet<String>) -> Result<Self> {
        let mut records = Records::new([Ok(start.to_owned())].into_iter(), separator);
        let mut record = Record::default();
        if !records.read(&mut record)? {
            return Err(at_line(
                1,
                "there is no header. Start the file with the names of its columns",
            ));
        }
        let mut lines = vec![record.clone()];
        // A fault further down is found again when the rows are read.
        while lines.len() < RECORDS_SEARCHED && records.read(&mut record).unwrap_or(false) {
            lines.push(record.clone());
        }

        let known_names = |line: &Record| {
            let names: HashSet<String> = line.fields().map(plain_name).collect();
            names.intersection(known_words).count()
        };
        let most_known = lines.iter().map(known_names).max().unwrap_or(0);
        let most_filled = lines.iter().map(Record::filled_fields).max().unwrap_or(0);
        let starts_with_digit =
            |field: &str| field.starts_with(|first: char| first.is_ascii_digit());
        let is_header = |line: &Record| match most_known {
            0 => 2 * line.filled_fields() > most_filled,
            _ if known_names(line) == most_known => true,
            // A row below it may have more, if its values are words of the rules too.
            _ => 2 * known_names(line) > most_known && !line.fields().any(starts_with_digit),
        };
        let place = lines.iter().position(is_header).unwrap_or(0);
        Ok(Self {
            separator,
            header: lines[place].clone(),
            title: lines[..place].to_vec(),
            known_names: most_known,
        })
    }
}

/// The name that a person means by a heading, as `case_id` by "Case ID".
pub fn plain_name(heading: &str) -> String {
    heading.to_lowercase().replace([' ', '-'], "_")
}
