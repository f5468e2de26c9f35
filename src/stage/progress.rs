//! What the run is doing: a bar on a terminal, and a log line elsewhere.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

static BAR: OnceLock<ProgressBar> = OnceLock::new();

pub struct Progress(Option<&'static ProgressBar>);

impl Progress {
    /// Makes later runs draw on this bar.
    pub fn show_on(bar: ProgressBar) {
        let _ = BAR.set(bar);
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

    /// `bytes` gives those read and those in all. It is not called unless there is a bar.
    pub fn update(&self, bytes: impl FnOnce() -> (u64, u64)) {
        if let Some(bar) = self.0 {
            let (read, total) = bytes();
            bar.set_length(total);
            bar.set_position(read.min(total));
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
