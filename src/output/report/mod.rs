//! One HTML file that shows a run to a person. It has no script and needs no network.
//!
//! | File | Job |
//! |---|---|
//! | `page` | Fills in `report.html`, with the `overview`, a `section` for each group, and the job's `settings` |
//! | `story` | What one group's members did, in figures and tables |
//! | `choice` | The groups and the nodes that are drawn |
//! | `drawing` | Turns a group into shapes, with its `lines`, placed by `layers` or else by `layout` |
//! | `numbers` | How the page writes amounts and shares |

pub mod charts;
mod choice;
mod drawing;
mod layers;
mod layout;
mod lines;
mod numbers;
mod overview;
mod page;
mod section;
mod settings;
mod story;
mod swatches;

pub use choice::details_to_gather;
pub use page::render;
