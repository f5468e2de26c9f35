//! One HTML file that shows a run to a person. It has no script and needs no network.

pub mod charts;
mod drawing;
mod layout;
mod page;
mod settings;

pub use page::render;
