//! `huedense evaluate`: scores a job against known outcomes, beside variants of the job and beside plain counts.
//!
//! A `trial` scores one date. The best variant is chosen on one half of the `labels` and reported on the other half,
//! since the winner's score on the labels that chose it is too high.

mod counts;
mod labels;
mod score;
mod trial;
mod variants;

use serde::Serialize;

use self::counts::Count;
use self::score::{Score, best_of};
use self::trial::{LabelCounts, Lineup, Scores, Trial, trial};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::storage::Location;
use crate::warnings::Warnings;

/// With fewer, each half has under ten, and one node moves a score by more than variants usually differ.
const FEWEST_BAD_TO_CHOOSE_BY: u64 = 20;

/// The job on one date, or its only run.
pub struct Dated {
    /// Such as `day=2026-03-05`.
    pub subject: Option<String>,
    pub job: Job,
    pub labels: Location,
}

#[derive(Serialize)]
pub struct Evaluation {
    status: &'static str,
    warnings: Vec<String>,
    /// Precision is that of this many judged nodes.
    pub first: u64,
    /// Those that the figures are means over.
    pub dates: usize,
    /// Of the last of those dates.
    pub labels: LabelCounts,
    job: Score,
    /// The first is the job itself.
    pub variants: Vec<ScoredVariant>,
    pub counts: Vec<Count>,
    pub best: Best,
}

#[derive(Serialize)]
pub struct ScoredVariant {
    pub name: String,
    pub flags: Vec<String>,
    #[serde(flatten)]
    pub score: Score,
}

/// The winners on one half of the labels, with their precisions on the other half.
#[derive(Serialize)]
pub struct Best {
    pub name: String,
    pub flags: Vec<String>,
    pub precision: f64,
    pub job_precision: f64,
    pub count: String,
    pub count_precision: f64,
    pub count_wins: bool,
}

/// There must be at least one date.
pub fn evaluate(dates: &[Dated], first: u64, warnings: &Warnings) -> Result<Evaluation> {
    let mut lineup = None;
    let mut scored = Vec::new();
    let mut skipped = Vec::new();
    for Dated {
        subject,
        job,
        labels,
    } in dates
    {
        let about_date = |error: Error| match subject {
            Some(subject) => error.about(subject),
            None => error,
        };
        if let Some(subject) = subject {
            tracing::info!("{subject}");
        }
        match trial(job, labels, first, &mut lineup, warnings).map_err(about_date) {
            Ok(Trial::Scored(scores)) => scored.push(scores),
            Ok(Trial::CannotJudge(reason)) => skipped.push(about_date(Error::Invalid(reason))),
            Err(late @ Error::NoInput(_)) => skipped.push(late),
            Err(error) => return Err(error),
        }
    }
    let Some(lineup) = lineup else {
        return Err(skipped.swap_remove(0));
    };
    if let Some(reason) = skipped.first() {
        warnings.add(format!(
            "left out {} of {} dates. The first is {reason}",
            skipped.len(),
            dates.len()
        ));
    }
    let variants = mean_scores(lineup, &scored);
    let counts = mean_counts(&scored);
    let job = variants[0].score;
    if job.groups > 0.0 && job.judged < first as f64 {
        warnings.add(format!(
            "the job lists only {:.0} judged nodes, and the rest of the first {first} count as not bad. Lower --first, or list more groups",
            job.judged.floor()
        ));
    }
    let most_bad = scored
        .iter()
        .map(|date| date.labels.bad_in_input)
        .max()
        .unwrap_or(0);
    if most_bad < FEWEST_BAD_TO_CHOOSE_BY {
        warnings.add(format!(
            "only {most_bad} bad nodes are in the input, so the choice of the best variant is mostly chance. Label more"
        ));
    }
    Ok(Evaluation {
        status: "ok",
        warnings: warnings.all(),
        first,
        dates: scored.len(),
        labels: scored[scored.len() - 1].labels,
        job,
        best: Best::new(&variants, &counts),
        variants,
        counts,
    })
}

/// A variant that could not run on some date is left out.
fn mean_scores(lineup: Lineup, dates: &[Scores]) -> Vec<ScoredVariant> {
    let mean = |number: usize| {
        let mut sum = Score::default();
        for date in dates {
            sum += date.variants[number]?;
        }
        Some(sum.over(dates.len() as f64))
    };
    let mut scored = Vec::new();
    for (number, variant) in lineup.variants.into_iter().enumerate() {
        if let Some(score) = mean(number) {
            scored.push(ScoredVariant {
                name: variant.name,
                flags: variant.flags,
                score,
            });
        }
    }
    scored
}

fn mean_counts(dates: &[Scores]) -> Vec<Count> {
    let mut counts = dates[0].counts.clone();
    for (number, count) in counts.iter_mut().enumerate() {
        for later in &dates[1..] {
            count.precision += later.counts[number].precision;
        }
        count.precision = count.precision.over(dates.len() as f64);
    }
    counts
}

impl Best {
    fn new(variants: &[ScoredVariant], counts: &[Count]) -> Self {
        let variant = best_of(variants, |variant| variant.score.precision);
        let count = best_of(counts, |count| count.precision);
        let precision = variant.score.precision.held_out;
        Self {
            name: variant.name.clone(),
            flags: variant.flags.clone(),
            precision,
            job_precision: variants[0].score.precision.held_out,
            count: count.name.clone(),
            count_precision: count.precision.held_out,
            count_wins: count.precision.held_out > precision,
        }
    }
}
