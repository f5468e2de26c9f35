//! When to stop searching.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// It remembers whether it ever stopped anything, since the answer may then differ between runs.
pub struct Deadline {
    at: Option<Instant>,
    hit: Cell<bool>,
}

impl Deadline {
    pub fn after(limit: Option<Duration>) -> Self {
        Self {
            at: limit.and_then(|limit| Instant::now().checked_add(limit)),
            hit: Cell::new(false),
        }
    }

    pub(super) fn time_left(&self) -> Option<Duration> {
        self.at
            .map(|at| at.saturating_duration_since(Instant::now()))
    }

    /// Ask only when there is more work to do, as a yes is reported to the user.
    pub(super) fn passed(&self) -> bool {
        self.hit
            .set(self.time_left().is_some_and(|left| left.is_zero()));
        self.hit.get()
    }

    pub fn was_hit(&self) -> bool {
        self.hit.get()
    }
}
