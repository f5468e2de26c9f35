//! Scores every variant and every count on one date, from one reading of the input.

use std::cmp::Reverse;

use serde::Serialize;

use super::counts::{Count, Counter, Direction};
use super::labels::{Labels, Outcome, Verdict};
use super::score::{Score, Tier};
use super::variants::{Variant, colors_to_try, variants};

use crate::error::{Error, Result};
use crate::graph::{self, Node};
use crate::job::{Job, Outputs, TypedRequirements};
use crate::solve::Method;
use crate::stage::{Found, Loaded, Stage, read_graph, search};
use crate::storage::Location;
use crate::warnings::Warnings;

/// What is tried. The first date that can be judged settles it for all dates.
pub struct Lineup {
    pub variants: Vec<Variant>,
    has_colors: bool,
    colors: Vec<String>,
}

impl Lineup {
    fn counter<'a>(
        &'a self,
        graph: &'a Loaded,
        verdicts: &'a [Verdict],
        everyone: Tier,
        first: u64,
    ) -> Counter<'a> {
        Counter {
            graph,
            verdicts,
            has_self_loops: false,
            has_colors: self.has_colors,
            colors: &self.colors,
            everyone,
            first,
        }
    }
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct LabelCounts {
    /// In the table.
    pub bad: u64,
    /// Among the nodes of the rules' rows.
    pub bad_in_input: u64,
    pub judged_in_input: u64,
}

pub struct Scores {
    pub labels: LabelCounts,
    /// In the order of the lineup. `None` for a variant that could not run.
    pub variants: Vec<Option<Score>>,
    pub counts: Vec<Count>,
}

pub enum Trial {
    Scored(Scores),
    /// Why the labels say nothing about this date.
    CannotJudge(String),
}

pub fn trial(
    job: &Job,
    labels: &Location,
    first: u64,
    lineup: &mut Option<Lineup>,
    warnings: &Warnings,
) -> Result<Trial> {
    let job = &Job {
        outputs: Outputs::default(),
        attributes: None,
        ..job.clone()
    };
    let muted = Warnings::muted();
    let with_all_colors = Job {
        colors: None,
        ..job.clone()
    };
    let of_all_rows = Job {
        colored_only: false,
        shared_partners: false,
        requirements: TypedRequirements::default(),
        method: Method {
            count: graph::Count::PairColors,
            ..job.method
        },
        ..with_all_colors.clone()
    };
    if job.colors.is_some() {
        // This finds a misspelled color as a run would.
        Stage::open(job, warnings)?;
    }
    let mut stage = Stage::open_if_ready(&with_all_colors, warnings)?;
    let mut labels = Labels::read(&stage, labels)?;
    stage.record()?;

    stage.switch_to(&of_all_rows, &muted);
    let all_rows = read_graph(&stage, &[])?;
    let catalog = &all_rows.graph.catalog;
    if catalog.rows.rows == 0 {
        return Ok(Trial::CannotJudge(
            "the rules give no rows, so there is nothing to score. Check the input and its dates"
                .into(),
        ));
    }
    if let Some(seeds) = &all_rows.seeds {
        labels.leave_out(&seeds.nodes, &catalog.ids)?;
    }
    let verdicts = labels.verdicts(&catalog.ids);
    let everyone = Tier::of(verdicts.iter().copied());
    if let Some(reason) = why_labels_cannot_judge(&labels, everyone) {
        return Ok(Trial::CannotJudge(format!("{} {reason}", labels.title)));
    }
    let lineup = lineup.get_or_insert_with(|| {
        let colors = colors_to_try(catalog, warnings);
        Lineup {
            variants: variants(job, &catalog.colors, &colors),
            has_colors: !catalog.colors.is_empty(),
            colors,
        }
    });

    let mut counts = lineup
        .counter(&all_rows.graph, &verdicts, everyone, first)
        .counts(&[Direction::Either])?;
    drop((all_rows, verdicts));
    let with_directions = Job {
        bipartite: true,
        colored_only: lineup.has_colors,
        ..of_all_rows.clone()
    };
    stage.switch_to(&with_directions, &muted);
    let directed = read_graph(&stage, &[])?.graph;
    let verdicts = labels.verdicts(&directed.catalog.ids);
    let counter = Counter {
        has_self_loops: !job.bipartite,
        ..lineup.counter(&directed, &verdicts, everyone, first)
    };
    counts.extend(counter.counts(&[Direction::Sent, Direction::Received])?);
    drop((directed, verdicts));

    let jobs: Vec<Job> = lineup
        .variants
        .iter()
        .map(|variant| variant.of(job))
        .collect::<Result<_>>()?;
    let mut scores = Vec::new();
    for (variant, varied) in lineup.variants.iter().zip(&jobs) {
        tracing::info!("trying {}", variant.name);
        let is_own = variant.flags.is_empty();
        stage.switch_to(varied, if is_own { warnings } else { &muted });
        scores.push(
            match score_groups(&stage, &labels, first, &variant.name, warnings) {
                Err(error @ (Error::Invalid(_) | Error::TooLarge(_))) if !is_own => {
                    warnings.add(format!("left out the variant {}: {error}", variant.name));
                    None
                }
                score => Some(score?),
            },
        );
    }
    Ok(Trial::Scored(Scores {
        labels: LabelCounts {
            bad: labels.count(Outcome::Bad),
            bad_in_input: everyone.bad(),
            judged_in_input: everyone.judged(),
        },
        variants: scores,
        counts,
    }))
}

