//! A file's text, a chunk at a time, in whichever encoding it was saved.

use bytes::Bytes;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::Result;
use crate::storage::{Storage, StoredFile};

/// Large enough that the wait for each request to S3 matters little.
const CHUNK_BYTES: u64 = 4 << 20;

fn read_chunk(storage: &Storage, file: &StoredFile, start: u64) -> Result<Bytes> {
    let range = start..file.size.min(start + CHUNK_BYTES);
    Ok(futures::executor::block_on(storage.read(file, vec![range]))?.remove(0))
}

/// The first bytes that are not ASCII settle it. Should later ones disagree, decoding fails.
pub fn detect(storage: &Storage, file: &StoredFile) -> Result<&'static Encoding> {
    for start in (0..file.size).step_by(CHUNK_BYTES as usize) {
        let mut chunk = read_chunk(storage, file, start)?;
        if start == 0
            && let Some(marked) = marked_at_start(&chunk)
        {
            return Ok(marked);
        }
        let ascii_bytes = Encoding::ascii_valid_up_to(&chunk);
        if ascii_bytes == chunk.len() {
            continue;
        }
        if start + CHUNK_BYTES < file.size {
            // The end of this chunk may cut the one character that there is to go by.
            chunk = read_chunk(storage, file, start + ascii_bytes as u64)?;
        }
        let starts_as_utf8 = chunk
            .utf8_chunks()
            .next()
            .is_some_and(|first| !first.valid().is_ascii());
        if starts_as_utf8 && is_mostly_utf8(&chunk) {
            return Ok(UTF_8);
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&chunk, false);
        return Ok(detector.guess(None, Utf8Detection::Deny));
    }
    Ok(UTF_8)
}

fn marked_at_start(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => Encoding::for_bom(bytes).map(|(encoding, _)| encoding),
    }
}

/// Some pairs of bytes in older encodings are valid UTF-8 by chance, but most are not.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut balance = 0i64;
    for chunk in bytes.utf8_chunks() {
        balance += chunk
            .valid()
            .bytes()
            .filter(|byte| !byte.is_ascii())
            .count() as i64;
        balance -= chunk.invalid().len() as i64;
    }
    balance >= 0
}

/// Whether a file's letters beyond ASCII rest on a guess.
pub fn is_guessed(encoding: &Encoding) -> bool {
    ![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding)
}

pub struct Chunks<'a> {
    storage: &'a Storage,
    file: &'a StoredFile,
    decoder: Decoder,
    next_byte: u64,
}

impl<'a> Chunks<'a> {
    pub fn new(storage: &'a Storage, file: &'a StoredFile, encoding: &'static Encoding) -> Self {
        Self {
            storage,
            file,
            decoder: encoding.new_decoder_with_bom_removal(),
            next_byte: 0,
        }
    }
}

impl Iterator for Chunks<'_> {
    type Item = Result<String>;

    /// Bytes that cannot be decoded end the text with a NUL, which the reader of records refuses by its line.
    fn next(&mut self) -> Option<Self::Item> {
        if self.next_byte == self.file.size {
            return None;
        }
        let bytes = match read_chunk(self.storage, self.file, self.next_byte) {
            Ok(bytes) => bytes,
            Err(error) => return Some(Err(error)),
        };
        self.next_byte += bytes.len() as u64;
        let room = self
            .decoder
            .max_utf8_buffer_length_without_replacement(bytes.len())?;
        let mut text = String::with_capacity(room);
        let is_last = self.next_byte == self.file.size;
        let (result, _) =
            (self.decoder).decode_to_string_without_replacement(&bytes, &mut text, is_last);
        if result != DecoderResult::InputEmpty {
            text.push('\0');
            self.next_byte = self.file.size;
        }
        Some(Ok(text))
    }
}
