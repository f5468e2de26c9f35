//! Corrections that depend on the types of values.
//!
//! `walk` visits the plan and `expressions` each expression in it. `operators` and `functions` choose by type and by
//! name. `common_type` and `casts` serve all of them, and each other file has one subject.

mod aggregates;
mod bins;
mod calendar_frames;
mod casts;
mod common_type;
mod date_diff;
pub mod date_parts;
pub mod decimals;
pub mod deferred;
mod division;
mod expressions;
mod floats;
pub mod formats;
pub mod frames;
mod functions;
pub mod hour;
mod integers;
pub mod interval_text;
mod intervals;
mod json;
pub mod kernel;
pub mod operators;
mod patterns;
pub mod percentiles;
mod regexes;
pub mod released_types;
pub mod scope;
mod sliding_sums;
mod structs;
mod time_arithmetic;
mod time_functions;
mod uuids;
pub mod walk;
mod zones;
