//! A multipart upload, which no reader can see until it is completed.

use bytes::Bytes;
use futures::executor::block_on;
use object_store::ObjectStoreExt;
use object_store::multipart::{MultipartStore, PartId};

use super::bucket::{Bucket, path_of, refusal};
use super::failure::Refusal;
use crate::cleanup::{self, Cleanup};
use crate::error::{Error, Result};
use crate::storage::location::Location;

/// S3 takes 10,000 parts, and some servers want them all the same size. So a file can reach 80 GiB.
const PART_BYTES: usize = 8 << 20;
/// With its size, this much of a file's end tells it from another run's: a table's footer holds its `run_id`.
const TAIL_BYTES: usize = 256 << 10;

pub struct Upload {
    bucket: Bucket,
    location: Location,
    id: String,
    parts: Vec<PartId>,
    /// Not yet sent.
    buffer: Vec<u8>,
    size: u64,
    /// The last of the bytes that were sent.
    tail: Vec<u8>,
    abort: Cleanup,
}

impl Upload {
    pub fn start(bucket: Bucket, location: &Location) -> Result<Self> {
        // A signal must not come between the start and the means to abort it.
        let _whole = cleanup::uninterrupted();
        let id = bucket.call("write", location, async |store, path| {
            store.create_multipart(&path).await
        })?;
        let own_bucket = bucket.clone();
        let own_location = location.clone();
        let own_id = id.clone();
        let leftover = format!(
            "an unfinished upload to {location} is left. Abort it, or give the bucket a lifecycle rule that does"
        );
        let abort = Cleanup::new(leftover, move || {
            own_bucket.call(
                "abort the upload to",
                &own_location,
                async move |store, path| match store.abort_multipart(&path, &own_id).await {
                    Err(error) if is_unknown_upload(&error) => Ok(()),
                    aborted => aborted,
                },
            )
        });
        Ok(Self {
            bucket,
            location: location.clone(),
            id,
            parts: Vec::new(),
            buffer: Vec::new(),
            size: 0,
            tail: Vec::new(),
            abort,
        })
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        while self.buffer.len() >= PART_BYTES {
            self.send_part()?;
        }
        Ok(())
    }

    /// Nothing may be appended after this.
    pub fn send_rest(&mut self) -> Result<()> {
        if self.parts.is_empty() || !self.buffer.is_empty() {
            self.send_part()?;
        }
        Ok(())
    }

    fn send_part(&mut self) -> Result<()> {
        let rest = self.buffer.split_off(PART_BYTES.min(self.buffer.len()));
        let part = Bytes::from(std::mem::replace(&mut self.buffer, rest));
        self.size += part.len() as u64;
        self.tail
            .extend_from_slice(&part[part.len().saturating_sub(TAIL_BYTES)..]);
        self.tail
            .drain(..self.tail.len().saturating_sub(TAIL_BYTES));

        let id = self.id.clone();
        let number = self.parts.len();
        let sent = self
            .bucket
            .call("write", &self.location, async move |store, path| {
                store.put_part(&path, &id, number, part.into()).await
            })?;
        self.parts.push(sent);
        Ok(())
    }

    pub fn complete(self) -> Result<()> {
        let path = path_of(&self.location)?;
        let id = self.id.clone();
        let parts = self.parts.clone();
        let request = self
            .bucket
            .send(async move |store| store.complete_multipart(&path, &id, parts).await);
        if let Err(error) = block_on(request) {
            // An attempt whose reply was lost may have worked. The next one then finds no such upload.
            let may_have_worked =
                refusal(&error).is_none_or(Refusal::may_pass) || is_unknown_upload(&error);
            let error = self.bucket.explain("publish", &self.location, &error);
            if !may_have_worked {
                return Err(error);
            }
            match self.is_in_place() {
                Ok(true) => {}
                Ok(false) => return Err(error),
                Err(_) => {
                    return Err(Error::Storage(format!(
                        "{error}. The file may be the old one or the new"
                    )));
                }
            }
        }
        self.abort.dismiss();
        Ok(())
    }

    fn is_in_place(&self) -> Result<bool> {
        let object = self.bucket.head(&self.location)?;
        if object.is_none_or(|object| object.size != self.size) {
            return Ok(false);
        }
        let end = self.size - self.tail.len() as u64..self.size;
        let tail = self
            .bucket
            .call("read", &self.location, async move |store, path| {
                store.get_range(&path, end).await
            })?;
        Ok(tail == self.tail)
    }
}

fn is_unknown_upload(error: &object_store::Error) -> bool {
    refusal(error).is_some_and(|refusal| refusal.code == "NoSuchUpload")
}
