//! Settings of the allocator, which holds memory that the budget does not see.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use libmimalloc_sys::{mi_collect, mi_option_get, mi_option_set, mi_option_t};
use rayon::prelude::*;

/// mimalloc's number for how long it holds freed memory, which its Rust binding does not name.
const PURGE_DELAY: mi_option_t = 15;
/// It holds that for a second, in which a run can free several hundred megabytes.
const LEAST_LIMIT_TO_HOLD_FREED: u64 = 4 << 30;
/// A huge page counts in full, however little of it is used.
#[cfg(target_os = "linux")]
const LEAST_LIMIT_FOR_HUGE_PAGES: u64 = 768 << 20;

/// In milliseconds. Long enough for the next bucket of a stored graph to take over the memory of the last.
const PURGE_DELAY_WHILE_REUSING: std::ffi::c_long = 200;

static IS_REUSING: AtomicBool = AtomicBool::new(false);

/// Turns off what is faster but would take too large a share of a small limit.
pub fn fit_to(limit: u64) {
    if limit < LEAST_LIMIT_TO_HOLD_FREED {
        // SAFETY: this only changes a setting.
        unsafe { mi_option_set(PURGE_DELAY, 0) };
    }
    #[cfg(target_os = "linux")]
    if limit < LEAST_LIMIT_FOR_HUGE_PAGES {
        // SAFETY: this only changes a setting, and takes no pointer.
        unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, 1u64, 0u64, 0u64, 0u64) };
    }
}

/// Returns what the allocator holds for reuse, before a phase that needs memory of another shape.
pub fn return_freed() {
    if !IS_REUSING.load(Relaxed) {
        // SAFETY: this touches only memory that is already free.
        unsafe { mi_collect(true) };
    }
}

/// For `work` that frees and allocates similar arrays again and again, and stays far under the limit. Returning each array
/// to the system would cost more time in page faults than the work itself takes.
pub fn reusing_freed<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: these only read and change a setting.
    let set_delay = |delay| unsafe { mi_option_set(PURGE_DELAY, delay) };
    let usual_delay = unsafe { mi_option_get(PURGE_DELAY) };
    set_delay(usual_delay.max(PURGE_DELAY_WHILE_REUSING));
    IS_REUSING.store(true, Relaxed);
    let result = work();
    IS_REUSING.store(false, Relaxed);
    // The allocator collects only while it has a delay.
    return_freed();
    set_delay(usual_delay);
    result
}

/// As `vec!`, on all threads. The first write to a fresh page costs many times as much as filling it.
pub fn filled<T: Copy + Send>(value: T, length: usize) -> Vec<T> {
    /// One huge page.
    const LEAST_BYTES_PER_TASK: usize = 2 << 20;
    rayon::iter::repeat_n(value, length)
        .with_min_len(LEAST_BYTES_PER_TASK / size_of::<T>())
        .collect()
}
