//! The requirements as the job states them, and as numbers once the graph is known.

use std::collections::BTreeMap;

use super::Amount;
use crate::graph::Catalog;
use crate::solve::Requirements;
use crate::text::nearest;
use crate::warnings::Warnings;

/// Stands for every color that is not named.
pub const EVERY_COLOR: &str = "*";

#[derive(Clone, Debug, Default)]
pub struct Wishes {
    pub at_least: BTreeMap<String, Amount>,
    pub at_most: BTreeMap<String, Amount>,
    pub exactly: BTreeMap<String, Amount>,
    pub min_edges: u64,
    pub min_nodes: u64,
    pub max_nodes: Option<u64>,
}

/// The requirement in force on one color.
#[derive(Clone, Debug)]
pub struct ColorRange {
    pub name: String,
    /// Its place among the graph's colors, unless only a requirement names it.
    pub index: Option<usize>,
    pub at_least: Option<u64>,
    pub at_most: Option<u64>,
}

pub struct Resolved {
    pub needs: Requirements,
    /// Sorted by name.
    pub colors: Vec<ColorRange>,
    /// Why no group can meet the requirements, if counting shows it.
    pub obstacles: Vec<String>,
}

impl Wishes {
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

    /// The first key that sets an upper limit.
    pub fn first_cap(&self) -> Option<&'static str> {
        let caps = [
            ("at_most", !self.at_most.is_empty()),
            ("exactly", !self.exactly.is_empty()),
            ("max_nodes", self.max_nodes.is_some()),
        ];
        caps.into_iter()
            .find_map(|(key, is_set)| is_set.then_some(key))
    }

    /// The first key that sets any requirement.
    pub fn first_requirement(&self) -> Option<&'static str> {
        let minimums = [
            ("at_least", !self.at_least.is_empty()),
            ("min_edges", self.min_edges > 0),
            ("min_nodes", self.min_nodes > 0),
        ];
        minimums
            .into_iter()
            .find_map(|(key, is_set)| is_set.then_some(key))
            .or(self.first_cap())
    }

    /// With `relax`, a minimum that the graph cannot meet is lowered to what the graph has.
    pub fn resolve(&self, catalog: &Catalog, relax: bool, warnings: &Warnings) -> Resolved {
        let mut obstacles = Vec::new();
        let mut within_reach = |what: &str, wanted: Amount, has: u64, unit: &str| {
            // A percentage of nothing would round to a minimum that any group meets.
            let least = wanted.rounded_up(has).max(u64::from(!wanted.is_zero()));
            let of = if matches!(wanted, Amount::Share(_)) {
                " of its"
            } else {
                ""
            };
            let shortfall = format!("{what} needs {wanted}{of} {unit} but the graph has {has}");
            match (least > has, relax) {
                (true, true) => warnings.add(format!(
                    "{shortfall}, so the minimum was lowered from {wanted} to {has}"
                )),
                (true, false) => obstacles.push(shortfall),
                (false, _) => {}
            }
            if relax { least.min(has) } else { least }
        };

        let mut names: Vec<&str> = catalog
            .colors
            .iter()
            .map(String::as_str)
            .chain(self.named_colors())
            .collect();
        names.sort_unstable();
        names.dedup();
        let mut needs = Requirements::none(catalog.colors.len());
        let mut colors = Vec::new();
        for name in names {
            let index = catalog
                .colors
                .binary_search_by(|color| color.as_str().cmp(name))
                .ok();
            let total = index.map_or(0, |index| catalog.totals.colors[index]);
            let wish = |table: &BTreeMap<String, Amount>| {
                let is_other = index.is_some() && !self.exactly.contains_key(name);
                table
                    .get(name)
                    .or_else(|| table.get(EVERY_COLOR).filter(|_| is_other))
                    .copied()
            };
            let (least, most, exactly) = (
                wish(&self.at_least),
                wish(&self.at_most),
                wish(&self.exactly),
            );
            if total == 0 && self.named_colors().any(|named| named == name) {
                warnings.add(no_edges(name, catalog));
            }
            let at_least = least
                .into_iter()
                .chain(exactly)
                .map(|least| within_reach(name, least, total, "edges"))
                .max();
            let at_most = most
                .map(|most| most.rounded_down(total))
                .into_iter()
                .chain(exactly.map(|edges| edges.rounded_up(total)))
                .min();
            if let Some(index) = index {
                (needs.at_least[index], needs.at_most[index]) = (at_least, at_most);
            }
            colors.push(ColorRange {
                name: name.to_owned(),
                index,
                at_least,
                at_most,
            });
        }
        for table in [&self.at_least, &self.exactly]
            .into_iter()
            .filter(|_| catalog.colors.is_empty())
        {
            table
                .get(EVERY_COLOR)
                .map(|&least| within_reach("every color (*)", least, 0, "edges"));
        }
        needs.min_edges = within_reach(
            "min_edges",
            Amount::Edges(self.min_edges),
            catalog.totals.edges,
            "edges",
        );
        needs.min_nodes = within_reach(
            "min_nodes",
            Amount::Edges(self.min_nodes),
            catalog.totals.nodes,
            "nodes",
        );
        needs.max_nodes = self.max_nodes;

        let ranges = colors.iter().filter_map(|color| {
            Some((
                color.name.as_str(),
                color.at_least?,
                color.at_most?,
                "edges",
            ))
        });
        let size = needs
            .max_nodes
            .map(|most| ("the group", needs.min_nodes, most, "nodes"));
        for (what, least, most, unit) in ranges
            .chain(size)
            .filter(|(_, least, most, _)| least > most)
        {
            obstacles.push(format!(
                "{what} needs at least {least} {unit} and at most {most}"
            ));
        }
        Resolved {
            needs,
            colors,
            obstacles,
        }
    }
}

fn no_edges(name: &str, catalog: &Catalog) -> String {
    let present = catalog
        .colors
        .iter()
        .zip(&catalog.totals.colors)
        .filter(|&(_, &edges)| edges > 0);
    match nearest(name, present.map(|(name, _)| name.as_str()), 3).join(", ") {
        nearest if nearest.is_empty() => format!("color {name} has no edges, nor has any other"),
        nearest => {
            format!("color {name} has no edges. The nearest names that have some are {nearest}")
        }
    }
}
