//! Which program, rules and input gave a run's groups.
//!
//! It is only in the summary, so no table's bytes depend on it. It holds no variable's value and no setting of S3, as
//! those can be secret, and a location cannot hold a password.

use std::collections::BTreeMap;
use std::time::SystemTime;

use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::job::Job;
use crate::text::hexadecimal;

#[derive(Serialize)]
pub struct Provenance {
    version: &'static str,
    /// In UTC, as RFC 3339 has it.
    started_at: String,
    rules: Option<String>,
    /// Of the rules' text in UTF-8, with plain line endings.
    rules_sha256: Option<String>,
    /// By the name that SQL sees.
    inputs: BTreeMap<String, Vec<String>>,
    /// The other tables that were read, by their keys.
    lists: BTreeMap<&'static str, String>,
    outputs: BTreeMap<&'static str, String>,
}

impl Provenance {
    pub fn new(job: &Job, started_at: SystemTime) -> Self {
        let lists = [
            ("seeds", job.seeds.as_ref().map(|seeds| &seeds.location)),
            ("cleared", job.cleared.as_ref()),
            ("attributes", job.attributes.as_ref()),
            (
                "history",
                job.cases.as_ref().and_then(|cases| cases.history.as_ref()),
            ),
        ];
        let rules = job.rules.as_ref();
        Self {
            version: env!("CARGO_PKG_VERSION"),
            started_at: humantime::format_rfc3339_seconds(started_at).to_string(),
            rules: rules.map(|rules| rules.path.display().to_string()),
            rules_sha256: rules.map(|rules| hexadecimal(&Sha256::digest(&rules.sql))),
            inputs: (job.tables.iter())
                .map(|(name, locations)| {
                    (
                        name.clone(),
                        locations.iter().map(ToString::to_string).collect(),
                    )
                })
                .collect(),
            lists: (lists.into_iter())
                .filter_map(|(key, location)| Some((key, location?.to_string())))
                .collect(),
            outputs: (job.outputs.named().into_iter())
                .map(|(key, location)| (key, location.to_string()))
                .collect(),
        }
    }
}
