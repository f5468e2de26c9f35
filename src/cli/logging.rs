//! The log on stderr, which shares a terminal with the progress bar.

use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;

use indicatif::ProgressBar;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::poison::IgnorePoison;
use crate::stage::Progress;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Logging")]
pub struct Logging {
    /// The format of the log on stderr
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text")]
    log_format: Format,
    /// Log errors only. Warnings are still in the summary
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    quiet: bool,
    /// Log each step in detail
    #[arg(short, long, global = true)]
    verbose: bool,
}

/// The bar to draw around, which may be hidden. `None` while nothing may be logged.
static SINK: Mutex<Option<ProgressBar>> = Mutex::new(None);

struct Stderr;

impl Write for Stderr {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if let Some(bar) = &*SINK.lock().ignore_poison() {
            let _ = bar.suspend(|| io::stderr().write_all(line));
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn start(settings: &Logging) {
    let is_terminal = io::stderr().is_terminal() && settings.log_format == Format::Text;
    let bar = if is_terminal && !settings.quiet {
        ProgressBar::no_length()
    } else {
        ProgressBar::hidden()
    };
    if !bar.is_hidden() {
        Progress::show_on(bar.clone());
    }
    *SINK.lock().ignore_poison() = Some(bar);

    let level = if settings.quiet {
        Level::ERROR
    } else if settings.verbose {
        Level::DEBUG
    } else {
        Level::INFO
    };
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(|| Stderr)
        .with_target(false);
    let layer = match settings.log_format {
        Format::Json => layer.json().flatten_event(true).boxed(),
        Format::Text if is_terminal => layer.without_time().boxed(),
        Format::Text => layer.with_ansi(false).boxed(),
    };
    // Only this crate logs, since the libraries' lines can hold keys and signed requests.
    tracing_subscriber::registry()
        .with(layer)
        .with(Targets::new().with_target("huedense", level))
        .init();
}

/// Nothing is logged after this, so the summary is the last line even when both streams are merged.
pub fn stop() {
    if let Some(bar) = SINK.lock().ignore_poison().take() {
        bar.finish_and_clear();
    }
}
