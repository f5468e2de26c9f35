//! The commands and their flags. The flags that mirror a job file's keys are in `job::Settings`.

use std::path::PathBuf;

use super::logging::{Logging, set_label};
use crate::commands::evaluate::Dated;
use crate::commands::sweep::{Plan, Varied};
use crate::error::{Result, invalid};
use crate::job::{self, Amount, EVERY_COLOR, Job, OutputSettings, Over, Settings, TypedPath};
use crate::solve::Algorithm;

/// Finds the densest group of nodes that has the required number of edges of each color
#[derive(clap::Parser)]
#[command(
    name = "huedense",
    version,
    args_override_self = true,
    max_term_width = 120
)]
#[command(
    after_help = "Exit codes: 0 published, 1 failed (a retry may help), 2 invalid, 3 infeasible or not found, 4 no input, or late input"
)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
    /// Print one line of JSON, even on a terminal
    #[arg(long, global = true, help_heading = "Logging")]
    json: bool,
    /// Stop as on SIGTERM when stdin closes, so that the run cannot outlive the program that started it
    #[arg(long, global = true, help_heading = "Resources")]
    pub stop_with_stdin: bool,
    #[command(flatten)]
    pub logging: Logging,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Read, color, solve and publish
    Run(Box<RunArgs>),
    /// Resolve the job, list its files and plan its SQL, reading no rows
    Check(Box<JobArgs>),
    /// Show each color's edges in the graph and in the plain densest subgraph
    Inspect(Box<JobArgs>),
    /// Show the density as a requirement grows
    Sweep(Box<SweepArgs>),
    /// Score a job and variants of it against known outcomes, beside plain counts
    Evaluate(Box<EvaluateArgs>),
    /// Write starter jobs, rules and sample data that run as they are
    Init {
        /// Where to write them
        folder: PathBuf,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(clap::Args)]
pub struct RunArgs {
    /// Run the job for each date in turn, as in day=2026-03-01..2026-03-31, and stop at the first failure
    #[arg(long, value_name = "NAME=FIRST..LAST")]
    pub over: Option<Over>,
    #[command(flatten)]
    pub job: JobArgs,
}

#[derive(Clone, clap::Args)]
pub struct JobArgs {
    /// A job file. Flags replace its values
    #[arg(value_name = "JOB.toml")]
    job: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    output: OutputSettings,
}

impl JobArgs {
    /// For one of the dates of `--over`.
    pub fn on_date(mut self, variable: &str, date: String) -> Result<Self> {
        if self.settings.vars.iter().any(|(name, _)| name == variable) {
            return Err(invalid!(
                "--over and --set both give variable {variable}. Remove one of them"
            ));
        }
        self.settings.vars.push((variable.to_owned(), date.into()));
        Ok(self)
    }

    /// From here on, the log carries the job's label.
    pub fn resolve(self) -> Result<Job> {
        let job = self.into_job()?;
        set_label(job.label.as_deref());
        Ok(job)
    }

    fn into_job(self) -> Result<Job> {
        let settings = Settings {
            output: self.output,
            ..self.settings
        };
        job::resolve(self.job.as_deref(), settings)
    }
}

#[derive(clap::Args)]
pub struct SweepArgs {
    /// A job file. Its other requirements stay in force, and its outputs are not written
    #[arg(value_name = "JOB.toml")]
    job: Option<PathBuf>,
    /// The color whose minimum grows, or * for all of them
    #[arg(long, value_name = "COLOR", default_value = EVERY_COLOR, help_heading = "Sweep")]
    vary: String,
    /// Let min_edges grow instead
    #[arg(long, conflicts_with = "vary", help_heading = "Sweep")]
    vary_min_edges: bool,
    /// The last step's requirement, as N or N%
    #[arg(long, value_name = "N", default_value = "100%", help_heading = "Sweep")]
    up_to: Amount,
    /// The number of equal steps up from zero
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..=1000), help_heading = "Sweep")]
    steps: u32,
    /// Several algorithms to compare, with commas between
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        conflicts_with = "algorithm",
        help_heading = "Sweep"
    )]
    algorithms: Vec<Algorithm>,
    /// A Parquet file for the table of steps
    #[arg(long = "output", value_name = "PATH", help_heading = "Sweep")]
    table: Option<TypedPath>,
    /// An SVG file for the plot
    #[arg(long, value_name = "PATH", help_heading = "Sweep")]
    plot: Option<TypedPath>,
    #[command(flatten)]
    settings: Settings,
}

impl SweepArgs {
    pub fn resolve(self) -> Result<(Job, Plan)> {
        let mut job = job::resolve(self.job.as_deref(), self.settings)?;
        set_label(job.label.as_deref());
        let plan = Plan {
            varied: if self.vary_min_edges {
                Varied::MinEdges
            } else {
                Varied::Color(self.vary)
            },
            up_to: self.up_to,
            steps: self.steps,
            algorithms: if self.algorithms.is_empty() {
                vec![job.method.algorithm]
            } else {
                self.algorithms
            },
            table: job.vars.locate_if_set(self.table, "output")?,
            plot: job.vars.locate_if_set(self.plot, "plot")?,
        };
        Ok((job, plan))
    }
}

#[derive(clap::Args)]
pub struct EvaluateArgs {
    /// A job file. Its outputs are not written
    #[arg(value_name = "JOB.toml")]
    job: Option<PathBuf>,
    /// A table with `node`, and optionally `bad`. Without `bad`, the nodes in it are the bad ones
    #[arg(long, value_name = "TABLE", help_heading = "Evaluate")]
    labels: TypedPath,
    /// Precision is that of the first N judged nodes
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..), help_heading = "Evaluate")]
    pub first: u64,
    /// Give means over these dates, as in day=2026-03-01..2026-03-31
    #[arg(long, value_name = "NAME=FIRST..LAST", help_heading = "Evaluate")]
    over: Option<Over>,
    #[command(flatten)]
    settings: Settings,
}

impl EvaluateArgs {
    pub fn resolve(&self) -> Result<Vec<Dated>> {
        let args = JobArgs {
            job: self.job.clone(),
            settings: self.settings.clone(),
            output: OutputSettings::default(),
        };
        let with_labels = |subject, mut job: Job| -> Result<Dated> {
            let labels = job.vars.locate(&self.labels, "labels")?;
            Ok(Dated {
                subject,
                job,
                labels,
            })
        };
        let Some(over) = &self.over else {
            return Ok(vec![with_labels(None, args.resolve()?)?]);
        };
        let mut dates = Vec::new();
        for date in over.dates() {
            let job = args
                .clone()
                .on_date(&over.variable, date.to_string())?
                .into_job()?;
            dates.push(with_labels(Some(format!("{}={date}", over.variable)), job)?);
        }
        Ok(dates)
    }
}
