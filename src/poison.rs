//! Locks that a thread held when it panicked.

use std::sync::{LockResult, PoisonError};

pub trait IgnorePoison<T> {
    /// That panic fails the run by itself. A second one would only hide it, or stop the cleanup.
    fn ignore_poison(self) -> T;
}

impl<T> IgnorePoison<T> for LockResult<T> {
    fn ignore_poison(self) -> T {
        self.unwrap_or_else(PoisonError::into_inner)
    }
}
