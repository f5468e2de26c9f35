//! The tables, the summary and the report.
//!
//! All are made from an [`Outcome`] and a [`Review`], which are plain data. A new table is a function in `tables`, a
//! line in `publish` and a key in `job::outputs`.

mod activity;
mod case_summary;
pub mod claim;
mod encoder;
mod footer;
mod group;
mod group_colors;
mod group_filter;
mod leading;
mod loadable;
mod membership;
mod outcome;
mod provenance;
mod publish;
mod report;
mod review;
mod row_sorter;
mod run_id;
mod seating;
mod summary;
mod tables;
mod writer;

pub use activity::{Activity, ActivityCounter};
pub use case_summary::Cases;
pub use group::Group;
pub use group_colors::ColorList;
pub use group_filter::{GroupFilter, Inside};
pub use leading::BATCH_ROWS;
pub use loadable::{loadable, loadable_type};
pub use membership::{Ends, Membership};
pub use outcome::{Outcome, RowSource, SeedsSummary};
pub use publish::Drafts;
pub use report::{charts, details_to_gather};
pub use review::{Attributes, Review};
pub use row_sorter::RowSorter;
pub use summary::{Execution, GraphSummary, GroupSummary, InputSummary, Seconds, Summary};
pub use tables::{check_attribute_names, check_rows_columns};
pub use writer::{floats, integers, parquet_writer, texts};
