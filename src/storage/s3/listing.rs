//! Finds the objects under a prefix.

use futures::TryStreamExt;
use futures::executor::block_on;
use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};

use super::bucket::{Bucket, path_of, refusal};
use super::failure::Refusal;
use crate::error::Result;
use crate::storage::location::Location;
use crate::storage::probe::{Probe, Sighting};
use crate::storage::stored_file::StoredFile;

impl Bucket {
    /// The objects under `location`, or else the one at it.
    pub fn list(&self, location: &Location) -> Result<Vec<StoredFile>> {
        let path = path_of(location)?;
        let listing =
            self.send(async move |store| store.list(Some(&path)).try_collect::<Vec<_>>().await);
        let may_be_object = !location.is_folder();
        let objects = match block_on(listing) {
            Ok(objects) if objects.is_empty() && may_be_object => {
                Vec::from_iter(self.head(location)?)
            }
            Ok(objects) => objects,
            Err(error) => {
                // A role may be allowed to read one object but not to list.
                if may_be_object
                    && is_denial(&error)
                    && let Ok(Some(object)) = self.head(location)
                {
                    vec![object]
                } else {
                    return Err(self.explain("list", location, &error));
                }
            }
        };
        Ok(describe(objects, location))
    }

    /// The objects under `folder` whose keys sort after this `name` there.
    pub fn list_after(&self, folder: &Location, name: &str) -> Result<Vec<StoredFile>> {
        let offset = path_of(&folder.join(name))?;
        let objects = self.call("list", folder, async move |store, path| {
            store
                .list_with_offset(Some(&path), &offset)
                .try_collect()
                .await
        })?;
        Ok(describe(objects, folder))
    }

    pub(super) fn head(&self, location: &Location) -> Result<Option<ObjectMeta>> {
        self.call("read", location, async |store, path| {
            match store.head(&path).await {
                Err(error) if refusal(&error).is_some_and(Refusal::is_missing_object) => Ok(None),
                found => found.map(Some),
            }
        })
    }

    /// Reads only as many pages of the listing as it takes.
    pub async fn probe(&self, probe: &Probe) -> Result<Sighting> {
        let path = path_of(&probe.folder)?;
        let is_sign = probe.is_sign;
        let search = self.send(async move |store| {
            let objects = store.list(Some(&path));
            objects
                .try_any(async |object| object.location.filename().is_some_and(is_sign))
                .await
        });
        match search.await {
            Ok(true) => Ok(Sighting::Seen),
            Ok(false) => Ok(Sighting::Absent),
            Err(error) if is_denial(&error) => Ok(Sighting::Forbidden),
            Err(error) => Err(self.explain("list", &probe.folder, &error)),
        }
    }
}

/// `place` is any location in their bucket.
fn describe(objects: Vec<ObjectMeta>, place: &Location) -> Vec<StoredFile> {
    let describe = |object: ObjectMeta| StoredFile {
        location: place.at(&[object.location.into()]),
        size: object.size,
        version: object.e_tag,
    };
    objects.into_iter().map(describe).collect()
}

fn is_denial(error: &object_store::Error) -> bool {
    refusal(error).is_some_and(Refusal::is_denial)
}
