//! Text that people type: reading it however their editor saved it, and guessing what a typo meant.

use std::io::Read;
use std::path::Path;

use crate::error::{Result, invalid};

/// The limit on job and rules files.
pub const MAX_FILE_BYTES: u64 = 1 << 20;

/// Reads UTF-8 or UTF-16, and turns every kind of line ending into `\n`. `what` names the file's role.
pub fn read(path: &Path, what: &str) -> Result<String> {
    let shown = path.display();
    let mut bytes = Vec::new();
    (std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)))
    .map_err(|error| invalid!("cannot read the {what} {shown}: {error}. Check its path"))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(invalid!(
            "the {what} {shown} is over the limit of 1 MiB. Put long lists in a table under [tables]"
        ));
    }
    let text = decode(&bytes).map_err(|line| {
        invalid!("the {what} {shown} is not UTF-8 or UTF-16 at line {line}. Save it as UTF-8")
    })?;
    Ok(text)
}

fn with_plain_line_endings(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The error is the first line that cannot be decoded.
fn decode(bytes: &[u8]) -> std::result::Result<String, usize> {
    let from_bytes: Option<fn([u8; 2]) -> u16> = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(u16::from_be_bytes),
        _ => None,
    };
    let line_after = |text: &str| with_plain_line_endings(text).matches('\n').count() + 1;
    let mut text = String::new();
    if let Some(from_bytes) = from_bytes {
        let (units, odd) = bytes.as_chunks();
        for character in char::decode_utf16(units.iter().copied().map(from_bytes)) {
            text.push(character.map_err(|_| line_after(&text))?);
        }
        if !odd.is_empty() {
            return Err(line_after(&text));
        }
    } else {
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            if !chunk.invalid().is_empty() {
                return Err(line_after(&text));
            }
        }
    }
    if let Some(at) = text.find('\0') {
        return Err(line_after(&text[..at]));
    }
    Ok(with_plain_line_endings(text.trim_start_matches('\u{feff}')))
}

/// Whether `text` has `word` in any letter case, and not just as a part of a longer one.
pub fn has_word(text: &str, word: &str) -> bool {
    let text = text.to_lowercase();
    let word = word.to_lowercase();
    let is_in_word = |character: char| character.is_alphanumeric() || character == '_';
    text.match_indices(&word).any(|(at, _)| {
        !text[..at].ends_with(is_in_word) && !text[at + word.len()..].starts_with(is_in_word)
    })
}

/// The first few of the `names`, for a warning that is about all of them.
pub fn examples(names: &[String]) -> String {
    const SHOWN: usize = 5;
    let shown = names[..names.len().min(SHOWN)].join(", ");
    if names.len() > SHOWN {
        format!("{shown} and others")
    } else {
        shown
    }
}

/// Suggested for a name that may be misspelled.
pub const NEAREST_COLORS: usize = 3;

/// Up to `most` of the `names`, the likeliest to have been meant by `typed` first.
pub fn nearest<'a>(
    typed: &str,
    names: impl IntoIterator<Item = &'a str>,
    most: usize,
) -> Vec<&'a str> {
    let start = |name: &str| name.chars().take(100).collect::<String>().to_lowercase();
    let likeness = |name: &str| strsim::jaro_winkler(&start(typed), &start(name));
    let mut names: Vec<(f64, &str)> = names
        .into_iter()
        .map(|name| (likeness(name), name))
        .collect();
    names.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(b.1)));
    names.into_iter().take(most).map(|(_, name)| name).collect()
}

/// The `text` as one word of a POSIX shell, whatever it holds.
pub fn shell_word(text: &str) -> String {
    let is_plain =
        |character: char| character.is_ascii_alphanumeric() || "_-+./:=,@%".contains(character);
    if !text.is_empty() && text.chars().all(is_plain) {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A number with its thousands set apart.
pub fn thousands(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// A number to about six digits, with no needless zeros.
pub fn decimal(number: f64) -> String {
    /// Twelve decimal places show fewer than six digits of a number under this.
    const TINY: f64 = 1e-7;
    if number != 0.0 && number.abs() < TINY {
        let text = format!("{number:.5e}");
        let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        return format!(
            "{}e{exponent}",
            digits.trim_end_matches('0').trim_end_matches('.')
        );
    }
    let places = (5.0 - number.abs().log10().floor())
        .clamp(0.0, if number.abs() < 1.0 { 12.0 } else { 4.0 }) as usize;
    let text = format!("{number:.places$}");
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let whole = whole.parse().map_or(whole.to_owned(), thousands);
    format!("{whole}.{}", fraction.trim_end_matches('0'))
        .trim_end_matches('.')
        .to_owned()
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Up to `most` of the `pieces`, joined. Pieces that mean something to a parser get further than random bytes.
    pub fn random_text(random: &mut fastrand::Rng, pieces: &[&str], most: usize) -> String {
        (0..random.usize(..=most))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect()
    }

    #[test]
    fn text_comes_back_from_every_encoding_and_line_ending() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2_000 {
            let text = format!(
                "-{}",
                random_text(
                    &mut random,
                    &["a", " ", "\n", "å", "漢", "😀", "\u{100}"],
                    12
                )
            );
            for (mark, ending) in ["", "\u{feff}"]
                .into_iter()
                .flat_map(|mark| ["\n", "\r\n", "\r"].map(|end| (mark, end)))
            {
                let saved = format!("{mark}{}", text.replace('\n', ending));
                let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [saved.as_bytes(), &little, &big] {
                    assert_eq!(decode(bytes).as_ref(), Ok(&text), "{bytes:?}");
                }
            }
        }
    }

    #[test]
    fn any_bytes_give_clean_text_or_a_line_that_they_have() {
        let alphabet = [
            0, b'a', b'\n', b'\r', 0xc3, 0xa5, 0xd8, 0xdc, 0xef, 0xfe, 0xff,
        ];
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..50_000 {
            let bytes: Vec<u8> = (0..random.usize(..10))
                .map(|_| alphabet[random.usize(..alphabet.len())])
                .collect();
            let breaks = bytes.iter().filter(|byte| b"\r\n".contains(byte)).count();
            match decode(&bytes) {
                Ok(text) => assert!(
                    !text.contains(['\0', '\r', char::REPLACEMENT_CHARACTER]),
                    "{bytes:?}"
                ),
                Err(line) => assert!((1..=breaks + 1).contains(&line), "{bytes:?}"),
            }
        }
    }

    #[test]
    fn a_bad_byte_is_placed_on_its_line_whatever_the_line_ending() {
        for ending in ["\n", "\r\n", "\r"] {
            assert_eq!(
                decode(&[format!("a{ending}b{ending}").as_bytes(), &[0xe5]].concat()),
                Err(3)
            );
        }
    }
}
