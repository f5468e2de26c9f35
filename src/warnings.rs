//! Warnings, which go to the log at once and to the summary at the end.

use std::sync::Mutex;

use crate::poison::IgnorePoison;

#[derive(Default)]
pub struct Warnings(Mutex<Vec<String>>);

impl Warnings {
    pub fn add(&self, warning: String) {
        let mut warnings = self.0.lock().ignore_poison();
        if !warnings.contains(&warning) {
            tracing::warn!("{warning}");
            warnings.push(warning);
        }
    }

    pub fn all(&self) -> Vec<String> {
        self.0.lock().ignore_poison().clone()
    }
}
