//! A place on the local disk or in S3.

use std::fmt;
use std::path::{Component, Path, PathBuf};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Location {
    /// Always absolute.
    Local(PathBuf),
    S3 {
        bucket: String,
        key: String,
    },
}

impl Location {
    /// A relative path starts from `base`. An S3 key is taken literally, with no percent escapes.
    pub fn parse(text: &str, base: &Path) -> Result<Self, String> {
        let is_scheme = |scheme: &str| scheme.chars().all(|c| c.is_ascii_alphanumeric());
        let path = match text.split_once("://").filter(|(scheme, _)| is_scheme(scheme)) {
            None if text.trim().is_empty() => return Err("the path is empty".into()),
            None => match text.strip_prefix("~/").zip(std::env::home_dir()) {
                Some((rest, home)) => home.join(rest),
                None => base.join(text),
            },
            Some(("file", _)) => (url::Url::parse(text).ok().and_then(|url| url.to_file_path().ok()))
                .ok_or_else(|| format!("{text} is not a local path. Write it as file:///folder/name"))?,
            Some((scheme, rest)) if ["s3", "s3a"].contains(&&*scheme.to_lowercase()) => {
                let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
                if bucket.is_empty() || !bucket.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c)) {
                    return Err("an S3 path is s3://BUCKET/KEY, with only the bucket's name before the first /".into());
                }
                object_store::path::Path::parse(key)
                    .map_err(|error| format!("{text} is not a valid S3 path: {error}"))?;
                return Ok(Self::S3 { bucket: bucket.into(), key: key.into() });
            }
            Some((scheme, _)) => return Err(format!("{scheme}:// is not supported. Use a local path or s3://")),
        };
        let path = std::path::absolute(&path).map_err(|error| format!("{text}: {error}"))?;
        // A folder that `..` steps out of must not pass for a partition.
        let stepped = path.ancestors().find(|above| above.ends_with(".."));
        Ok(match stepped.map(|above| (Self::Local(above.into()).canonical(), path.strip_prefix(above))) {
            Some((Self::Local(above), Ok(rest))) if text.ends_with('/') => Self::Local(above.join(rest).join("")),
            Some((Self::Local(above), Ok(rest))) => Self::Local(above.join(rest)),
            _ => Self::Local(path),
        })
    }

    /// The names of the folders from the root or the bucket down, then the last name.
    pub fn names(&self) -> Vec<String> {
        match self {
            Self::Local(path) => path.iter().skip(1).map(|name| name.to_string_lossy().into_owned()).collect(),
            Self::S3 { key, .. } => key.split('/').filter(|name| !name.is_empty()).map(String::from).collect(),
        }
    }

    /// The same disk or bucket, at these names.
    pub fn at(&self, names: &[String]) -> Self {
        match self {
            Self::Local(_) => Self::Local(Path::new("/").join(names.join("/"))),
            Self::S3 { bucket, .. } => Self::S3 { bucket: bucket.clone(), key: names.join("/") },
        }
    }

    pub fn join(&self, name: &str) -> Self {
        self.at(&[self.names(), vec![name.to_owned()]].concat())
    }

    pub fn bucket(&self) -> Option<&str> {
        match self {
            Self::Local(_) => None,
            Self::S3 { bucket, .. } => Some(bucket),
        }
    }

    pub fn is_folder(&self) -> bool {
        match self {
            Self::Local(path) => path.is_dir() || path.to_string_lossy().ends_with('/'),
            Self::S3 { key, .. } => key.is_empty() || key.ends_with('/'),
        }
    }

    /// One spelling for each place: links and `..` are resolved, also for a file that does not exist yet.
    pub fn canonical(&self) -> Self {
        let Self::Local(path) = self else { return self.at(&self.names()) };
        let step = |mut resolved: PathBuf, part: Component| {
            if part == Component::ParentDir {
                resolved.pop();
                return resolved;
            }
            resolved.push(part);
            resolved.canonicalize().unwrap_or(resolved)
        };
        Self::Local(path.canonicalize().unwrap_or_else(|_| path.components().fold(PathBuf::new(), step)))
    }

    /// The names from `folder` down to this location, if it lies there.
    pub fn names_under(&self, folder: &Self) -> Option<Vec<String>> {
        let names = self.names();
        names.strip_prefix(&folder.names()[..]).filter(|_| self.bucket() == folder.bucket()).map(<[_]>::to_vec)
    }

    /// The path within the disk or the bucket, as `object_store` spells it.
    pub fn object_path(&self) -> crate::error::Result<object_store::path::Path> {
        let place = if self.bucket().is_none() { self.canonical() } else { self.clone() };
        object_store::path::Path::parse(place.names().join("/"))
            .map_err(|error| crate::error::invalid!("the name of {self} cannot be used: {error}. Rename it"))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Local(path) => write!(f, "{}", path.display()),
            Self::S3 { bucket, key } => write!(f, "s3://{bucket}/{key}"),
        }
    }
}
