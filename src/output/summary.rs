//! The summary of a run.

use std::collections::BTreeMap;

use serde::Serialize;

use super::case_summary::{CaseSummary, CasesSummary};
use super::claim::Claim;
use super::group::Group;
use super::group_colors::{ColorList, GroupColors};
use super::outcome::{Outcome, SeedsSummary};
use super::provenance::Provenance;
use super::run_id::run_id;
use crate::cases::Status;
use crate::error::Result;
use crate::graph::{Catalog, Count, RowCounts};
use crate::solve::{Algorithm, LeftOut};

#[derive(Serialize)]
pub struct Summary {
    pub status: &'static str,
    pub run_id: String,
    pub algorithm: Algorithm,
    pub count: Count,
    pub label: Option<String>,
    pub warnings: Vec<String>,
    pub input: InputSummary,
    pub graph: GraphSummary,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seeds: Option<SeedsSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cases: Option<CasesSummary>,
    pub groups: Vec<GroupSummary>,
    pub time_limit_hit: bool,
    pub left_out: Vec<LeftOut>,
    pub execution: Execution,
    pub seconds: Seconds,
    pub provenance: Provenance,
    #[serde(skip)]
    pub published: Vec<String>,
}

#[derive(Serialize)]
pub struct InputSummary {
    pub files: usize,
    #[serde(flatten)]
    pub rows: RowCounts,
    pub color_rows: BTreeMap<String, u64>,
    /// Of each Delta Lake table, by its name in the rules.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub versions: BTreeMap<String, u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seeds_version: Option<u64>,
}

#[derive(Serialize)]
pub struct GraphSummary {
    pub nodes: u64,
    pub pairs: u64,
    pub edges: u64,
}

#[derive(Serialize)]
pub struct GroupSummary {
    pub group_id: usize,
    #[serde(flatten)]
    pub case: Option<CaseSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed_side: Option<&'static str>,
    pub nodes: u64,
    /// Only beside the groups table, so that a job without one keeps the summary that it had.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pairs: Option<u64>,
    pub edges: u64,
    pub weight: f64,
    pub density: f64,
    pub col_approx_density: Option<f64>,
    pub upper_bound: Option<f64>,
    pub optimal: bool,
    pub components: u32,
    pub colors: GroupColors,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub multilayer: Option<MultilayerSummary>,
}

#[derive(Serialize)]
pub struct MultilayerSummary {
    pub beta: f64,
    pub score: f64,
    pub colors: Vec<String>,
    pub work_limit_hit: bool,
}

#[derive(Serialize)]
pub struct Execution {
    /// `in_memory` or `passes`.
    pub mode: &'static str,
    pub passes: usize,
    pub cluster: bool,
    /// These three are in bytes.
    pub memory_limit: u64,
    pub peak_memory: u64,
    /// The lowest `memory_limit` that keeps this graph in memory.
    pub in_memory_limit: u64,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Seconds {
    pub read: f64,
    pub build: f64,
    pub solve: f64,
    pub write: f64,
}

impl Seconds {
    pub fn total(self) -> f64 {
        self.read + self.build + self.solve + self.write
    }
}

impl GraphSummary {
    pub fn new(Catalog { totals, .. }: &Catalog) -> Self {
        Self {
            nodes: totals.nodes,
            pairs: totals.pairs,
            edges: totals.edges,
        }
    }
}

impl GroupSummary {
    pub fn new(
        group_id: usize,
        group: &Group,
        catalog: &Catalog,
        colors: &ColorList,
        beta: f64,
    ) -> Result<Self> {
        let answer = &group.answer;
        let tally = &answer.tally;
        let claim = Claim::new(answer, catalog);

        let col_approx_density = answer.col_approx.map(|other| {
            let real = catalog.real_density(other.weight, other.nodes);
            // Rounding to a float must not put ColApprox ahead of an answer that is at least as dense.
            if answer.density() >= other {
                real.min(claim.density)
            } else {
                real
            }
        });
        let multilayer = answer.multilayer.as_ref().map(|found| MultilayerSummary {
            beta,
            score: found.score,
            colors: found
                .colors
                .iter()
                .map(|&color| catalog.colors[color].clone())
                .collect(),
            work_limit_hit: !found.complete,
        });
        Ok(Self {
            group_id,
            case: None,
            seed: catalog.ids.labels(answer.seed)?.pop(),
            seed_side: answer.seed.and_then(|seed| catalog.ids.side(seed)),
            pairs: None,
            nodes: tally.nodes,
            edges: tally.edges,
            weight: catalog.real(tally.weight),
            density: claim.density,
            col_approx_density,
            upper_bound: claim.upper_bound,
            optimal: claim.optimal,
            components: group.components,
            colors: colors.of_group(tally),
            multilayer,
        })
    }

    pub fn case_status(&self) -> Option<Status> {
        self.case.as_ref().map(|case| case.case_status)
    }

    /// How good the answer is, in words.
    pub fn verdict(&self) -> String {
        let Some(bound) = self.upper_bound else {
            return "no bound, as this algorithm proves none".into();
        };
        if self.optimal {
            return "proved to be the best possible".into();
        }
        // Rounded up to two digits, so that the words never claim more than the proof.
        const MOST_PLACES: i32 = 3;
        let gap = (100.0 * (1.0 - self.density / bound)).max(10f64.powi(-MOST_PLACES));
        let places = (1 - gap.log10().floor() as i32).clamp(0, MOST_PLACES);
        let scale = 10f64.powi(places);
        format!(
            "within {}% of the best possible",
            (gap * scale).ceil() / scale
        )
    }
}

impl Summary {
    /// New cases first, and then those that grew. Otherwise the groups keep their order.
    pub fn groups_by_news(&self) -> Vec<&GroupSummary> {
        let mut groups: Vec<&GroupSummary> = self.groups.iter().collect();
        groups.sort_by_key(|group| group.case_status());
        groups
    }

    pub fn new(
        outcome: &Outcome,
        input: InputSummary,
        execution: Execution,
        seconds: Seconds,
        warnings: Vec<String>,
    ) -> Result<Self> {
        let Outcome {
            job,
            catalog,
            requirements,
            ..
        } = outcome;
        let colors = ColorList::new(catalog, requirements);
        let mut groups = Vec::new();
        for (group_id, group) in (1..).zip(outcome.groups) {
            let figures = GroupSummary::new(group_id, group, catalog, &colors, job.method.beta)?;
            let pairs = job
                .outputs
                .groups
                .is_some()
                .then_some(group.answer.tally.pairs);
            let case = outcome
                .cases
                .as_ref()
                .map(|cases| cases.of_group(group_id, &catalog.ids.id_type));
            groups.push(GroupSummary {
                pairs,
                case: case.transpose()?,
                ..figures
            });
        }
        Ok(Self {
            status: if groups.is_empty() { "empty" } else { "ok" },
            run_id: run_id(outcome)?,
            algorithm: job.method.algorithm,
            count: job.method.count,
            label: job.label.clone(),
            warnings,
            input,
            graph: GraphSummary::new(catalog),
            seeds: outcome.seeds,
            cases: outcome.cases.as_ref().map(|cases| cases.summary()),
            groups,
            time_limit_hit: outcome.time_limit_hit,
            left_out: outcome.left_out.clone(),
            execution,
            seconds,
            provenance: Provenance::new(job, outcome.started_at),
            published: job
                .outputs
                .named()
                .into_iter()
                .map(|(_, location)| location.to_string())
                .collect(),
        })
    }
}
