//! Work that must be undone however the run ends, including by a signal in the middle of a solve.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::poison::IgnorePoison;

type Undo = Box<dyn FnOnce() -> Result<()> + Send>;

struct Work {
    undo: Mutex<Option<Undo>>,
    is_settled: AtomicBool,
    /// What the user is told if it is not undone.
    leftover: String,
}

static PENDING: Mutex<Vec<Weak<Work>>> = Mutex::new(Vec::new());
static LEFTOVERS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static UNINTERRUPTED: Mutex<()> = Mutex::new(());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().ignore_poison()
}

impl Work {
    fn undo(&self) {
        // The lock is held throughout, so a second caller waits until the work is undone.
        let mut undo = lock(&self.undo);
        if let Some(undo) = undo.take()
            && let Err(error) = undo()
        {
            lock(&LEFTOVERS).push(format!("{} ({error})", self.leftover));
        }
        self.is_settled.store(true, Relaxed);
    }
}

/// Runs a closure when dropped or when the process is told to stop, unless it was dismissed.
pub struct Cleanup(Arc<Work>);

impl Cleanup {
    /// `leftover` says what remains if `undo` fails or runs out of time, and what to do about it.
    pub fn new(leftover: String, undo: impl FnOnce() -> Result<()> + Send + 'static) -> Self {
        let work = Arc::new(Work {
            undo: Mutex::new(Some(Box::new(undo))),
            is_settled: AtomicBool::new(false),
            leftover,
        });
        let mut pending = lock(&PENDING);
        pending.retain(|work| work.strong_count() > 0);
        pending.push(Arc::downgrade(&work));
        Self(work)
    }

    pub fn dismiss(self) {
        lock(&self.0.undo).take();
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        self.0.undo();
    }
}

/// Holds off [`stop`] for a short step that should happen whole. Blocks for good once the process is stopping.
pub fn uninterrupted() -> MutexGuard<'static, ()> {
    lock(&UNINTERRUPTED)
}

fn pending() -> Vec<Arc<Work>> {
    lock(&PENDING).iter().filter_map(Weak::upgrade).collect()
}

/// Undoes all pending work, as far as that is possible in this `time`. The caller must then exit.
pub fn stop(time: Duration) {
    let deadline = Instant::now() + time;
    // A step that waits for a slow server must not use up all the time.
    wait_for(time / 2, || std::mem::forget(uninterrupted()));
    wait_for(deadline.saturating_duration_since(Instant::now()), || {
        std::thread::scope(|scope| {
            for work in pending() {
                scope.spawn(move || work.undo());
            }
        });
    });
}

/// The `task` goes on after the `time`, on a thread of its own.
fn wait_for(time: Duration, task: fn()) {
    let (done, finished) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        task();
        done.send(())
    });
    let _ = finished.recv_timeout(time);
}

/// What has not been undone, for a process that is about to exit.
pub fn leftovers() -> Vec<String> {
    let mut leftovers = Vec::new();
    for work in pending() {
        if !work.is_settled.load(Relaxed) {
            leftovers.push(work.leftover.clone());
        }
    }
    leftovers.extend(lock(&LEFTOVERS).iter().cloned());
    leftovers
}
