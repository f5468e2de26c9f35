//! Numbers as people and programs write them. Whatever could be a code, such as 007 or 12E3, is no number.

/// A float holds this many digits exactly. A longer whole number is an id.
pub const EXACT_DIGITS: usize = 15;
const GROUP_MARKS: [char; 7] = [',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '’'];
/// A spreadsheet rounds a number to scientific notation from this power of ten.
const LEAST_ROUNDED_EXPONENT: u32 = 11;

/// Only as a program writes it, so that its text can be told from its value.
pub fn integer(text: &str) -> Option<i64> {
    let is_plain = has_plain_digits(text.strip_prefix('-').unwrap_or(text)) && text != "-0";
    text.parse().ok().filter(|_| is_plain)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn has_plain_digits(text: &str) -> bool {
    is_digits(text) && (text.len() == 1 || !text.starts_with('0'))
}

/// Reads a number whose decimals follow `mark`, and whose thousands may be set apart.
pub fn decimal(text: &str, mark: char) -> Option<f64> {
    let unsigned = text.strip_prefix(['-', '−']).unwrap_or(text);
    let (digits, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "+0"));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let has_fraction = whole.len() < digits.len();
    let has_plain_exponent = exponent
        .strip_prefix(['+', '-'])
        .map_or(has_fraction && is_digits(exponent), is_digits);
    if !has_plain_exponent || has_fraction && !is_digits(fraction) {
        return None;
    }
    let sign = if unsigned.len() < text.len() { "-" } else { "" };
    let is_plain = has_plain_digits(whole) || whole.is_empty() && has_fraction;
    let number: f64 = if is_plain && !has_fraction && whole.len() > EXACT_DIGITS {
        return None;
    } else if is_plain && (mark == '.' || !has_fraction) && text.is_ascii() {
        text.parse().ok()?
    } else if is_plain {
        format!("{sign}{whole}.{fraction}0e{exponent}")
            .parse()
            .ok()?
    } else {
        format!("{sign}{}.{fraction}0e{exponent}", without_groups(whole)?)
            .parse()
            .ok()?
    };
    number.is_finite().then_some(number)
}

/// The digits of a whole number such as 1,234,567.
fn without_groups(whole: &str) -> Option<String> {
    let mark = whole
        .chars()
        .find(|character| GROUP_MARKS.contains(character))?;
    let mut groups = whole.split(mark);
    let first = groups.next()?;
    let is_grouped = first.len() <= 3
        && is_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group));
    is_grouped.then(|| whole.replace(mark, ""))
}

/// Such as 1.23457E+11, which is what a spreadsheet leaves of a long id.
pub fn is_rounded_by_spreadsheet(text: &str) -> bool {
    let Some((digits, exponent)) = text.split_once('+') else {
        return false;
    };
    let Some(digits) = digits.strip_suffix('E') else {
        return false;
    };
    let is_large = exponent
        .parse()
        .is_ok_and(|exponent: u32| exponent >= LEAST_ROUNDED_EXPONENT);
    is_large
        && ['.', ',']
            .into_iter()
            .any(|mark| decimal(digits, mark).is_some())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_has_its_value_under_each_mark() {
        let spellings = [
            ("1234.5", Some(1234.5), None),
            ("1234,5", None, Some(1234.5)),
            ("-1,234.50", Some(-1234.5), None),
            ("1.234,50", None, Some(1234.5)),
            ("−1\u{a0}234,5", None, Some(-1234.5)),
            ("1'234.5", Some(1234.5), None),
            ("1.234", Some(1.234), Some(1234.0)),
            ("0.234", Some(0.234), None),
            (".5", Some(0.5), None),
            ("1e-05", Some(1e-5), Some(1e-5)),
            ("1,5E3", None, Some(1500.0)),
            ("12", Some(12.0), Some(12.0)),
        ];
        for (text, with_point, with_comma) in spellings {
            assert_eq!(
                [decimal(text, '.'), decimal(text, ',')],
                [with_point, with_comma],
                "{text}"
            );
        }
        for code in [
            "007",
            "00.5",
            "+46",
            "12E3",
            "1234567890123456",
            "1,23,4",
            "5.",
            "-",
            "1e+999",
            "inf",
            "1.2.3",
        ] {
            assert_eq!(
                [decimal(code, '.'), decimal(code, ',')],
                [None, None],
                "{code}"
            );
        }
    }
}
