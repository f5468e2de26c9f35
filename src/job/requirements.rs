//! The requirements as they are typed, and how they become numbers once the graph is known.
//!
//! A new kind of requirement goes into each of these:
//!
//! - `settings` and `resolve`, for its key, and here, with `first_key` or `first_cap`. Those two tell the algorithms
//!   what to refuse.
//! - `solve::Requirements`, whose `are_met_by` checks every answer before it is published.
//! - `solve::constraints`. A constraint there counts what a pair's kind says, so it cannot see a pair's weight.
//! - `solve::passes::rankings`, if a group may then need nodes that are far from the graph's core.
//! - `output::run_id` and the report's `settings`.

use std::collections::{BTreeMap, BTreeSet};

use super::amount::Amount;
use crate::graph::{Catalog, Count};
use crate::solve::{ColorRequirement, Requirements};
use crate::text::{NEAREST_COLORS, nearest};
use crate::warnings::Warnings;

/// Stands for every color that is not named.
pub const EVERY_COLOR: &str = "*";
#[derive(Clone, Debug, Default)]
pub struct TypedRequirements {
    pub at_least: BTreeMap<String, Amount>,
    pub at_most: BTreeMap<String, Amount>,
    pub exactly: BTreeMap<String, Amount>,
    pub min_edges: u64,
    pub min_nodes: u64,
    pub max_nodes: Option<u64>,
    pub connected: bool,
}

/// What becomes of a minimum that is more than the whole graph has.
#[derive(Clone, Copy, PartialEq)]
pub enum OnShortfall {
    /// It is an obstacle.
    Report,
    /// It is lowered to what the graph has, with a warning.
    Relax,
}

impl TypedRequirements {
    pub fn tables(&self) -> [(&'static str, &BTreeMap<String, Amount>); 3] {
        [
            ("at_least", &self.at_least),
            ("at_most", &self.at_most),
            ("exactly", &self.exactly),
        ]
    }

    pub fn named_colors(&self) -> impl Iterator<Item = &str> {
        self.tables()
            .into_iter()
            .flat_map(|(_, table)| table.keys())
            .map(String::as_str)
            .filter(|&name| name != EVERY_COLOR)
    }

    /// The keys that set an upper limit.
    pub fn caps(&self) -> Vec<&'static str> {
        let mut keys = Vec::new();
        if !self.at_most.is_empty() {
            keys.push("at_most");
        }
        if !self.exactly.is_empty() {
            keys.push("exactly");
        }
        if self.max_nodes.is_some() {
            keys.push("max_nodes");
        }
        keys
    }

    pub fn first_cap(&self) -> Option<&'static str> {
        self.caps().first().copied()
    }

    /// The first key that sets any requirement.
    pub fn first_key(&self) -> Option<&'static str> {
        if !self.at_least.is_empty() {
            Some("at_least")
        } else if self.min_edges > 0 {
            Some("min_edges")
        } else if self.min_nodes > 0 {
            Some("min_nodes")
        } else {
            self.first_cap()
        }
    }

    /// Why no group of any graph could meet these, if the counts among them show that.
    pub fn contradictions(&self, count: Count) -> Vec<String> {
        let mut found = Vec::new();
        // Unless rows are counted, a pair has at most one edge of each color.
        let most_pairs = (self.max_nodes.filter(|_| count != Count::Rows))
            .map(|nodes| (nodes, nodes.saturating_mul(nodes - 1) / 2));
        for name in self.named_colors().collect::<BTreeSet<_>>() {
            let count_in = |table: &BTreeMap<String, Amount>| match table.get(name) {
                Some(&Amount::Count(edges)) => Some(edges),
                _ => None,
            };
            let Some(least) = count_in(&self.at_least).max(count_in(&self.exactly)) else {
                continue;
            };
            let caps = [count_in(&self.at_most), count_in(&self.exactly)];
            found.extend(edges_contradiction(
                name,
                least,
                caps.into_iter().flatten().min(),
            ));
            if let Some((nodes, pairs)) = most_pairs.filter(|&(_, pairs)| pairs < least) {
                found.push(format!(
                    "{name} needs at least {least} edges, but {nodes} nodes have only {pairs} pairs. Raise max_nodes, or \
                     count rows"
                ));
            }
        }
        found.extend(nodes_contradiction(self.min_nodes, self.max_nodes));
        found
    }

    /// Also returns the obstacles: the reasons why no group can meet the requirements, if counting shows any.
    pub fn resolve(
        &self,
        catalog: &Catalog,
        shortfall: OnShortfall,
        warnings: &Warnings,
    ) -> (Requirements, Vec<String>) {
        let mut resolver = Resolver {
            typed: self,
            catalog,
            shortfall,
            warnings,
            obstacles: Vec::new(),
        };
        let requirements = resolver.resolve();
        resolver.note_contradictions(&requirements);
        (requirements, resolver.obstacles)
    }
}

struct Resolver<'a> {
    typed: &'a TypedRequirements,
    catalog: &'a Catalog,
    shortfall: OnShortfall,
    warnings: &'a Warnings,
    obstacles: Vec<String>,
}

