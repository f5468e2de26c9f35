//! A job, with every value in the form that the run uses.

use std::path::PathBuf;
use std::time::Duration;

use super::outputs::Outputs;
use super::requirements::TypedRequirements;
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
    pub requirements: TypedRequirements,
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

impl Job {
    /// Refuses an algorithm that would have to ignore one of the requirements.
    pub fn check_algorithm(&self, algorithm: Algorithm) -> Result<()> {
        let ignored = match algorithm {
            Algorithm::Refine | Algorithm::Exact => None,
            Algorithm::ColApprox | Algorithm::Heuristic => self.requirements.first_cap(),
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
