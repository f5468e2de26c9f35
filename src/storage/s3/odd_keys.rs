//! S3 allows keys such as `logs//x` and `a/../b`, and `object_store` fails a whole listing that holds one.
//!
//! So such a key is respelled before the library sees it. It is then hidden, matched or passed over like any other,
//! and only an attempt to read it is refused.

use bytes::Bytes;
use object_store::path::Path;
use quick_xml::escape::{escape, unescape};

/// Stands for what a path cannot hold.
const ODD: char = '\u{2400}';

pub fn is_respelled(key: &str) -> bool {
    key.contains(ODD)
}

/// The key as it is in S3, but for its control characters.
pub fn original(key: &str) -> String {
    key.replace(ODD, "")
}

/// A page of a listing, with only keys that the library accepts.
pub fn respell(page: Bytes) -> Bytes {
    let Ok(mut rest) = std::str::from_utf8(&page) else {
        return page;
    };
    // Text in XML cannot hold `<`, so these are always tags.
    let mut respelled = String::with_capacity(page.len());
    while let Some((before, after)) = rest.split_once("<Key>")
        && let Some((key, after)) = after.split_once("</Key>")
    {
        respelled.push_str(before);
        respelled.push_str("<Key>");
        match unescape(key) {
            Ok(plain) if Path::parse(&plain).is_err() => {
                respelled.push_str(&escape(respell_key(&plain)))
            }
            _ => respelled.push_str(key),
        }
        respelled.push_str("</Key>");
        rest = after;
    }
    respelled.push_str(rest);
    respelled.into()
}

fn respell_key(key: &str) -> String {
    let mut names = Vec::new();
    for name in key.split('/') {
        names.push(match name {
            // In front, or the name would pass for a hidden one.
            "" | "." | ".." => format!("{ODD}{name}"),
            _ => name.replace(|c: char| c.is_ascii_control(), &ODD.to_string()),
        });
    }
    names.join("/")
}
