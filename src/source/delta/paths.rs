//! The paths that a log gives for its files.

use percent_encoding::percent_decode_str;

use crate::error::{Result, invalid};
use crate::storage::Location;

/// The log gives a URI, which is absolute for the files of a shallow clone.
pub fn locate(uri: &str, root: &Location) -> Result<Location> {
    let absolute = |path: &str| root.at(&[decoded(path.trim_start_matches('/'))]);
    let url = url::Url::parse(uri).ok();
    let Some(url) = url.filter(|url| !url.cannot_be_a_base()) else {
        return Ok(if uri.starts_with('/') {
            absolute(uri)
        } else {
            root.join(&decoded(uri))
        });
    };
    let is_same_store = match url.scheme() {
        "file" => root.bucket().is_none(),
        "s3" | "s3a" | "s3n" => root.bucket().is_some() && url.host_str() == root.bucket(),
        _ => false,
    };
    if !is_same_store {
        return Err(invalid!(
            "Delta Lake table {root} has a file on another disk or bucket, {uri}, as a shallow clone does. Read the \
             table that it was cloned from, or a deep clone"
        ));
    }
    Ok(absolute(url.path()))
}

fn decoded(path: &str) -> String {
    percent_decode_str(path).decode_utf8_lossy().into_owned()
}

/// A path's names from the last one up, with no escape left. Writers have escaped a path once too often, or too seldom.
pub fn plain_names(uri: &str) -> Vec<String> {
    let mut path = uri.to_owned();
    while decoded(&path) != path {
        path = decoded(&path);
    }
    path.rsplit('/')
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect()
}
