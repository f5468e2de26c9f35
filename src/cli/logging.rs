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

/// The label of the job that is running.
static LABEL: Mutex<Option<String>> = Mutex::new(None);

/// It is given one whole line at a time.
struct Stderr(Format);

impl Write for Stderr {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let labelled = (self.0 == Format::Json).then(|| with_label(line)).flatten();
        if let Some(bar) = &*SINK.lock().ignore_poison() {
            let _ = bar.suspend(|| io::stderr().write_all(labelled.as_deref().unwrap_or(line)));
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A span would not do, as lines come from threads that never enter it.
fn with_label(line: &[u8]) -> Option<Vec<u8>> {
    let label = LABEL.lock().ignore_poison().clone()?;
    let mut record: serde_json::Map<String, serde_json::Value> =
        serde_json::from_slice(line).ok()?;
    record.insert("label".into(), label.into());
    Some(format!("{}\n", serde_json::Value::Object(record)).into_bytes())
}

/// Later lines of JSON carry this label.
pub fn set_label(label: Option<&str>) {
    *LABEL.lock().ignore_poison() = label.map(String::from);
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
    let format = settings.log_format;
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(move || Stderr(format))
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
