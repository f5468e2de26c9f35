//! Finds the kind of a pair that has several records.

use std::sync::Mutex;

use crate::graph::count::Count;
use crate::graph::palette::{Kind, Mixer, Palette};
use crate::poison::IgnorePoison;

/// Each thread has its own blender. It remembers the kinds that it has made, so it rarely locks the shared palette.
pub struct Blender<'a> {
    /// The kinds of the records.
    parts: &'a Palette,
    /// The kinds of the merged pairs.
    shared: &'a Mutex<Palette>,
    count: Count,
    mixer: Mixer,
    /// The mixes that this thread has met, and the kind of each in `shared`.
    known: Palette,
    known_kinds: Vec<Kind>,
}

impl<'a> Blender<'a> {
    pub fn new(parts: &'a Palette, shared: &'a Mutex<Palette>, count: Count) -> Self {
        Self {
            parts,
            shared,
            count,
            mixer: Mixer::default(),
            known: Palette::default(),
            known_kinds: Vec::new(),
        }
    }

    /// The kind of a pair, from those of its records.
    pub fn blend(&mut self, kinds: impl Iterator<Item = Kind>) -> Kind {
        for kind in kinds {
            self.mixer.add(self.parts, kind);
        }
        let (size, counts) = self.mixer.take(self.count);
        let known = self.known.intern(size, counts) as usize;
        if known == self.known_kinds.len() {
            let mut shared = self.shared.lock().ignore_poison();
            self.known_kinds.push(shared.intern(size, counts));
        }
        self.known_kinds[known]
    }
}
