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
        let path = match text
            .split_once("://")
            .filter(|(scheme, _)| is_scheme(scheme))
        {
            None if text.trim().is_empty() => return Err("the path is empty".into()),
            None => match text.strip_prefix("~/").zip(std::env::home_dir()) {
                Some((rest, home)) => home.join(rest.trim_start_matches('/')),
                None => base.join(text),
            },
            Some(("file", _)) => file_url_path(text).ok_or_else(|| {
                format!("{text} is not a local path. Write it as file:///folder/name")
            })?,
            Some((scheme, rest)) if ["s3", "s3a"].contains(&&*scheme.to_lowercase()) => {
                let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
                if bucket.is_empty()
                    || !bucket
                        .chars()
                        .all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c))
                {
                    return Err("an S3 path is s3://BUCKET/KEY, with only the bucket's name before the first /".into());
                }
                object_store::path::Path::parse(key)
                    .map_err(|error| format!("{text} is not a valid S3 path: {error}"))?;
                return Ok(Self::S3 {
                    bucket: bucket.into(),
                    key: key.into(),
                });
            }
            Some((scheme, _)) => {
                return Err(format!(
                    "{scheme}:// is not supported. Use a local path or s3://"
                ));
            }
        };
        let path = std::path::absolute(&path).map_err(|error| format!("{text}: {error}"))?;
        // A folder that `..` steps out of must not pass for a partition.
        let stepped = path.ancestors().find(|above| above.ends_with(".."));
        Ok(
            match stepped.map(|above| {
                (
                    Self::Local(above.into()).canonical(),
                    path.strip_prefix(above),
                )
            }) {
                Some((Self::Local(above), Ok(rest))) if text.ends_with('/') => {
                    Self::Local(above.join(rest).join(""))
                }
                Some((Self::Local(above), Ok(rest))) => Self::Local(above.join(rest)),
                _ => Self::Local(path),
            },
        )
    }

    /// The names of the folders from the root or the bucket down, then the last name.
    pub fn names(&self) -> Vec<String> {
        match self {
            Self::Local(path) => path
                .iter()
                .skip(1)
                .map(|name| name.to_string_lossy().into_owned())
                .collect(),
            Self::S3 { key, .. } => key
                .split('/')
                .filter(|name| !name.is_empty())
                .map(String::from)
                .collect(),
        }
    }

    /// The last name, which is empty for the root of a disk or a bucket.
    pub fn name(&self) -> String {
        match self {
            Self::Local(path) => path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            Self::S3 { key, .. } => key
                .rsplit('/')
                .find(|name| !name.is_empty())
                .unwrap_or_default()
                .to_owned(),
        }
    }

    /// The folder that this lies in. A root lies in itself.
    pub fn parent(&self) -> Self {
        let mut names = self.names();
        names.pop();
        self.at(&names)
    }

    /// The same disk or bucket, at these names.
    pub fn at(&self, names: &[String]) -> Self {
        match self {
            Self::Local(_) => Self::Local(Path::new("/").join(names.join("/"))),
            Self::S3 { bucket, .. } => Self::S3 {
                bucket: bucket.clone(),
                key: names.join("/"),
            },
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
        let Self::Local(path) = self else {
            return self.at(&self.names());
        };
        let step = |mut resolved: PathBuf, part: Component| {
            if part == Component::ParentDir {
                resolved.pop();
                return resolved;
            }
            resolved.push(part);
            resolved.canonicalize().unwrap_or(resolved)
        };
        Self::Local(
            path.canonicalize()
                .unwrap_or_else(|_| path.components().fold(PathBuf::new(), step)),
        )
    }

    /// The names from `folder` down to this location, if it lies there.
    pub fn names_under(&self, folder: &Self) -> Option<Vec<String>> {
        let names = self.names();
        names
            .strip_prefix(&folder.names()[..])
            .filter(|_| self.bucket() == folder.bucket())
            .map(<[_]>::to_vec)
    }

    /// The path within the disk or the bucket, as `object_store` spells it.
    pub fn object_path(&self) -> crate::error::Result<object_store::path::Path> {
        let place = if self.bucket().is_none() {
            self.canonical()
        } else {
            self.clone()
        };
        object_store::path::Path::parse(place.names().join("/")).map_err(|error| {
            crate::error::invalid!("the name of {self} cannot be used: {error}. Rename it")
        })
    }
}

fn file_url_path(text: &str) -> Option<PathBuf> {
    // A file has no query or fragment. Left as they are, these signs would cut the path short.
    let escaped = text.replace('?', "%3F").replace('#', "%23");
    url::Url::parse(&escaped).ok()?.to_file_path().ok()
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Local(path) => write!(f, "{}", path.display()),
            Self::S3 { bucket, key } => write!(f, "s3://{bucket}/{key}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::tests::random_text;

    /// No such folder exists, so no link can change a path under it.
    const BASE: &str = "/no-such-folder/base";

    fn parse(text: &str) -> Result<Location, String> {
        Location::parse(text, Path::new(BASE))
    }

    #[test]
    fn any_text_is_refused_or_gives_a_location_that_prints_as_itself() {
        let pieces = [
            "s3://", "S3A://", "file://", "://", "/", "/", "..", ".", "~", "b", "å", "%", "%2F",
            "?", "#", "*", " ", "\0", "\n", "=", ":", "\\",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        let mut accepted = 0;
        for _ in 0..20_000 {
            let text = random_text(&mut random, &pieces, 7);
            let Ok(location) = parse(&text) else { continue };
            accepted += 1;
            let printed = parse(&location.to_string()).map(|again| again.canonical());
            assert_eq!(printed, Ok(location.canonical()), "{text:?}");
            assert!(
                location
                    .names_under(&location.parent())
                    .is_some_and(|names| names.len() <= 1),
                "{text:?}"
            );
        }
        assert!(accepted > 5_000);
    }

    #[test]
    fn every_spelling_of_a_path_keeps_all_its_names() {
        let pieces = ["a", "å", "=", "?", "#", "*", "[", "+", "&", " b"];
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..2_000 {
            let names: Vec<String> = (0..random.usize(1..4))
                .map(|_| format!("n{}", random_text(&mut random, &pieces, 4)))
                .collect();
            for start in [
                "",
                "./",
                "x/../",
                "/",
                "file:///",
                "s3://bucket/",
                "s3a://bucket/",
            ] {
                let location = parse(&format!("{start}{}", names.join("/"))).unwrap();
                assert!(
                    location.names().ends_with(&names),
                    "{start} {names:?} gave {location}"
                );
            }
        }
    }

    #[test]
    fn a_doubled_slash_stays_in_the_home_folder() {
        assert_eq!(parse("~//data"), parse("~/data"));
    }
}
