//! Which names a path, folder or glob stands for.

use globset::{GlobBuilder, GlobMatcher};

use crate::error::{Result, invalid};
use crate::storage::Location;

/// A file or folder, and perhaps a glob for the names under it.
#[derive(Clone)]
pub struct Pattern {
    pub root: Location,
    glob: Option<Glob>,
}

#[derive(Clone)]
struct Glob {
    whole: GlobMatcher,
    /// One for each level, as far as the first `**`.
    levels: Vec<GlobMatcher>,
}

/// Writers keep markers, checksums and unfinished work under such names.
fn is_hidden_file(name: &str) -> bool {
    name.starts_with(['.', '_'])
}

pub fn is_hidden_folder(name: &str) -> bool {
    is_hidden_file(name) && !name.contains('=')
}

fn compile(glob: &str) -> std::result::Result<GlobMatcher, globset::Error> {
    Ok(GlobBuilder::new(glob)
        .literal_separator(true)
        .build()?
        .compile_matcher())
}

impl Pattern {
    pub fn literal(location: &Location) -> Self {
        Self {
            root: location.clone(),
            glob: None,
        }
    }

    /// `None` if `location` has no wildcard. A local folder that exists is taken literally.
    pub fn glob(location: &Location) -> Result<Option<Self>> {
        let names = location.names();
        let is_wild = |&at: &usize| {
            names[at].contains(['*', '?', '[', '{'])
                && !matches!(location.at(&names[..=at]), Location::Local(path) if path.exists())
        };
        let Some(first) = (0..names.len()).find(is_wild) else {
            return Ok(None);
        };
        let whole = compile(&names[first..].join("/"))
            .map_err(|error| invalid!("{location} is not a valid glob: {}", error.kind()))?;
        let levels = names[first..]
            .iter()
            .take_while(|name| !name.contains("**"))
            .map_while(|name| compile(name).ok());
        Ok(Some(Self {
            root: location.at(&names[..first]),
            glob: Some(Glob {
                whole,
                levels: levels.collect(),
            }),
        }))
    }

    /// How many of a file's `names` under the root it takes to match. A glob that matches a folder takes all of it.
    pub fn matched_depth(&self, names: &[String]) -> Option<usize> {
        let Some(glob) = &self.glob else {
            return Some(0);
        };
        (1..=names.len()).find(|&depth| glob.whole.is_match(names[..depth].join("/")))
    }

    /// Whether the file with these names under the root is data.
    pub fn takes(&self, names: &[String]) -> bool {
        if let Some((file, folders)) = names.split_last()
            && (is_hidden_file(file) || folders.iter().any(|folder| is_hidden_folder(folder)))
        {
            return false;
        }
        self.matched_depth(names).is_some()
    }

    /// Whether there can be data under the folder with these names.
    pub fn may_hold_data(&self, names: &[String]) -> bool {
        let levels = self.glob.iter().flat_map(|glob| &glob.levels);
        levels.zip(names).all(|(level, name)| level.is_match(name))
            && !names.iter().any(|name| is_hidden_folder(name))
    }
}
