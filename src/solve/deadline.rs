//! When to stop searching.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// It remembers whether it ever stopped anything, since the answer may then differ between runs.
pub struct Deadline {
    at: Option<Instant>,
    hit: AtomicBool,
}

impl Deadline {
    pub fn after(limit: Option<Duration>) -> Self {
        Self {
            at: limit.and_then(|limit| Instant::now().checked_add(limit)),
            hit: AtomicBool::new(false),
        }
    }

    pub(super) fn time_left(&self) -> Option<Duration> {
        self.at
            .map(|at| at.saturating_duration_since(Instant::now()))
    }

    /// Ask only when there is more work to do, as a yes is reported to the user.
    pub(super) fn passed(&self) -> bool {
        if self.time_left().is_some_and(|left| left.is_zero()) {
            self.hit.store(true, Relaxed);
        }
        self.was_hit()
    }

    pub fn was_hit(&self) -> bool {
        self.hit.load(Relaxed)
    }
}
