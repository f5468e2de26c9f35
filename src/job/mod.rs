//! What the user typed, resolved into a validated [`Job`].

mod amount;
mod settings;
mod wishes;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;

pub use amount::Amount;
pub use settings::{OutputSettings, Settings, TypedPath};
pub use wishes::{ColorRange, EVERY_COLOR, Resolved, Wishes};

use crate::error::{Result, invalid};
use crate::solve::{Algorithm, Method};
use crate::storage::Location;
use crate::text;

/// The name under which SQL sees the input.
pub const INPUT_TABLE: &str = "edges";
const MAX_THREADS: usize = 1024;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum IfInfeasible {
    /// Exit with code 3
    #[default]
    Fail,
    /// Publish tables with no rows
    Empty,
    /// Lower each minimum to what the graph has
    Relax,
}

#[derive(Clone, Debug, Default)]
pub struct Outputs {
    pub nodes: Option<Location>,
    pub edges: Option<Location>,
    pub colors: Option<Location>,
    pub rows: Option<Location>,
    pub summary: Option<Location>,
    pub report: Option<Location>,
}

impl Outputs {
    pub fn named(&self) -> Vec<(&'static str, &Location)> {
        let Self {
            nodes,
            edges,
            colors,
            rows,
            summary,
            report,
        } = self;
        let all = [
            ("nodes", nodes),
            ("edges", edges),
            ("colors", colors),
            ("rows", rows),
            ("summary", summary),
            ("report", report),
        ];
        all.into_iter()
            .filter_map(|(name, location)| Some((name, location.as_ref()?)))
            .collect()
    }
}

#[derive(Clone, Debug)]
pub struct RulesFile {
    pub path: PathBuf,
    pub sql: String,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub file: Option<PathBuf>,
    /// The input first, then the other tables.
    pub tables: Vec<(String, Vec<Location>)>,
    /// Each folder of the tables must hold `_SUCCESS`.
    pub require_success: bool,
    pub rules: Option<RulesFile>,
    pub vars: Variables,
    pub label: Option<String>,
    pub time_zone: String,
    pub bipartite: bool,
    pub wishes: Wishes,
    pub if_infeasible: IfInfeasible,
    pub method: Method,
    pub time_limit: Option<Duration>,
    pub groups: usize,
    pub memory_limit: Option<u64>,
    pub scratch: Location,
    pub cluster: Option<url::Url>,
    pub threads: Option<usize>,
    pub outputs: Outputs,
}

#[derive(Clone, Debug)]
pub struct Variables {
    pub values: BTreeMap<String, String>,
    /// Those that a path or the label has used.
    pub used: BTreeSet<String>,
}

impl Variables {
    /// `place` says where the variable is wanted.
    pub fn get(&self, name: &str, place: &str) -> Result<&str> {
        let unset = || {
            invalid!(
                "variable {name} in {place} is not set. Pass --set {name}=VALUE, or add it under [vars]"
            )
        };
        self.values.get(name).map(String::as_str).ok_or_else(unset)
    }

    fn fill(&mut self, mut text: &str, key: &str) -> Result<String> {
        let mut filled = String::new();
        while let Some((before, rest)) = text.split_once("${") {
            let (name, after) = rest
                .split_once('}')
                .ok_or_else(|| invalid!("{key} has a ${{ with no closing }}"))?;
            let value = self.get(name, key)?;
            // An unset shell variable would otherwise widen day=${day} or /${day}/ to other days.
            if value.is_empty() && key != "label" {
                return Err(invalid!(
                    "variable {name} in {key} is empty. Give it a value"
                ));
            }
            filled.extend([before, value]);
            self.used.insert(name.to_owned());
            text = after;
        }
        Ok(filled + text)
    }

    pub fn locate(&mut self, path: &TypedPath, key: &str) -> Result<Location> {
        Location::parse(&self.fill(&path.text, key)?, &path.base)
            .map_err(|reason| invalid!("{key}: {reason}"))
    }
}

