//! The settings that are tried: the job's own, all colors together, and each alone, with and without shared partners.

use std::cmp::Reverse;

use crate::error::Result;
use crate::graph::Catalog;
use crate::job::{Amount, EVERY_COLOR, Job};
use crate::solve::Algorithm;
use crate::warnings::Warnings;

/// Each color costs two searches and three counts.
const MOST_COLORS_ALONE: usize = 20;

#[derive(Clone)]
pub struct Variant {
    pub name: String,
    /// What a `run` of the job needs in order to be this variant.
    pub flags: Vec<String>,
    /// The three changes that those flags make.
    colors: Option<Vec<String>>,
    colored_only: bool,
    shared_partners: bool,
}

/// The colors of a graph of all rows that are tried alone: those with most edges, in the order of their names.
pub fn colors_to_try(catalog: &Catalog, warnings: &Warnings) -> Vec<String> {
    let mut colors: Vec<(&String, u64)> = catalog
        .colors
        .iter()
        .zip(catalog.totals.colors.iter().copied())
        .collect();
    let all = colors.len();
    colors.retain(|(name, _)| can_be_a_flag(name));
    colors.sort_by_key(|&(_, edges)| Reverse(edges));
    colors.truncate(MOST_COLORS_ALONE);
    if colors.len() < all {
        warnings.add(format!(
            "only {} of the {all} colors were tried alone: at most the {MOST_COLORS_ALONE} commonest, and none whose name is \
             empty or holds a comma. To try others, give the rules fewer colors",
            colors.len()
        ));
    }
    colors.sort();
    colors.into_iter().map(|(name, _)| name.clone()).collect()
}

fn can_be_a_flag(color: &str) -> bool {
    !color.is_empty() && !color.contains(',')
}

/// The first is the `job` itself. The rules have `all_colors`, of which some are tried `alone`.
pub fn variants(job: &Job, all_colors: &[String], alone: &[String]) -> Vec<Variant> {
    let mut choices = vec![("the job".to_owned(), job.colors.clone(), job.colored_only)];
    if !all_colors.is_empty() {
        // No flag can take back the job's own `colors`, so they are replaced by a list of all.
        let all = job.colors.as_ref().map(|_| all_colors.to_vec());
        choices.push(("all colors".into(), all, true));
    }
    if all_colors.len() > 1 {
        choices.extend(
            alone
                .iter()
                .map(|color| (color.clone(), Some(vec![color.clone()]), true)),
        );
    }
    let can_share = !job.bipartite && job.method.algorithm != Algorithm::Multilayer;
    let mut variants: Vec<Variant> = Vec::new();
    for (name, colors, colored_only) in choices {
        for shared_partners in [job.shared_partners, can_share && !job.shared_partners] {
            let variant = Variant::new(job, &name, colors.clone(), colored_only, shared_partners);
            let is_new = variants.iter().all(|other| other.flags != variant.flags);
            let can_be_typed = variant.colors == job.colors
                || variant
                    .colors
                    .iter()
                    .flatten()
                    .all(|color| can_be_a_flag(color));
            if is_new && can_be_typed {
                variants.push(variant);
            }
        }
    }
    variants
}

impl Variant {
    fn new(
        job: &Job,
        name: &str,
        mut colors: Option<Vec<String>>,
        colored_only: bool,
        shared_partners: bool,
    ) -> Self {
        let requirements = &job.requirements;
        let mut flags = Vec::new();
        if let Some(colors) = &mut colors {
            // A cap rules groups out for a reason, so its color stays.
            let capped = requirements
                .at_most
                .keys()
                .chain(requirements.exactly.keys());
            colors.extend(capped.filter(|name| *name != EVERY_COLOR).cloned());
            colors.sort();
            colors.dedup();
            if Some(&*colors) != job.colors.as_ref() {
                flags.push(format!("--colors={}", colors.join(",")));
            }
            flags.extend(minimums_left_out(job, colors).map(|name| format!("--at-least={name}=0")));
        }
        if colored_only != job.colored_only {
            flags.push("--colored-only".into());
        }
        let name = if shared_partners == job.shared_partners {
            name.to_owned()
        } else if shared_partners {
            flags.push("--shared-partners".into());
            format!("{name}, with shared partners")
        } else {
            flags.push("--shared-partners=false".into());
            format!("{name}, without shared partners")
        };
        Self {
            name,
            flags,
            colors,
            colored_only,
            shared_partners,
        }
    }

    /// The job that the flags make of this `job`.
    pub fn of(&self, job: &Job) -> Result<Job> {
        let mut varied = Job {
            colored_only: self.colored_only,
            shared_partners: self.shared_partners,
            ..job.clone()
        };
        if let Some(colors) = &self.colors {
            for name in minimums_left_out(job, colors) {
                varied
                    .requirements
                    .at_least
                    .insert(name.clone(), Amount::Count(0));
            }
            varied.choose_colors(colors.clone())?;
        }
        Ok(varied)
    }
}

/// The colors that have a minimum in the `job`, and are not among these `colors`.
fn minimums_left_out<'a>(job: &'a Job, colors: &'a [String]) -> impl Iterator<Item = &'a String> {
    (job.requirements.at_least.keys()).filter(|name| *name != EVERY_COLOR && !colors.contains(name))
}