/// `everyone` holds the judged nodes of the rules' rows.
fn why_labels_cannot_judge(labels: &Labels, everyone: Tier) -> Option<&'static str> {
    let lists_only_bad = labels.otherwise == Outcome::Good;
    let matched = if lists_only_bad {
        everyone.bad()
    } else {
        everyone.judged()
    };
    if matched == 0 {
        Some(
            "matches no node of the rules' rows, apart from any seeds. Check that its ids are those of src and dst",
        )
    } else if everyone.bad() == 0 {
        Some(
            "marks no node of the rules' rows as bad, so every score would be 0. Add the bad nodes",
        )
    } else if everyone.bad() < everyone.judged() {
        None
    } else if lists_only_bad {
        Some(
            "holds every node of the rules' rows, so all would count as bad. List only the bad nodes, or add a column bad",
        )
    } else {
        Some(
            "marks every node that it matches as bad, and the others are not judged. Add good nodes, or remove column bad so that the others count as good",
        )
    }
}

/// A variant that finds no group scores zero. `warnings` are the user's, whatever the stage's own are.
fn score_groups(
    stage: &Stage,
    labels: &Labels,
    first: u64,
    name: &str,
    warnings: &Warnings,
) -> Result<Score> {
    let read = read_graph(stage, &[stage.job.method.algorithm])?;
    stage.progress.start("solving");
    let Found {
        mut answers,
        limits,
        ..
    } = match search(stage, &read) {
        Err(Error::Infeasible(reason) | Error::NotFound(reason)) => {
            stage
                .warnings
                .add(format!("the job lists no group: {reason}"));
            return Ok(Score::default());
        }
        found => found?,
    };
    if limits.time_was_up() {
        warnings.add(format!(
            "time_limit cut the search short for {name}, which may lower its score"
        ));
    }
    // The groups of seeds come in the order of their ids, and are read as the report ranks them.
    if read.seeds.is_some() {
        answers.sort_by_key(|answer| Reverse(answer.density()));
    }
    let groups: Vec<&[Node]> = answers.iter().map(|answer| &answer.members[..]).collect();
    let verdicts = labels.verdicts(&read.graph.catalog.ids);
    Ok(Score::of(
        &groups,
        &verdicts,
        labels.count(Outcome::Bad),
        first,
    ))
}
