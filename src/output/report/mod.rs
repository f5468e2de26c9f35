//! One HTML file that shows a run to a person. It has no script and needs no network.

pub mod charts;
mod drawing;
mod layout;
mod overview;
mod page;
mod section;
mod settings;
mod swatches;

pub use page::render;
