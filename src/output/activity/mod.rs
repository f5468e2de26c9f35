//! What the groups' members did: who sent how much to whom, and when.
//!
//! The graph has neither directions nor amounts, so these come from a second pass over the rules' rows. Rows of no color
//! count too. Every figure is the same in any order of rows.

mod amounts;
mod counter;
mod detail;
mod figures;
mod flow;
mod ledger;
mod times;

pub use counter::ActivityCounter;
pub use detail::Detail;
pub use figures::Activity;
pub use flow::{Dealings, Flow};
