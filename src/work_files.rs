//! Files that hold what does not fit in memory. They are written once, read back by the same run, and then removed.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::quality::FixedState;

use crate::error::{Error, Result};

pub trait WorkFiles: Send + Sync {
    /// Writes the `parts` one after the other as a new file, and returns the file's number.
    fn write(&self, parts: &[Vec<u8>]) -> Result<usize>;

    /// Replaces the `content` with a `range` of the file's bytes.
    fn read(&self, file: usize, range: Range<u64>, content: &mut Vec<u8>) -> Result<()>;

    /// Says that the file will not be read again.
    fn release(&self, file: usize);
}

/// One part of a work file, which can be read by itself.
#[derive(Clone)]
pub struct Piece {
    pub file: usize,
    range: Range<u64>,
    checksum: u64,
}

impl dyn WorkFiles + '_ {
    /// Writes the `parts` as one file, and returns where each part is.
    pub fn store(&self, parts: &[Vec<u8>]) -> Result<Vec<Piece>> {
        let file = self.write(parts)?;
        let mut pieces = Vec::new();
        let mut start = 0;
        for part in parts {
            let end = start + part.len() as u64;
            pieces.push(Piece {
                file,
                range: start..end,
                checksum: checksum(part),
            });
            start = end;
        }
        Ok(pieces)
    }

    /// Writes a file that has a single part.
    pub fn store_alone(&self, part: &Vec<u8>) -> Result<Piece> {
        Ok(self.store(std::slice::from_ref(part))?.remove(0))
    }

    /// Replaces the `content` with the bytes that were stored. Decoders may trust those bytes.
    pub fn fetch(&self, piece: &Piece, content: &mut Vec<u8>) -> Result<()> {
        self.read(piece.file, piece.range.clone(), content)?;
        if checksum(content) != piece.checksum {
            return Err(Error::Storage(
                "a file under scratch changed during the run. Set scratch to a folder that nothing else writes to".into(),
            ));
        }
        Ok(())
    }
}

fn checksum(content: &[u8]) -> u64 {
    FixedState::default().hash_one(content)
}

/// Work files in memory, for the tests of the core.
#[cfg(test)]
#[derive(Default)]
pub struct FilesInMemory(pub std::sync::Mutex<Vec<Vec<u8>>>);

#[cfg(test)]
impl WorkFiles for FilesInMemory {
    fn write(&self, parts: &[Vec<u8>]) -> Result<usize> {
        let mut files = self.0.lock().unwrap();
        files.push(parts.concat());
        Ok(files.len() - 1)
    }

    fn read(&self, file: usize, range: Range<u64>, content: &mut Vec<u8>) -> Result<()> {
        *content = self.0.lock().unwrap()[file][range.start as usize..range.end as usize].to_vec();
        Ok(())
    }

    fn release(&self, file: usize) {
        self.0.lock().unwrap()[file].clear();
    }
}
