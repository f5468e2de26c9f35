//! Finds the files of a version by going through the log's actions, the newest commit first.
//!
//! The newest commit that names a file decides: the file is live if that commit adds it, and otherwise gone. For a valid
//! log this is the protocol's rule. The protocol also asks that a `remove` repeat its file's spelling and its deletion
//! vector. Some writers have not, and a reader that goes by the letter then brings deleted rows back.
//!
//! A table may have millions of files, so a live one takes little more than its path, and any other only a hash.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher};
use std::num::NonZero;

use delta_kernel::actions::deletion_vector::DeletionVectorDescriptor;
use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::actions::Action;
use super::log::Log;
use super::paths::{locate, plain_names};
use crate::error::{Result, invalid};
use crate::storage::Location;
use crate::warnings::Warnings;

pub struct LiveFile {
    /// As the log has it.
    pub path: Box<str>,
    pub size: u64,
    pub vector: Option<Box<DeletionVectorDescriptor>>,
}

/// By their partition values, as the log has them.
pub type LiveFiles = BTreeMap<BTreeMap<String, String>, Vec<LiveFile>>;

/// A hash of a file's location. With 96 bits, no two files of a table share one.
type Key = [u32; 3];

/// What the newest commit that names a file does with it.
struct Mention {
    /// Commits are numbered from the newest.
    commit: u32,
    /// A hash of the deletion vector in that commit's `add`, or else in its `remove`.
    vector: Option<NonZero<u32>>,
    is_added: bool,
    /// Whether it is a `remove` of a file that no older action has named yet.
    is_unmatched: bool,
}

struct Replay<'a> {
    root: &'a Location,
    mentions: HashMap<Key, Mention>,
    live: LiveFiles,
    /// The number and the file of the commit that is being read.
    commit: (u32, Option<String>),
    /// A file that was kept although a `remove` names it.
    contradicted: Option<String>,
}

pub fn live_files(log: &Log, root: &Location, warnings: &Warnings) -> Result<LiveFiles> {
    let mut replay = Replay {
        root,
        mentions: HashMap::default(),
        live: LiveFiles::new(),
        commit: (0, None),
        contradicted: None,
    };
    log.for_each_action(&mut |action| replay.add(action))?;
    if let Some(path) = &replay.contradicted {
        warnings.add(format!(
            "the log of Delta Lake table {root} both adds and removes {path}, and that file was read. If its rows were \
             deleted, repair the table"
        ));
    }
    let unmatched = replay.match_other_spellings(log, warnings)?;
    if let Some(path) = unmatched.first() {
        warnings.add(format!(
            "the log of Delta Lake table {root} removes {} files that it does not hold, such as {path}. If it holds them \
             under other paths, their deleted rows were read. Repair the table",
            unmatched.len()
        ));
    }
    Ok(replay.live)
}

