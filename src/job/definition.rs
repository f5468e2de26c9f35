//! A job, with every value in the form that the run uses.

use std::path::PathBuf;
use std::time::Duration;

use super::guards::Expectations;
use super::outputs::Outputs;
use super::requirements::{EVERY_COLOR, TypedRequirements};
use super::spellings::{IfInfeasible, Spelled};
use super::variables::Variables;
use crate::error::{Result, invalid};
use crate::solve::{Algorithm, Method};
use crate::storage::Location;

#[derive(Clone, Debug)]
pub struct RulesFile {
    pub path: PathBuf,
    pub sql: String,
}

#[derive(Clone, Debug)]
pub struct SeedsFile {
    pub location: Location,
    /// The nodes of each seed's neighborhood, at most.
    pub reach: usize,
}

/// For a job that follows its groups from run to run.
#[derive(Clone, Debug)]
pub struct CaseSettings {
    /// The job's own, which such a job must have.
    pub label: String,
    pub history: Option<Location>,
    pub forget_after: u32,
    /// The job's outputs, which may lie in the history: the cases table, and the others.
    pub own_table: Option<Location>,
    pub other_outputs: Vec<Location>,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub file: Option<PathBuf>,
    /// The input first, then the other tables.
    pub tables: Vec<(String, Vec<Location>)>,
    /// Each folder of the tables must hold `_SUCCESS`.
    pub require_success: bool,
    pub rules: Option<RulesFile>,
    /// The text of a query.
    pub ready: Option<String>,
    pub expect: Expectations,
    pub vars: Variables,
    pub label: Option<String>,
    pub time_zone: String,
    pub bipartite: bool,
    pub colored_only: bool,
    /// Sorted, and each name once. `None` if every color of the rules is one.
    pub colors: Option<Vec<String>>,
    pub shared_partners: bool,
    pub requirements: TypedRequirements,
    pub if_infeasible: IfInfeasible,
    pub method: Method,
    pub time_limit: Option<Duration>,
    pub groups: usize,
    pub seeds: Option<SeedsFile>,
    pub min_density: Option<f64>,
    pub cases: Option<CaseSettings>,
    pub cleared: Option<Location>,
    /// These two name columns of the rules.
    pub amount: Option<String>,
    pub time: Option<String>,
    pub attributes: Option<Location>,
    pub memory_limit: Option<u64>,
    pub scratch: Location,
    pub cluster: Option<url::Url>,
    pub threads: Option<usize>,
    pub outputs: Outputs,
}

impl Job {
    /// Where sorts and aggregations spill. They read back in small pieces, which S3 is too slow for.
    pub fn local_scratch(&self) -> PathBuf {
        match &self.scratch {
            Location::Local(folder) => folder.clone(),
            Location::S3 { .. } => std::env::temp_dir(),
        }
    }

    /// Makes these the only colors. A requirement on another color is refused, unless it is a minimum of zero, which is
    /// how a flag takes back a job file's minimum.
    pub fn choose_colors(&mut self, mut colors: Vec<String>) -> Result<()> {
        colors.sort();
        colors.dedup();
        if colors.is_empty() || colors[0].is_empty() {
            return Err(invalid!(
                "colors holds no name, or an empty one. Name the colors, as in --colors high_value,off_hours"
            ));
        }
        let is_left_out = |name: &String| name != EVERY_COLOR && !colors.contains(name);
        (self.requirements.at_least).retain(|name, least| !(least.is_zero() && is_left_out(name)));
        for (key, table) in self.requirements.tables() {
            if let Some(name) = table.keys().find(|name| is_left_out(name)) {
                return Err(invalid!(
                    "{key} names color {name}, which colors leaves out. Add it to colors, or remove that requirement"
                ));
            }
        }
        self.colors = Some(colors);
        Ok(())
    }

    /// The first key that asks for connected groups, which only `refine` finds.
    pub fn first_key_for_leads(&self) -> Option<&'static str> {
        if self.seeds.is_some() {
            Some("seeds")
        } else if self.requirements.connected {
            Some("connected")
        } else {
            None
        }
    }

    /// Refuses an algorithm that would have to ignore one of the requirements.
    pub fn check_algorithm(&self, algorithm: Algorithm) -> Result<()> {
        if algorithm != Algorithm::Refine
            && let Some(key) = self.first_key_for_leads()
        {
            return Err(invalid!(
                "algorithm {} cannot honor {key}. Use refine, or remove {key}",
                algorithm.name()
            ));
        }
        let ignored = match algorithm {
            Algorithm::Refine | Algorithm::Exact => None,
            Algorithm::ColApprox | Algorithm::Heuristic => self.requirements.first_cap(),
            Algorithm::Multilayer if self.shared_partners => Some("shared_partners"),
            Algorithm::Multilayer => self.requirements.first_key(),
        };
        match ignored {
            Some(key) => Err(invalid!(
                "algorithm {} cannot honor {key}. Use refine or exact, or remove {key}",
                algorithm.name()
            )),
            None => Ok(()),
        }
    }
}
