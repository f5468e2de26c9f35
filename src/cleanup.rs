//! Work that must be undone however the run ends, including by a signal in the middle of a solve.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Instant;

type Undo = Mutex<Option<Box<dyn FnOnce() + Send>>>;

static PENDING: Mutex<Vec<Weak<Undo>>> = Mutex::new(Vec::new());
static UNINTERRUPTED: Mutex<()> = Mutex::new(());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn run(undo: &Undo) {
    // The lock is held throughout, so a second caller waits until the work is undone.
    let mut undo = lock(undo);
    if let Some(undo) = undo.take() {
        undo();
    }
}

/// Runs a closure when dropped or when the process is told to stop, unless it was dismissed.
pub struct Cleanup(Arc<Undo>);

impl Cleanup {
    pub fn new(undo: impl FnOnce() + Send + 'static) -> Self {
        let undo: Arc<Undo> = Arc::new(Mutex::new(Some(Box::new(undo))));
        let mut pending = lock(&PENDING);
        pending.retain(|undo| undo.strong_count() > 0);
        pending.push(Arc::downgrade(&undo));
        Self(undo)
    }

    pub fn dismiss(self) {
        lock(&self.0).take();
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        run(&self.0);
    }
}

/// Holds off [`stop`] for a short step that should happen whole. Blocks for good once the process is stopping.
pub fn uninterrupted() -> MutexGuard<'static, ()> {
    lock(&UNINTERRUPTED)
}

/// Undoes all pending work, as far as that is possible by `deadline`. The caller must then exit.
pub fn stop(deadline: Instant) {
    let (done, finished) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        std::mem::forget(uninterrupted());
        let pending: Vec<_> = lock(&PENDING).iter().filter_map(Weak::upgrade).collect();
        std::thread::scope(|scope| {
            for undo in &pending {
                scope.spawn(|| run(undo));
            }
        });
        done.send(())
    });
    let _ = finished.recv_timeout(deadline.saturating_duration_since(Instant::now()));
}
