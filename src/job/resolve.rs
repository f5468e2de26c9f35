//! From a job file and flags to a job: defaults, variables, and the checks that need no input.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use arrow::array::timezone::Tz;

use super::definition::{CaseSettings, Job, RulesFile, SeedsFile};
use super::outputs::Outputs;
use super::requirements::TypedRequirements;
use super::settings::Settings;
use super::typed_path::TypedPath;
use super::variables::Variables;
use crate::error::{Result, invalid};
use crate::solve::{Algorithm, Method};
use crate::storage::Location;
use crate::text;

/// The name under which SQL sees the input.
const INPUT_TABLE: &str = "edges";
/// More is surely a slip, and each thread reserves a large stack.
const MAX_THREADS: usize = 1024;
/// The number of colors to this power must stay a finite float.
const MAX_BETA: f64 = 50.0;
/// Enough to hold the circle of an ordinary account, and few enough to search in milliseconds.
const DEFAULT_REACH: u32 = 200;
/// A month of daily runs, so that a ring that rests for some weeks is still the same case.
const DEFAULT_FORGET_AFTER: u32 = 30;

pub fn resolve(file: Option<&Path>, flags: Settings) -> Result<Job> {
    let from_file = match file {
        Some(path) => Settings::from_file(path)?,
        None => Settings::default(),
    };
    let typed = from_file.overridden_by(flags);
    let values = typed.vars.into_iter().map(|(name, value)| (name, value.0));
    let mut vars = Variables {
        values: values.collect(),
        used: BTreeSet::new(),
    };

    let tables = locate_tables(&typed.input, typed.tables, &mut vars)?;
    let rules = vars
        .locate_if_set(typed.rules, "rules")?
        .map(read_rules)
        .transpose()?;
    let outputs = typed.output.locate(&mut vars)?;
    let scratch = vars.locate_if_set(typed.scratch, "scratch")?;
    let label = typed
        .label
        .map(|label| vars.fill(&label.0, "label"))
        .transpose()?;
    let seeds = seeds_file(vars.locate_if_set(typed.seeds, "seeds")?, typed.reach)?;
    let history = vars.locate_if_set(typed.history, "history")?;
    let has_cases = history.is_some() || outputs.cases.is_some();
    let cases =
        has_cases.then(|| case_settings(label.as_deref(), history, typed.forget_after, &outputs));
    if !has_cases && typed.forget_after.is_some() {
        return Err(invalid!(
            "forget_after applies only to cases. Remove it, or set history"
        ));
    }
    let mut job = Job {
        seeds,
        ready: typed.ready,
        expect: typed.expect,
        min_density: typed.min_density,
        cases: cases.transpose()?,
        cleared: vars.locate_if_set(typed.cleared, "cleared")?,
        amount: typed.amount,
        time: typed.time,
        attributes: vars.locate_if_set(typed.attributes, "attributes")?,
        colored_only: typed.colored_only.unwrap_or(false),
        colors: None,
        shared_partners: typed.shared_partners.unwrap_or(false),
        file: file.map(Path::to_owned),
        tables,
        require_success: typed.require_success.unwrap_or(false),
        rules,
        label,
        vars,
        time_zone: typed.time_zone.unwrap_or_else(|| "UTC".into()),
        bipartite: typed.bipartite.unwrap_or(false),
        requirements: TypedRequirements {
            at_least: typed.at_least.into_iter().collect(),
            at_most: typed.at_most.into_iter().collect(),
            exactly: typed.exactly.into_iter().collect(),
            min_edges: typed.min_edges.unwrap_or(0),
            min_nodes: typed.min_nodes.unwrap_or(0),
            max_nodes: typed.max_nodes,
            connected: typed.connected.unwrap_or(false),
        },
        if_infeasible: typed.if_infeasible.unwrap_or_default(),
        method: Method {
            algorithm: typed.algorithm.unwrap_or_default(),
            count: typed.count.unwrap_or_default(),
            beta: typed.beta.unwrap_or(1.0),
        },
        time_limit: typed
            .time_limit
            .map(|limit| duration(&limit.0))
            .transpose()?,
        groups: typed.groups.unwrap_or(1) as usize,
        memory_limit: typed
            .memory_limit
            .map(|limit| bytes(&limit.0))
            .transpose()?,
        scratch: scratch.unwrap_or_else(|| Location::Local(std::env::temp_dir())),
        cluster: typed.cluster.as_deref().map(scheduler).transpose()?,
        threads: typed.threads,
        outputs,
    };
    if typed.beta.is_some() && job.method.algorithm != Algorithm::Multilayer {
        return Err(invalid!(
            "beta applies only to the multilayer algorithm. Remove it, or choose that algorithm"
        ));
    }
    if let Some(colors) = typed.colors {
        job.choose_colors(colors)?;
    }
    validate(&job)?;
    Ok(job)
}

