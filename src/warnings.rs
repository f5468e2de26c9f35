//! Warnings, which go to the log at once and to the summary at the end.

use std::sync::Mutex;

use crate::poison::IgnorePoison;

#[derive(Default)]
pub struct Warnings {
    all: Mutex<Vec<String>>,
    is_muted: bool,
}

impl Warnings {
    /// For a step whose warnings the user need not see.
    pub fn muted() -> Self {
        Self {
            is_muted: true,
            ..Self::default()
        }
    }

    pub fn add(&self, warning: String) {
        let mut warnings = self.all.lock().ignore_poison();
        if !self.is_muted && !warnings.contains(&warning) {
            tracing::warn!("{warning}");
            warnings.push(warning);
        }
    }

    pub fn clear(&self) {
        self.all.lock().ignore_poison().clear();
    }

    pub fn all(&self) -> Vec<String> {
        self.all.lock().ignore_poison().clone()
    }
}