impl Replay<'_> {
    fn add(&mut self, action: Action) -> Result<()> {
        if self.commit.1.as_deref() != action.commit {
            self.commit = (self.commit.0 + 1, action.commit.map(String::from));
        }
        let is_added = action.added.is_some();
        let hash = |vector: &DeletionVectorDescriptor| {
            NonZero::<u32>::MIN
                | FixedState::default().hash_one((&vector.path_or_inline_dv, vector.offset)) as u32
        };
        let own = Mention {
            commit: self.commit.0,
            vector: action.vector.as_ref().map(hash),
            is_added,
            // A checkpoint keeps the removes of files whose adds it has dropped.
            is_unmatched: !is_added && action.commit.is_some(),
        };
        let newest = match self.mentions.entry(key(action.path, self.root)) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                entry.insert(own);
                return self.keep_if_added(action);
            }
        };
        let has_same_vector = newest.vector == own.vector;
        if newest.commit != own.commit {
            // A remove that names another vector is about another state of the file, so the file stays.
            if newest.is_unmatched && is_added && newest.vector.is_some() && !has_same_vector {
                self.contradicted = Some(action.path.into());
                *newest = own;
                return self.keep_if_added(action);
            }
            newest.is_unmatched &= own.is_unmatched;
            return Ok(());
        }
        if newest.is_added && is_added && !has_same_vector {
            return Err(invalid!(
                "the log of Delta Lake table {} holds {} twice, with different deletion vectors. Repair it, or name an \
                 earlier version",
                self.root,
                action.path
            ));
        }
        if newest.is_added != is_added && has_same_vector {
            self.contradicted = Some(action.path.into());
        }
        if is_added && !newest.is_added {
            *newest = own;
            return self.keep_if_added(action);
        }
        Ok(())
    }

    fn keep_if_added(&mut self, action: Action) -> Result<()> {
        if let Some(added) = action.added {
            self.live
                .entry(added.partition_values)
                .or_default()
                .push(LiveFile {
                    path: action.path.into(),
                    size: added.size,
                    vector: action.vector.map(Box::new),
                });
        }
        Ok(())
    }

    /// Lets each unmatched `remove` take the one older file whose path is the end of its own, or the other way round,
    /// once no escape is left in either. Returns the paths of the removes that are still unmatched.
    fn match_other_spellings(&mut self, log: &Log, warnings: &Warnings) -> Result<Vec<String>> {
        let removes = self.unmatched_removes(log)?;
        if removes.is_empty() {
            return Ok(Vec::new());
        }
        let names: Vec<Vec<String>> = removes.iter().map(|(path, _)| plain_names(path)).collect();
        let mut by_last_name: HashMap<Option<&String>, Vec<usize>> = HashMap::default();
        for (remove, names) in names.iter().enumerate() {
            by_last_name.entry(names.first()).or_default().push(remove);
        }
        let mut candidates: Vec<Vec<Box<str>>> = vec![Vec::new(); removes.len()];
        for file in self.live.values().flatten() {
            let own = plain_names(&file.path);
            for &remove in by_last_name.get(&own.first()).into_iter().flatten() {
                let is_older =
                    self.mentions[&key(&file.path, self.root)].commit > removes[remove].1;
                if is_older && (own.starts_with(&names[remove]) || names[remove].starts_with(&own))
                {
                    candidates[remove].push(file.path.clone());
                }
            }
        }

        let mut removed = BTreeSet::new();
        let mut unmatched = Vec::new();
        for ((path, _), mut files) in removes.into_iter().zip(candidates) {
            match files.len() {
                1 => removed.extend(files.pop()),
                _ => unmatched.push(path),
            }
        }
        if let Some(path) = removed.first() {
            warnings.add(format!(
                "the log of Delta Lake table {} removes {} files under paths that are only like theirs, such as {path}. \
                 They were left out. Repair the table, as its next checkpoint will bring them back",
                self.root,
                removed.len()
            ));
        }
        for files in self.live.values_mut() {
            files.retain(|file| !removed.contains(&file.path));
        }
        self.live.retain(|_, files| !files.is_empty());
        Ok(unmatched)
    }

    /// Each one's path and commit. They are rare, so their paths were not kept, and the log is read again for them.
    fn unmatched_removes(&mut self, log: &Log) -> Result<Vec<(String, u32)>> {
        let mut removes = Vec::new();
        if self.mentions.values().any(|mention| mention.is_unmatched) {
            log.for_each_action(&mut |action| {
                if let Some(mention) = self.mentions.get_mut(&key(action.path, self.root))
                    && std::mem::take(&mut mention.is_unmatched)
                {
                    removes.push((action.path.to_owned(), mention.commit));
                }
                Ok(())
            })?;
        }
        Ok(removes)
    }
}

fn key(path: &str, root: &Location) -> Key {
    // A file in another store has no location here, and is an error only if it is read.
    let place =
        locate(path, root).map_or_else(|_| path.to_owned(), |location| location.to_string());
    let mut hasher = DefaultHasher::new();
    place.hash(&mut hasher);
    // Each further word is the hash of a longer message.
    [0u8; 3].map(|more| {
        more.hash(&mut hasher);
        hasher.finish() as u32
    })
}
