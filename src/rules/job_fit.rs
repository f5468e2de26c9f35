//! Refuses a job that asks for what its rules cannot give.

use super::Rules;
use crate::error::{Result, invalid};
use crate::graph::Columns;
use crate::job::{EVERY_COLOR, Job};
use crate::solve::Algorithm;
use crate::text::nearest;
use crate::warnings::Warnings;

impl Rules {
    pub(super) fn check_job(&self, job: &Job, warnings: &Warnings) -> Result<()> {
        for name in job
            .vars
            .values
            .keys()
            .filter(|&name| !job.vars.used.contains(name) && !self.parameters.contains(name))
        {
            warnings.add(format!(
                "variable {name} is set, but no path, label or rule uses it"
            ));
        }
        let Columns {
            flags,
            color,
            weight,
            ..
        } = &self.rows.columns;
        if weight.is_some() && job.method.algorithm == Algorithm::Multilayer {
            return Err(invalid!(
                "algorithm multilayer counts edges, and cannot honor column weight. Remove it from {}",
                self.title
            ));
        }
        let flags = || flags.iter().map(|(_, name)| name.as_str());
        for name in job
            .wishes
            .named_colors()
            .filter(|&name| flags().all(|flag| flag != name))
        {
            let advice = match (
                self.rows.plan.schema().field_with_unqualified_name(name),
                nearest(name, flags(), 3).join(", "),
            ) {
                (Ok(field), _) => format!(
                    "that column is {}, not boolean. Make it a condition, such as {name} > 0",
                    field.data_type()
                ),
                (_, _) if color.is_some() => continue,
                (_, nearest) if nearest.is_empty() => {
                    "there is no boolean column and no column named color. Add one".into()
                }
                (_, nearest) => {
                    format!("there is no such boolean column. The nearest colors are {nearest}")
                }
            };
            return Err(invalid!(
                "a requirement names color {name}, which {} cannot give: {advice}",
                self.title
            ));
        }
        if color.is_none()
            && flags().next().is_none()
            && job
                .wishes
                .tables()
                .iter()
                .any(|(_, table)| table.contains_key(EVERY_COLOR))
        {
            return Err(invalid!(
                "a requirement names every color (*), but {} has no boolean column and no column named color",
                self.title
            ));
        }
        Ok(())
    }
}