impl Job {
    pub fn resolve(file: Option<&Path>, flags: Settings) -> Result<Self> {
        let typed = file
            .map(Settings::from_file)
            .transpose()?
            .unwrap_or_default()
            .overridden_by(flags);
        let values = typed
            .vars
            .into_iter()
            .map(|(name, value)| (name, value.0))
            .collect();
        let mut vars = Variables {
            values,
            used: BTreeSet::new(),
        };

        if typed.input.is_empty() {
            return Err(invalid!(
                "there is no input. Pass --input PATH, or a job file that sets input"
            ));
        }
        let input = typed
            .input
            .iter()
            .map(|path| vars.locate(path, "input"))
            .collect::<Result<_>>()?;
        let mut tables = vec![(INPUT_TABLE.to_owned(), input)];
        for (name, path) in typed.tables.into_iter().collect::<BTreeMap<_, _>>() {
            if let Some((taken, _)) = tables
                .iter()
                .find(|(taken, _)| taken.to_lowercase() == name.to_lowercase())
            {
                return Err(invalid!(
                    "table {name} clashes with table {taken}. Give it another name"
                ));
            }
            let location = vars.locate(&path, &format!("table {name}"))?;
            tables.push((name, vec![location]));
        }
        let mut locate = |path: Option<TypedPath>, key: &str| {
            path.map(|path| vars.locate(&path, key)).transpose()
        };
        let rules = match locate(typed.rules, "rules")? {
            Some(Location::Local(path)) => Some(RulesFile {
                sql: text::read(&path, "rules file")?,
                path,
            }),
            Some(remote) => return Err(invalid!("rules must be a local file, not {remote}")),
            None => None,
        };
        let OutputSettings {
            nodes,
            edges,
            colors,
            rows,
            summary,
            report,
        } = typed.output;
        let outputs = Outputs {
            nodes: locate(nodes, "output nodes")?,
            edges: locate(edges, "output edges")?,
            colors: locate(colors, "output colors")?,
            rows: locate(rows, "output rows")?,
            summary: locate(summary, "output summary")?,
            report: locate(report, "output report")?,
        };
        let scratch = locate(typed.scratch, "scratch")?
            .unwrap_or_else(|| Location::Local(std::env::temp_dir()));

        let job = Self {
            file: file.map(Path::to_owned),
            tables,
            require_success: typed.require_success.unwrap_or(false),
            rules,
            label: typed
                .label
                .map(|label| vars.fill(&label.0, "label"))
                .transpose()?,
            vars,
            time_zone: typed.time_zone.unwrap_or_else(|| "UTC".into()),
            bipartite: typed.bipartite.unwrap_or(false),
            wishes: Wishes {
                at_least: typed.at_least.into_iter().collect(),
                at_most: typed.at_most.into_iter().collect(),
                exactly: typed.exactly.into_iter().collect(),
                min_edges: typed.min_edges.unwrap_or(0),
                min_nodes: typed.min_nodes.unwrap_or(0),
                max_nodes: typed.max_nodes,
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
            scratch,
            cluster: typed.cluster.as_deref().map(scheduler).transpose()?,
            threads: typed.threads,
            outputs,
        };
        if typed.beta.is_some() && job.method.algorithm != Algorithm::Multilayer {
            return Err(invalid!(
                "beta applies only to the multilayer algorithm. Remove it, or choose that algorithm"
            ));
        }
        job.validate()?;
        Ok(job)
    }

    fn validate(&self) -> Result<()> {
        if self
            .time_zone
            .parse::<arrow::array::timezone::Tz>()
            .is_err()
        {
            return Err(invalid!(
                "time_zone {} is unknown. Use a name such as Europe/Stockholm, or an offset such as +02:00",
                self.time_zone
            ));
        }
        if self.groups == 0 || self.wishes.max_nodes == Some(0) {
            return Err(invalid!(
                "{} must be at least 1",
                if self.groups == 0 {
                    "groups"
                } else {
                    "max_nodes"
                }
            ));
        }
        if self
            .threads
            .is_some_and(|threads| !(1..=MAX_THREADS).contains(&threads))
        {
            return Err(invalid!("threads must be from 1 to {MAX_THREADS}"));
        }
        if !(0.0..=50.0).contains(&self.method.beta) {
            return Err(invalid!(
                "beta must be from 0 to 50, not {}",
                self.method.beta
            ));
        }
        self.check_algorithm(self.method.algorithm)
    }

    /// Refuses an algorithm that would have to ignore one of the requirements.
    pub fn check_algorithm(&self, algorithm: Algorithm) -> Result<()> {
        let ignored = match algorithm {
            Algorithm::Refine | Algorithm::Exact => None,
            Algorithm::ColApprox | Algorithm::Heuristic => self.wishes.first_cap(),
            Algorithm::Multilayer => self.wishes.first_requirement(),
        };
        ignored.map_or(Ok(()), |key| {
            Err(invalid!(
                "algorithm {} cannot honor {key}. Use refine or exact, or remove {key}",
                algorithm.name()
            ))
        })
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::tests::random_text;

    fn variables() -> Variables {
        let values = [("a", "${b}"), ("b", "å}"), ("empty", "")];
        Variables {
            values: values
                .map(|(name, value)| (name.into(), value.into()))
                .into(),
            used: BTreeSet::new(),
        }
    }

    #[test]
    fn each_variable_is_filled_in_once_and_the_rest_is_kept() {
        // Each piece as it is typed, and as it is filled in. A value is never searched for further variables.
        let pieces = [
            ("${a}", "${b}"),
            ("${b}", "å}"),
            ("$", "$"),
            ("}", "}"),
            ("/{a}", "/{a}"),
            ("å", "å"),
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5_000 {
            let chosen = (0..random.usize(..8)).map(|_| pieces[random.usize(..pieces.len())]);
            let (typed, filled): (String, String) = chosen.unzip();
            let mut variables = variables();
            assert_eq!(variables.fill(&typed, "input").unwrap(), filled);
            assert_eq!(
                variables.used.contains("a"),
                typed.contains("${a}"),
                "{typed}"
            );
        }
    }

    #[test]
    fn any_text_with_a_broken_unset_or_empty_variable_is_refused() {
        let pieces = ["${", "$", "{", "}", "a", "b", "empty", "å", " ", "${b}"];
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let typed = random_text(&mut random, &pieces, 6);
            let is_sound = !typed
                .replace("${a}", "-")
                .replace("${b}", "-")
                .contains("${");
            assert_eq!(
                variables().fill(&typed, "input").is_ok(),
                is_sound,
                "{typed}"
            );
        }
    }
}
