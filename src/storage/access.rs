//! Listing and reading, the same on a local disk and in S3.

use std::ops::Range;

use bytes::Bytes;
use futures::future::{Either, ready, try_join_all};
use futures::{StreamExt, TryStreamExt};

use super::location::Location;
use super::probe::{Probe, Sighting};
use super::stored_file::StoredFile;
use super::{local, s3};
use crate::error::{Error, Result, failed};

/// Reading a small file from S3 is nearly all waiting.
const SMALL_READS_AT_ONCE: usize = 64;

#[derive(Clone, Default)]
pub struct Storage {
    pub(super) s3: std::sync::Arc<s3::Buckets>,
}

impl Storage {
    /// The file at `location`, or all files under it, in any order.
    /// On a local disk, only the folders whose names from `location` down pass `enter` are searched.
    pub fn list(
        &self,
        location: &Location,
        enter: &dyn Fn(&[String]) -> bool,
    ) -> Result<Vec<StoredFile>> {
        match location {
            Location::Local(path) => local::list(path, enter),
            Location::S3 { .. } => self.s3.open(location)?.list(location),
        }
    }

    /// As [`Self::list`], for the files and folders in `folder` that sort after this `name`. S3 skips the others unread.
    pub fn list_after(
        &self,
        folder: &Location,
        name: &str,
        enter: &dyn Fn(&[String]) -> bool,
    ) -> Result<Vec<StoredFile>> {
        let mut files = match folder {
            Location::Local(path) => local::list(path, enter)?,
            Location::S3 { .. } => self.s3.open(folder)?.list_after(folder, name)?,
        };
        let first = folder.join(name);
        files.retain(|file| file.location > first);
        Ok(files)
    }

    /// The files in `folder` itself, in any order.
    pub fn list_folder(&self, folder: &Location) -> Result<Vec<StoredFile>> {
        let mut files = self.list(folder, &|names| names.is_empty())?;
        files.retain(|file| {
            file.location
                .names_under(folder)
                .is_some_and(|names| names.len() == 1)
        });
        Ok(files)
    }

    /// The content of each of some small files.
    pub fn read_whole(&self, files: &[&StoredFile]) -> Result<Vec<Bytes>> {
        let read = async |file: &StoredFile| {
            let whole = 0..file.size;
            Ok(self.read(file, vec![whole]).await?.remove(0))
        };
        let contents = futures::stream::iter(files)
            .map(|file| read(file))
            .buffered(SMALL_READS_AT_ONCE);
        futures::executor::block_on(contents.try_collect())
    }

    /// The content of a few small files that no listing has shown, all at once. `None` for one that does not exist.
    pub fn fetch(&self, locations: &[&Location]) -> Result<Vec<Option<Bytes>>> {
        let fetch = async |location: &Location| match location {
            Location::Local(path) => local::fetch(path),
            Location::S3 { .. } => self.s3.open(location)?.fetch(location).await,
        };
        // Opening a bucket blocks, which it may not do among the futures.
        locations
            .iter()
            .try_for_each(|location| self.open(location))?;
        futures::executor::block_on(try_join_all(
            locations.iter().map(|location| fetch(location)),
        ))
    }

    /// What each of the `probes` saw.
    pub fn probe(&self, probes: &[Probe]) -> Result<Vec<Sighting>> {
        let mut looks = Vec::new();
        for probe in probes {
            looks.push(match &probe.folder {
                Location::Local(path) => Either::Left(ready(local::probe(path, probe.is_sign))),
                Location::S3 { .. } => {
                    let bucket = self.s3.open(&probe.folder)?;
                    Either::Right(async move { bucket.probe(probe).await })
                }
            });
        }
        futures::executor::block_on(try_join_all(looks))
    }

    /// Fails if the file is no longer the version that was listed.
    pub async fn read(&self, file: &StoredFile, ranges: Vec<Range<u64>>) -> Result<Vec<Bytes>> {
        if ranges
            .iter()
            .any(|range| range.start > range.end || range.end > file.size)
        {
            return Err(Error::Invalid(format!(
                "{} is damaged: it points past its own end. Write it again",
                file.location
            )));
        }
        match (&file.location, self.s3.opened(&file.location)) {
            (Location::Local(path), _) => local::read(path, file, &ranges),
            (_, Some(bucket)) => bucket.read(file, ranges).await,
            (location, None) => Err(failed!("{location} was read before it was listed")),
        }
    }

    /// Makes a client for the bucket of `location`, if it has one, ahead of the first request.
    pub fn open(&self, location: &Location) -> Result<()> {
        if location.bucket().is_some() {
            self.s3.open(location)?;
        }
        Ok(())
    }

    /// The store behind a location in S3 that has been listed or written.
    pub fn object_store(
        &self,
        location: &Location,
    ) -> Option<std::sync::Arc<dyn object_store::ObjectStore>> {
        Some(self.s3.opened(location)?.store.clone())
    }
}
