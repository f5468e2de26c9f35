//! The command line: flags in, one reply and an exit code out.

mod args;
mod logging;
mod terminal;

use std::io::{BufWriter, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use clap::{CommandFactory, Parser};
use serde::Serialize;
use serde_json::{Value, json};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

use self::args::{Args, Command, JobArgs};
use crate::cleanup;
use crate::commands::{check, evaluate, init, inspect, run, sweep};
use crate::engine::STACK_BYTES;
use crate::error::{Error, Result, failed};
use crate::job::{Job, Over};
use crate::output::Summary;
use crate::stage::Progress;
use crate::storage;
use crate::warnings::Warnings;

/// Schedulers expect a stop within two seconds, and exiting takes some of that.
const TIME_TO_CLEAN_UP: Duration = Duration::from_millis(1500);

static WARNINGS: LazyLock<Warnings> = LazyLock::new(Warnings::default);
/// Taken for good by whichever thread gets to end the process: the command's or the signal's.
static LAST_WORD: Mutex<()> = Mutex::new(());

/// What a command has to say, for programs and for people.
struct Reply {
    json: Json,
    text: String,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Json {
    Value(Value),
    /// As a tree of values, the summary of many groups with many colors would take gigabytes.
    Summary(Box<Summary>),
}

impl Reply {
    fn new<T: Serialize>(result: &T, describe: fn(&T) -> String) -> Self {
        Self {
            json: Json::Value(json!(result)),
            text: describe(result),
        }
    }

    fn add_warning(&mut self, warning: String) {
        match &mut self.json {
            Json::Summary(summary) => summary.warnings.push(warning),
            Json::Value(value) => {
                if let Some(Value::Array(warnings)) = value.get_mut("warnings") {
                    warnings.push(warning.into());
                }
            }
        }
    }
}

/// Runs the command in this process's arguments.
pub fn main() -> ExitCode {
    let is_json = !std::io::stdout().is_terminal()
        || std::env::args_os().any(|argument| argument == "--json");
    let args = match Args::try_parse() {
        Ok(args) => args,
        Err(error) => return usage(&error, is_json),
    };
    logging::start(&args.logging);
    if let Command::Completions { shell } = args.command {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Args::command(), "huedense", &mut script);
        return ExitCode::from(u8::from(std::io::stdout().write_all(&script).is_err()));
    }
    // A panic becomes an error like any other, with one line and an exit code.
    std::panic::set_hook(Box::new(|panic| tracing::debug!("{panic}")));
    let outcome = watch_signals(is_json).and_then(|()| {
        if args.stop_with_stdin {
            watch_stdin();
        }
        let worker = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(move || execute(args.command, is_json));
        let worker = worker.map_err(|error| failed!("cannot start a thread: {error}"))?;
        worker
            .join()
            .unwrap_or_else(|panic| Err(Error::from_panic(&*panic)))
    });
    std::mem::forget(LAST_WORD.lock());
    ExitCode::from(finish(outcome, is_json))
}

fn execute(command: Command, is_json: bool) -> Result<Reply> {
    match command {
        Command::Run(args) => match args.over {
            Some(over) => run_over(&over, &args.job, is_json),
            None => run_once(&args.job.resolve()?),
        },
        Command::Check(job) => {
            let checked = check::check(&job.resolve()?, &WARNINGS)?;
            Ok(Reply::new(&checked, terminal::checked))
        }
        Command::Inspect(job) => {
            let inspection = inspect::inspect(&job.resolve()?, &WARNINGS)?;
            Ok(Reply::new(&inspection, terminal::inspection))
        }
        Command::Sweep(args) => {
            let (job, plan) = args.resolve()?;
            let sweep = sweep::sweep(&job, &plan, &WARNINGS)?;
            Ok(Reply::new(&sweep, terminal::sweep))
        }
        Command::Evaluate(args) => {
            let evaluation = evaluate::evaluate(&args.resolve()?, args.first, &WARNINGS)?;
            Ok(Reply::new(&evaluation, terminal::evaluation))
        }
        Command::Init { folder } => Ok(Reply::new(&init::init(&folder)?, terminal::starter)),
        Command::Completions { .. } => {
            unreachable!("completions are written before any work starts")
        }
    }
}

fn run_once(job: &Job) -> Result<Reply> {
    let summary = run::run(job, &WARNINGS)?;
    Ok(Reply {
        text: terminal::summary(&summary),
        json: Json::Summary(Box::new(summary)),
    })
}

/// Prints the reply of each date but the last, and returns that one.
fn run_over(over: &Over, args: &JobArgs, is_json: bool) -> Result<Reply> {
    let mut latest = None;
    let mut latest_nodes = None;
    for date in over.dates() {
        if let Some(reply) = latest.take() {
            let _not_stopping = LAST_WORD.lock();
            Progress::aside(|| print(&reply, is_json));
            WARNINGS.clear();
            storage::forget_replaced();
        }
        let subject = format!("{}={date}", over.variable);
        let job = args
            .clone()
            .on_date(&over.variable, date.to_string())?
            .resolve()?;
        tracing::info!("{subject}");
        if let Some(nodes) = latest_nodes.filter(|nodes| Some(nodes) == job.outputs.nodes.as_ref())
        {
            WARNINGS.add(format!(
                "each date replaces {nodes}. To keep them all, put ${{{}}} in its path",
                over.variable
            ));
        }
        latest_nodes = job.outputs.nodes.clone();
        let mut reply = run_once(&job).map_err(|error| error.about(&subject))?;
        reply.text = format!("{}\n{}\n", terminal::printable(&subject), reply.text);
        latest = Some(reply);
    }
    Ok(latest.expect("a range of dates is never empty"))
}

fn watch_signals(is_json: bool) -> Result<()> {
    // Catching SIGXFSZ turns a limit on file size into a failed write.
    let signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ]);
    let mut signals = signals.map_err(|error| failed!("cannot watch for signals: {error}"))?;
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            std::mem::forget(LAST_WORD.lock());
            cleanup::stop(TIME_TO_CLEAN_UP);
            if let Some(replaced) = storage::replaced_so_far() {
                WARNINGS.add(replaced);
            }
            signal_hook::low_level::exit(finish(Err(Error::Interrupted(signal)), is_json).into());
        }
    });
    Ok(())
}

