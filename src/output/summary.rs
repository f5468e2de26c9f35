//! The summary of a run, and the id that ties its tables together.

use serde::Serialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::claim::Claim;
use super::{Group, Outcome};
use crate::error::Result;
use crate::graph::{Catalog, Count, RowCounts};
use crate::job::ColorRange;
use crate::solve::{Algorithm, Density};
use crate::stage::{Seconds, Stage};
use crate::text::thousands;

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
    pub groups: Vec<GroupSummary>,
    pub time_limit_hit: bool,
    pub execution: Execution,
    pub seconds: Seconds,
    #[serde(skip)]
    pub published: Vec<String>,
}

#[derive(Serialize)]
pub struct InputSummary {
    pub files: usize,
    #[serde(flatten)]
    pub rows: RowCounts,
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
    pub nodes: u64,
    pub edges: u64,
    pub weight: f64,
    pub density: f64,
    pub col_approx_density: Option<f64>,
    pub upper_bound: Option<f64>,
    pub optimal: bool,
    pub components: u32,
    pub colors: Vec<ColorSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub multilayer: Option<MultilayerSummary>,
}

#[derive(Serialize)]
pub struct ColorSummary {
    pub color: String,
    pub at_least: Option<u64>,
    pub at_most: Option<u64>,
    pub edges: u64,
    pub graph_edges: u64,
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
    pub memory_limit: u64,
}

impl InputSummary {
    pub fn new(stage: &Stage, catalog: &Catalog) -> Self {
        Self {
            files: stage.rules.files().next().map_or(0, <[_]>::len),
            rows: catalog.rows,
        }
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

impl ColorSummary {
    pub fn requirement(&self) -> String {
        match (self.at_least.map(thousands), self.at_most.map(thousands)) {
            (Some(least), Some(most)) if least == most => format!("exactly {least}"),
            (Some(least), Some(most)) => format!("{least} to {most}"),
            (Some(least), None) => format!("at least {least}"),
            (None, Some(most)) => format!("at most {most}"),
            (None, None) => String::new(),
        }
    }
}

impl GroupSummary {
    pub fn new(
        group_id: usize,
        group: &Group,
        catalog: &Catalog,
        colors: &[ColorRange],
        beta: f64,
    ) -> Self {
        let (answer, tally) = (&group.answer, &group.answer.tally);
        let real = |density: Density| catalog.real_density(density.weight, density.nodes);
        let color = |range: &ColorRange| {
            let [edges, graph_edges] = [tally, &catalog.totals]
                .map(|tally| range.index.map_or(0, |color| tally.colors[color]));
            ColorSummary {
                color: range.name.clone(),
                at_least: range.at_least,
                at_most: range.at_most,
                edges,
                graph_edges,
            }
        };
        let Claim {
            density,
            upper_bound,
            optimal,
            ..
        } = Claim::new(answer, catalog);
        Self {
            group_id,
            nodes: tally.nodes,
            edges: tally.edges,
            weight: catalog.real(tally.weight),
            density,
            col_approx_density: answer.col_approx.map(|own| {
                if answer.density() >= own {
                    real(own).min(density)
                } else {
                    real(own)
                }
            }),
            upper_bound,
            optimal,
            components: group.components,
            colors: colors.iter().map(color).collect(),
            multilayer: answer.layers.as_ref().map(|layers| MultilayerSummary {
                beta,
                score: layers.score,
                colors: layers
                    .colors
                    .iter()
                    .map(|&color| catalog.colors[color].clone())
                    .collect(),
                work_limit_hit: !layers.complete,
            }),
        }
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
        let gap = (100.0 * (1.0 - self.density / bound)).max(0.001);
        let places = (1.0 - gap.log10().floor()).clamp(0.0, 3.0) as usize;
        let scale = 10f64.powi(places as i32);
        format!(
            "within {}% of the best possible",
            (gap * scale).ceil() / scale
        )
    }
}

impl Summary {
    pub fn new(outcome: &Outcome, time_limit_hit: bool, seconds: Seconds) -> Result<Self> {
        let Outcome {
            stage,
            graph,
            colors,
            groups,
            ..
        } = outcome;
        let (job, catalog) = (stage.job, graph.catalog());
        let group = |(group_id, group)| {
            GroupSummary::new(group_id, group, catalog, colors, job.method.beta)
        };
        let mode = if graph.passes().is_some() {
            "passes"
        } else {
            "in_memory"
        };
        Ok(Self {
            status: if groups.is_empty() { "empty" } else { "ok" },
            run_id: run_id(outcome)?,
            algorithm: job.method.algorithm,
            count: job.method.count,
            label: job.label.clone(),
            warnings: stage.warnings.all(),
            input: InputSummary::new(stage, catalog),
            graph: GraphSummary::new(catalog),
            groups: (1..).zip(groups).map(group).collect(),
            time_limit_hit,
            execution: Execution {
                mode,
                passes: 0,
                cluster: stage.engine.is_cluster(),
                memory_limit: stage.engine.memory.limit,
            },
            seconds,
            published: job
                .outputs
                .named()
                .into_iter()
                .map(|(_, location)| location.to_string())
                .collect(),
        })
    }

    pub fn json(&self) -> Value {
        json!(self)
    }

    /// Without what can differ between runs of one job on the same rows.
    pub fn steady_json(&self) -> Value {
        let mut summary = self.json();
        for (within, key) in [
            ("", "warnings"),
            ("", "execution"),
            ("", "seconds"),
            ("/input", "files"),
        ] {
            summary
                .pointer_mut(within)
                .and_then(Value::as_object_mut)
                .map(|object| object.shift_remove(key));
        }
        summary
    }
}

fn run_id(
    Outcome {
        stage,
        graph,
        colors,
        needs,
        groups,
        ..
    }: &Outcome,
) -> Result<String> {
    let (job, catalog) = (stage.job, graph.catalog());
    let variables: Vec<_> = job
        .vars
        .values
        .iter()
        .filter(|(name, _)| stage.rules.parameters.contains(*name))
        .collect();
    let ranges: Vec<_> = colors
        .iter()
        .map(|range| (&range.name, range.at_least, range.at_most))
        .collect();
    let problem = json!({
        "label": job.label,
        "rules": (job.rules.as_ref().map(|rules| rules.sql.trim()), variables),
        "reading": (&job.time_zone, job.method.count, job.bipartite),
        "requirements": (ranges, needs.min_edges, needs.min_nodes, needs.max_nodes, job.groups),
        "beta": (job.method.algorithm == Algorithm::Multilayer).then_some(job.method.beta),
        "graph": (GraphSummary::new(catalog), &catalog.totals.colors),
    });
    let mut digest = Sha256::new_with_prefix(problem.to_string());
    for Group {
        answer, members, ..
    } in groups
    {
        digest.update(json!((answer.tally.nodes, &answer.tally.colors)).to_string());
        for (nodes, members) in answer.members.chunks(1 << 16).zip(members.chunks(1 << 16)) {
            for ((id, &node), member) in catalog
                .ids
                .labels(nodes.iter().copied())?
                .iter()
                .zip(nodes)
                .zip(members)
            {
                let side = u64::from(catalog.ids.side(node) == Some("dst"));
                let numbers = [
                    id.len() as u64,
                    side,
                    member.degree,
                    catalog.real(member.weight).to_bits(),
                    member.required_edges,
                ];
                digest.update(numbers.map(u64::to_le_bytes).as_flattened());
                digest.update(id);
            }
        }
    }
    Ok(digest.finalize()[..8]
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect())
}
