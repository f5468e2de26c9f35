//! What the table says of the forms that one query uses.

use std::collections::BTreeSet;

use datafusion::common::plan_err;
use datafusion::error::Result;

use super::form::Form;
use super::table::{Status, TABLE};

#[derive(Default)]
pub struct Forms {
    /// One for each form that runs without being trusted.
    pub warnings: BTreeSet<String>,
    /// For each use of a checked form: its line in the table, its name, and the alternatives that its arguments met.
    /// The differential test reads these from the log, to prove that it has tried each.
    pub checked: BTreeSet<String>,
    /// The functions that the query calls, by DataFusion's names for them.
    pub(super) written_functions: BTreeSet<String>,
    /// Whether a subquery has an `ORDER BY` that chooses no rows, and that DataFusion therefore drops.
    pub(super) has_dropped_order: bool,
    pub(super) has_outer_join: bool,
    /// Whether the query has `count(t.*)`, which DataFusion takes for `count(*)`.
    pub(super) counts_a_table: bool,
}

impl Forms {
    /// Fails if the form is refused.
    pub(super) fn note_form(&mut self, form: &Form) -> Result<()> {
        let (status, advice) = match TABLE.find(form) {
            Some((entry, met)) => {
                if entry.status == Status::Checked {
                    let met: Vec<&str> = met.iter().map(|met| met.unwrap_or("null")).collect();
                    let (line, name) = (entry.line, &form.name);
                    self.checked
                        .insert(format!("{line}\t{name}\t{}", met.join("\t")));
                }
                (entry.status, entry.advice)
            }
            None => (Status::Unchecked, ""),
        };
        let warning = match status {
            Status::Checked => return Ok(()),
            Status::Refused => return plan_err!("{form} is not supported. {advice}"),
            Status::Differs => {
                format!("the rules use {form}, which may not mean what you expect. {advice}")
            }
            Status::Unchecked => format!(
                "the rules use {form}, which has not been checked against PostgreSQL and DuckDB. {}",
                if advice.is_empty() {
                    "Try it on rows whose values you know"
                } else {
                    advice
                }
            ),
        };
        self.warnings.insert(warning);
        Ok(())
    }

    /// For a form of the syntax.
    pub(super) fn note(&mut self, name: &str) -> Result<()> {
        self.note_form(&Form {
            name: name.to_owned(),
            arguments: None,
        })
    }

    /// Notes each of the forms that is paired with `true`.
    pub(super) fn note_each<const COUNT: usize>(
        &mut self,
        forms: [(bool, &str); COUNT],
    ) -> Result<()> {
        let mut present = forms.into_iter().filter(|&(is_present, _)| is_present);
        present.try_for_each(|(_, name)| self.note(name))
    }
}