/// A parent that is killed outright sends no signal, but its end of the pipe closes.
fn watch_stdin() {
    std::thread::spawn(|| {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        signal_hook::low_level::raise(SIGTERM)
    });
}

/// Prints the reply after the last line of the log, and returns the exit code.
fn finish(mut outcome: Result<Reply>, is_json: bool) -> u8 {
    // Work is undone after its command has made the reply.
    for leftover in cleanup::leftovers() {
        if let Ok(reply) = &mut outcome {
            reply.add_warning(leftover.clone());
        }
        WARNINGS.add(leftover);
    }
    if let Err(error) = &outcome {
        tracing::error!("{error}");
    }
    logging::stop();
    let (reply, code) = match outcome {
        Ok(reply) => (reply, 0),
        Err(error) => {
            let json = json!({"status": error.status(), "error": error.to_string(), "warnings": WARNINGS.all()});
            (
                Reply {
                    json: Json::Value(json),
                    text: String::new(),
                },
                error.exit_code(),
            )
        }
    };
    print(&reply, is_json);
    code
}

/// The reader may be gone by now, which changes nothing about how the run went.
fn print(reply: &Reply, is_json: bool) {
    let mut stdout = BufWriter::new(std::io::stdout());
    let _ = if is_json {
        let written = serde_json::to_writer(&mut stdout, &reply.json);
        written.map_err(Into::into).and_then(|()| writeln!(stdout))
    } else {
        write!(stdout, "{}", reply.text)
    };
    let _ = stdout.flush();
}

fn usage(error: &clap::Error, is_json: bool) -> ExitCode {
    let _ = error.print();
    if !error.use_stderr() {
        return ExitCode::SUCCESS;
    }
    let text = error.to_string();
    let problem = text
        .split("\n\n")
        .next()
        .unwrap_or_default()
        .trim_start_matches("error: ");
    ExitCode::from(finish(Err(Error::Invalid(problem.into())), is_json))
}
