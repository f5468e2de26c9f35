//! Every correction of DataFusion, so that rules mean what they mean in PostgreSQL and DuckDB.
//!
//! ```text
//! parsed query ─▶ syntax ─▶ DataFusion's planner ─▶ plans ─▶ values ─▶ optimizer
//!      ╰──────────────▶ forms ◀──────╯
//! ```
//!
//! `forms` says which SQL is trusted, which draws a warning and which is refused. A new fault is best met there: only
//! what analysts write often is worth a correction. `docs/dialect.md` says how to add a form or upgrade DataFusion.
//!
//! A file has one subject, and opens with the SQL that it is about. Its tests are under
//! `tests/stage/dialect/`, and `tests/differential/` looks for the next fault by comparing generated rules with
//! PostgreSQL and DuckDB.
//!
//! A correction is built from DataFusion's own functions where it can be, since a cluster's executors have no others.
//! One that needs a function of ours (`values::kernel`) either gives a stock form that is right or fails, or else
//! has the job refused on a cluster.

mod forms;
mod optimizer;
pub mod padded_partitions;
mod plans;
mod steps;
mod syntax;
mod values;

pub use self::forms::Forms;
pub use self::optimizer::for_running;
pub use self::plans::ties::break_ties;
pub use self::steps::{correct, for_planning, plan};
pub use self::syntax::grammar::Grammar;
pub use self::syntax::long_numbers::is_long as is_long_number;
pub use self::values::decimals::parse as parse_decimal;
pub use self::values::interval_text::parse as parse_interval;
pub use self::values::scope::Settings;
