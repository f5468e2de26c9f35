//! The `ready` query, which tells input that is late from a day that is quiet.

use arrow::array::{AsArray, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::DataType;
use datafusion::logical_expr::LogicalPlan;

use super::pruning::Planner;
use super::sql::Sql;
use crate::engine::Engine;
use crate::error::{Error, Result, invalid};
use crate::job::Job;
use crate::source::Listing;
use crate::storage::Storage;
use crate::warnings::Warnings;

const TITLE: &str = "ready";

pub struct Ready {
    plan: LogicalPlan,
    /// Those that the query uses.
    pub variables: Vec<String>,
}

impl Ready {
    /// It sees the same files as the rules will, since both start from the same `listings`.
    pub fn plan(
        text: &str,
        job: &Job,
        listings: &[Listing],
        storage: &Storage,
        engine: &Engine,
        warnings: &Warnings,
    ) -> Result<Self> {
        let sql = Sql::new(text).map_err(|problem| invalid!("{TITLE}: {problem}"))?;
        for name in &sql.parameters {
            job.vars.get(name, TITLE)?;
        }
        // A filter that keeps no file is what this query is there to find, and no cause for a warning.
        let planner = Planner::new(job, &sql, TITLE, listings, storage, engine);
        let query = planner.plan(&Warnings::muted())?.query;
        for warning in &query.forms.warnings {
            warnings.add(warning.clone());
        }
        let fields = query.plan.schema().fields();
        let types: Vec<&DataType> = fields.iter().map(|field| field.data_type()).collect();
        if !matches!(types[..], [DataType::Boolean | DataType::Null]) {
            let types: Vec<String> = types.iter().map(ToString::to_string).collect();
            return Err(invalid!(
                "{TITLE} must give one boolean column, but it gives {}. Make it a condition, as in SELECT count(*) > 0 FROM edges",
                types.join(", ")
            ));
        }
        Ok(Self {
            plan: query.plan,
            variables: sql.parameters,
        })
    }

    /// Fails as for late input, unless the query gives a row and all of its rows are true.
    pub fn require(&self, engine: &Engine) -> Result<()> {
        match self
            .first_objection(engine)
            .map_err(|error| error.about(TITLE))?
        {
            None => Ok(()),
            Some(answer) => Err(Error::NoInput(format!(
                "the {TITLE} query gave {answer}, so the input is late or incomplete. Run again when it has arrived"
            ))),
        }
    }

    fn first_objection(&self, engine: &Engine) -> Result<Option<&'static str>> {
        let mut rows = 0;
        for batch in engine.batches(engine.start_alone(&self.plan)?) {
            let batch: RecordBatch = batch?;
            rows += batch.num_rows();
            for answer in cast(batch.column(0), &DataType::Boolean)?.as_boolean() {
                match answer {
                    Some(true) => {}
                    Some(false) => return Ok(Some("false")),
                    None => return Ok(Some("NULL")),
                }
            }
        }
        Ok((rows == 0).then_some("no row"))
    }
}
