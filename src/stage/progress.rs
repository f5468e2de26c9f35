//! What the run is doing: a bar on a terminal, and a log line elsewhere.

use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::poison::IgnorePoison;

/// Where there is no bar, a count is logged this often.
const TIME_BETWEEN_LINES: Duration = Duration::from_secs(2);

static BAR: OnceLock<ProgressBar> = OnceLock::new();

pub struct Progress(Option<&'static ProgressBar>);

impl Progress {
    /// Makes later runs draw on this bar.
    pub fn show_on(bar: ProgressBar) {
        let _ = BAR.set(bar);
    }

    /// Takes the bar off the terminal for as long as something else is printed there.
    pub fn aside(print: impl FnOnce()) {
        match BAR.get() {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    pub fn new() -> Self {
        Self(BAR.get())
    }

    /// Returns the time, for measuring the phase.
    pub fn start(&self, phase: &'static str) -> Instant {
        let Some(bar) = self.0 else {
            tracing::info!("{phase}");
            return Instant::now();
        };
        let template = if phase == "reading" {
            "{spinner} {msg} [{bar:30}] {bytes} of {total_bytes}"
        } else {
            "{spinner} {msg} {elapsed}"
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style.progress_chars("=> "));
        }
        bar.set_message(phase);
        bar.enable_steady_tick(Duration::from_millis(100));
        Instant::now()
    }

    pub fn counter(&self, noun: &'static str, total: usize) -> Counter {
        Counter {
            bar: self.0,
            noun,
            total,
            state: Mutex::new((0, Instant::now())),
        }
    }

    /// `bytes` gives those read and those in all. It is not called unless there is a bar.
    pub fn update(&self, bytes: impl FnOnce() -> (u64, u64)) {
        if let Some(bar) = self.0 {
            let (read, total) = bytes();
            bar.set_length(total);
            bar.set_position(read.min(total));
        }
    }
}

/// Counts the groups or seeds that are done, from any thread.
pub struct Counter {
    bar: Option<&'static ProgressBar>,
    noun: &'static str,
    total: usize,
    /// The count, and when it was last logged.
    state: Mutex<(usize, Instant)>,
}

impl Counter {
    pub fn add_one(&self) {
        if self.total == 1 {
            return;
        }
        let (done, last_line) = &mut *self.state.lock().ignore_poison();
        *done += 1;
        let text = || format!("solved {done} of {} {}", self.total, self.noun);
        if let Some(bar) = self.bar {
            bar.set_message(text());
        } else if *done == self.total || last_line.elapsed() >= TIME_BETWEEN_LINES {
            tracing::info!("{}", text());
            *last_line = Instant::now();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = self.0 {
            bar.finish_and_clear();
        }
    }
}