impl Resolver<'_> {
    fn resolve(&mut self) -> Requirements {
        let Self { typed, catalog, .. } = *self;
        let mut requirements = Requirements::none(catalog.colors.len());
        let mut names: BTreeSet<&str> = typed.named_colors().collect();
        names.extend(catalog.colors.iter().map(String::as_str));
        for name in names {
            let color = self.resolve_color(name);
            match color.index {
                Some(index) => {
                    requirements.at_least[index] = color.at_least;
                    requirements.at_most[index] = color.at_most;
                }
                None => requirements.absent_colors.push(color),
            }
        }
        // In a graph with no color at all, a minimum for every color must not pass as met.
        if catalog.colors.is_empty() {
            for table in [&typed.at_least, &typed.exactly] {
                if let Some(&least) = table.get(EVERY_COLOR) {
                    self.minimum("every color (*)", least, 0, "edges");
                }
            }
        }
        let totals = &catalog.totals;
        requirements.min_edges = self.minimum(
            "min_edges",
            Amount::Count(typed.min_edges),
            totals.edges,
            "edges",
        );
        requirements.min_nodes = self.minimum(
            "min_nodes",
            Amount::Count(typed.min_nodes),
            totals.nodes,
            "nodes",
        );
        requirements.max_nodes = typed.max_nodes;
        requirements.connected = typed.connected;
        requirements
    }

    fn resolve_color(&mut self, name: &str) -> ColorRequirement {
        let Self { typed, catalog, .. } = *self;
        let index = catalog
            .colors
            .binary_search_by(|color| color.as_str().cmp(name))
            .ok();
        let total = index.map_or(0, |index| catalog.totals.colors[index]);
        if total == 0 && typed.named_colors().any(|named| named == name) {
            self.warnings.add(no_edges(name, catalog));
        }
        let takes_every_color = index.is_some() && !typed.exactly.contains_key(name);
        let amount_in = |table: &BTreeMap<String, Amount>| match table.get(name) {
            None if takes_every_color => table.get(EVERY_COLOR).copied(),
            own => own.copied(),
        };

        let mut at_least = None;
        let mut at_most = None;
        if let Some(least) = amount_in(&typed.at_least) {
            at_least = Some(self.minimum(name, least, total, "edges"));
        }
        if let Some(most) = amount_in(&typed.at_most) {
            at_most = Some(most.rounded_down(total));
        }
        if let Some(exactly) = amount_in(&typed.exactly) {
            at_least = at_least.max(Some(self.minimum(name, exactly, total, "edges")));
            at_most = Some(exactly.rounded_up(total).min(at_most.unwrap_or(u64::MAX)));
        }
        ColorRequirement {
            name: name.to_owned(),
            index,
            at_least,
            at_most,
        }
    }

    /// `wanted` as a number, where the whole graph `has` so many of the `unit`.
    fn minimum(&mut self, what: &str, wanted: Amount, has: u64, unit: &str) -> u64 {
        // A percentage of nothing would round to a minimum that any group meets.
        let least = wanted.rounded_up(has).max(u64::from(!wanted.is_zero()));
        if least <= has {
            return least;
        }
        let of = if matches!(wanted, Amount::Share(_)) {
            " of its"
        } else {
            ""
        };
        let problem = format!("{what} needs {wanted}{of} {unit} but the graph has {has}");
        match self.shortfall {
            OnShortfall::Report => {
                self.obstacles.push(problem);
                least
            }
            OnShortfall::Relax => {
                self.warnings.add(format!(
                    "{problem}, so the minimum was lowered from {wanted} to {has}"
                ));
                has
            }
        }
    }

    fn note_contradictions(&mut self, requirements: &Requirements) {
        for color in requirements.by_color(&self.catalog.colors) {
            let least = color.at_least.unwrap_or(0);
            (self.obstacles).extend(edges_contradiction(&color.name, least, color.at_most));
        }
        let of_nodes = nodes_contradiction(requirements.min_nodes, requirements.max_nodes);
        self.obstacles.extend(of_nodes);
    }
}

fn edges_contradiction(color: &str, least: u64, most: Option<u64>) -> Option<String> {
    let most = most.filter(|&most| most < least)?;
    Some(format!(
        "{color} needs at least {least} edges and at most {most}"
    ))
}

fn nodes_contradiction(least: u64, most: Option<u64>) -> Option<String> {
    let most = most.filter(|&most| most < least)?;
    Some(format!(
        "the group needs at least {least} nodes and at most {most}"
    ))
}

fn no_edges(name: &str, catalog: &Catalog) -> String {
    let present = catalog
        .colors
        .iter()
        .zip(&catalog.totals.colors)
        .filter(|&(_, &edges)| edges > 0);
    match nearest(name, present.map(|(name, _)| name.as_str()), NEAREST_COLORS).join(", ") {
        nearest if nearest.is_empty() => format!("color {name} has no edges, nor has any other"),
        nearest => {
            format!("color {name} has no edges. The nearest names that have some are {nearest}")
        }
    }
}
