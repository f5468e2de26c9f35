//! Reads ranges of one version of an object.

use std::ops::Range;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use http::StatusCode;
use object_store::{GetOptions, ObjectStore, ObjectStoreExt};

use super::bucket::{Bucket, path_of, refusal};
use super::failure::Refusal;
use crate::error::Result;
use crate::storage::location::Location;
use crate::storage::stored_file::{StoredFile, changed};

/// A request that fails is sent again from its start, so none is larger than this.
const MAX_READ: u64 = 8 << 20;
/// Ranges closer than this are cheaper to read as one.
const MAX_GAP: u64 = 256 << 10;
/// One connection to S3 carries well under what a machine's link does.
const READS_AT_ONCE: usize = 8;

impl Bucket {
    pub async fn read(&self, file: &StoredFile, ranges: Vec<Range<u64>>) -> Result<Vec<Bytes>> {
        let spans = spans(&ranges);
        let contents: Vec<Bytes> = stream::iter(spans.clone())
            .map(|span| self.read_span(file, span))
            .buffered(READS_AT_ONCE)
            .try_collect()
            .await?;
        Ok(ranges
            .iter()
            .map(|range| assemble(range, &spans, &contents))
            .collect())
    }

    /// A whole object, in one request. `None` if there is no such object.
    pub async fn fetch(&self, location: &Location) -> Result<Option<Bytes>> {
        let path = path_of(location)?;
        match self
            .send(async move |store| store.get(&path).await?.bytes().await)
            .await
        {
            Ok(content) => Ok(Some(content)),
            Err(error) if refusal(&error).is_some_and(Refusal::is_missing_object) => Ok(None),
            Err(error) => Err(self.explain("read", location, &error)),
        }
    }

    async fn read_span(&self, file: &StoredFile, span: Range<u64>) -> Result<Bytes> {
        let path = path_of(&file.location)?;
        let options = GetOptions::new()
            .with_range(Some(span.clone()))
            .with_if_match(file.version.clone());
        let reply = self.send(async move |store| {
            let reply = store.get_opts(&path, options).await?;
            Ok((reply.meta.clone(), reply.bytes().await?))
        });
        let (object, content) = reply.await.map_err(|error| match refusal(&error) {
            Some(refusal) if refusal.is_missing_object() || means_other_version(refusal.status) => {
                changed(&file.location)
            }
            _ => self.explain("read", &file.location, &error),
        })?;

        // Not every server honors If-Match.
        let has_other_tag = match (&object.e_tag, &file.version) {
            (Some(now), Some(listed)) => now.trim_matches('"') != listed.trim_matches('"'),
            _ => false,
        };
        if has_other_tag
            || object.size != file.size
            || content.len() as u64 != span.end - span.start
        {
            return Err(changed(&file.location));
        }
        Ok(content)
    }
}

fn means_other_version(status: StatusCode) -> bool {
    [
        StatusCode::PRECONDITION_FAILED,
        StatusCode::RANGE_NOT_SATISFIABLE,
    ]
    .contains(&status)
}

/// The bytes of `range`, from the `contents` of the `spans` that cover it.
fn assemble(range: &Range<u64>, spans: &[Range<u64>], contents: &[Bytes]) -> Bytes {
    let mut parts = Vec::new();
    for (span, content) in spans.iter().zip(contents) {
        let start = range.start.max(span.start);
        let end = range.end.min(span.end);
        if start < end {
            parts.push(content.slice((start - span.start) as usize..(end - span.start) as usize));
        }
    }
    match &parts[..] {
        [only] => only.clone(),
        _ => parts.concat().into(),
    }
}

/// Sorted, disjoint requests that cover the `ranges`.
fn spans(ranges: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut ranges = ranges.to_vec();
    ranges.sort_by_key(|range| range.start);
    let mut spans: Vec<Range<u64>> = Vec::new();
    for range in ranges {
        match spans.last_mut() {
            Some(last)
                if range.start <= last.end + MAX_GAP && range.end - last.start <= MAX_READ =>
            {
                last.end = last.end.max(range.end)
            }
            last => {
                let start = last.map_or(range.start, |last| last.end.max(range.start));
                spans.extend(
                    (start..range.end)
                        .step_by(MAX_READ as usize)
                        .map(|at| at..range.end.min(at + MAX_READ)),
                );
            }
        }
    }
    spans
}
