//! A group's figures for every color.
//!
//! Thousands of groups can each have thousands of colors. So the groups share all but their own counts, and a color's
//! figures are put together only as they are read.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use crate::graph::{Catalog, Tally};
use crate::solve::{ColorRequirement, Requirements};
use crate::text::thousands;

#[derive(Clone, Copy, Serialize)]
pub struct ColorSummary<'a> {
    pub color: &'a str,
    pub at_least: Option<u64>,
    pub at_most: Option<u64>,
    pub edges: u64,
    pub graph_edges: u64,
}

/// Every color that the graph has or the job names, sorted by name, each with its edges in the graph.
#[derive(Clone)]
pub struct ColorList(Arc<[(ColorRequirement, u64)]>);

pub struct GroupColors {
    list: ColorList,
    /// For each of the graph's colors.
    edges: Vec<u64>,
}

impl ColorList {
    pub fn new(catalog: &Catalog, requirements: &Requirements) -> Self {
        let with_graph_edges = |color: ColorRequirement| {
            let edges = color.index.map_or(0, |index| catalog.totals.colors[index]);
            (color, edges)
        };
        let colors = requirements.by_color(&catalog.colors).into_iter();
        Self(colors.map(with_graph_edges).collect())
    }

    pub fn of_group(&self, tally: &Tally) -> GroupColors {
        GroupColors {
            list: self.clone(),
            edges: tally.colors.clone(),
        }
    }
}

impl GroupColors {
    pub fn iter(&self) -> impl Iterator<Item = ColorSummary<'_>> {
        self.list.0.iter().map(|(color, graph_edges)| ColorSummary {
            color: &color.name,
            at_least: color.at_least,
            at_most: color.at_most,
            edges: color.index.map_or(0, |index| self.edges[index]),
            graph_edges: *graph_edges,
        })
    }
}

impl Serialize for GroupColors {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl ColorSummary<'_> {
    pub fn has_requirement(&self) -> bool {
        self.at_least.is_some() || self.at_most.is_some()
    }

    pub fn requirement(&self) -> String {
        match (self.at_least.map(thousands), self.at_most.map(thousands)) {
            (Some(least), Some(most)) if least == most => format!("exactly {least}"),
            (Some(least), Some(most)) => format!("{least} to {most}"),
            (Some(least), None) => format!("at least {least}"),
            (None, Some(most)) => format!("at most {most}"),
            (None, None) => String::new(),
        }
    }
}