fn locate_tables(
    input: &[TypedPath],
    others: Vec<(String, TypedPath)>,
    vars: &mut Variables,
) -> Result<Vec<(String, Vec<Location>)>> {
    if input.is_empty() {
        return Err(invalid!(
            "there is no input. Pass --input PATH, or a job file that sets input"
        ));
    }
    let input = input.iter().map(|path| vars.locate(path, "input"));
    let mut tables = vec![(INPUT_TABLE.to_owned(), input.collect::<Result<_>>()?)];
    for (name, path) in BTreeMap::from_iter(others) {
        for (taken, _) in &tables {
            if taken.to_lowercase() == name.to_lowercase() {
                return Err(invalid!(
                    "table {name} clashes with table {taken}. Give it another name"
                ));
            }
        }
        let location = vars.locate(&path, &format!("table {name}"))?;
        tables.push((name, vec![location]));
    }
    Ok(tables)
}

fn seeds_file(location: Option<Location>, reach: Option<u32>) -> Result<Option<SeedsFile>> {
    match (location, reach) {
        (None, None) => Ok(None),
        (None, Some(_)) => Err(invalid!(
            "reach applies only with seeds. Remove it, or pass --seeds PATH"
        )),
        (Some(_), Some(..2)) => Err(invalid!(
            "reach must be at least 2, since it counts the seed"
        )),
        (Some(location), reach) => Ok(Some(SeedsFile {
            location,
            reach: reach.unwrap_or(DEFAULT_REACH) as usize,
        })),
    }
}

fn case_settings(
    label: Option<&str>,
    history: Option<Location>,
    forget_after: Option<u32>,
    outputs: &Outputs,
) -> Result<CaseSettings> {
    let Some(label) = label.filter(|label| !label.is_empty()) else {
        return Err(invalid!(
            "history and output cases need a label, which puts the runs in order. Set one, such as label = \"${{day}}\""
        ));
    };
    if forget_after == Some(0) {
        return Err(invalid!("forget_after must be at least 1"));
    }
    let others = outputs
        .named()
        .into_iter()
        .filter(|&(name, _)| name != "cases");
    Ok(CaseSettings {
        own_table: outputs.cases.clone(),
        other_outputs: others.map(|(_, location)| location.clone()).collect(),
        label: label.to_owned(),
        history,
        forget_after: forget_after.unwrap_or(DEFAULT_FORGET_AFTER),
    })
}

fn read_rules(location: Location) -> Result<RulesFile> {
    match location {
        Location::Local(path) => Ok(RulesFile {
            sql: text::read(&path, "rules file")?,
            path,
        }),
        remote => Err(invalid!("rules must be a local file, not {remote}")),
    }
}

fn validate(job: &Job) -> Result<()> {
    if job.time_zone.parse::<Tz>().is_err() {
        return Err(invalid!(
            "time_zone {} is unknown. Use a name such as Europe/Stockholm, or an offset such as +02:00",
            job.time_zone
        ));
    }
    if job.groups == 0 {
        return Err(invalid!("groups must be at least 1"));
    }
    if job.groups > 1 && job.seeds.is_some() {
        return Err(invalid!(
            "seeds gives one group for each seed, so it cannot honor groups. Remove one of them, or pass --groups 1"
        ));
    }
    if job.requirements.max_nodes == Some(0) {
        return Err(invalid!("max_nodes must be at least 1"));
    }
    if let Some(threads) = job.threads
        && !(1..=MAX_THREADS).contains(&threads)
    {
        return Err(invalid!("threads must be from 1 to {MAX_THREADS}"));
    }
    let beta = job.method.beta;
    if !(0.0..=MAX_BETA).contains(&beta) {
        return Err(invalid!("beta must be from 0 to {MAX_BETA}, not {beta}"));
    }
    if let Some(density) = job.min_density
        && !(0.0..f64::INFINITY).contains(&density)
    {
        return Err(invalid!(
            "min_density must be a number from 0 up, not {density}"
        ));
    }
    if job.shared_partners && job.bipartite {
        return Err(invalid!(
            "shared_partners would change nothing, as the two ends of a pair share no partner in a bipartite graph. Remove one of them"
        ));
    }
    job.expect.validate()?;
    job.check_algorithm(job.method.algorithm)
}

fn duration(text: &str) -> Result<Duration> {
    humantime::parse_duration(text.trim()).map_err(|_| {
        invalid!("time_limit {text} is not a duration. Write it with a unit, such as 30s or 5m")
    })
}

fn bytes(text: &str) -> Result<u64> {
    let size = text.trim().parse::<bytesize::ByteSize>();
    size.map(|size| size.0)
        .map_err(|_| invalid!("memory_limit {text} is not a size. Write it as 2GB or 512MiB"))
}

fn scheduler(text: &str) -> Result<url::Url> {
    let url = url::Url::parse(text)
        .ok()
        .filter(|url| url.scheme() == "df" && url.has_host() && url.port().is_some());
    url.ok_or_else(|| {
        invalid!("cluster {text} is not a scheduler's address. Write it as df://host:port")
    })
}
