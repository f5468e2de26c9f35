//! Each color's edges in the whole graph and in the plain densest subgraph (the paper's Q3).

use std::cmp::Reverse;

use serde::Serialize;

use crate::error::Result;
use crate::graph::{Catalog, Count, Node, Tally};
use crate::job::{Job, Wishes};
use crate::output::claim::{Claim, rounding_warning};
use crate::output::{GraphSummary, Group, GroupSummary, InputSummary};
use crate::solve::{Algorithm, Deadline, Method, Requirements};
use crate::stage::{Loaded, Seconds, Stage};
use crate::warnings::Warnings;

const TOP_NODES: usize = 10;

#[derive(Serialize)]
pub struct Inspection {
    status: &'static str,
    count: Count,
    warnings: Vec<String>,
    pub input: InputSummary,
    pub graph: GraphSummary,
    pub densest: Option<GroupSummary>,
    pub colors: Vec<ColorShare>,
    pub top_nodes: Vec<TopNode>,
}

/// Shares are of all edges, from 0 to 1.
#[derive(Serialize)]
pub struct ColorShare {
    pub color: String,
    pub graph_edges: u64,
    pub graph_share: f64,
    pub densest_edges: u64,
    pub densest_share: f64,
}

#[derive(Serialize)]
pub struct TopNode {
    pub node: String,
    pub side: Option<&'static str>,
    /// In the whole graph. With a `weight` column, this sums weights.
    pub degree: f64,
    pub in_densest: bool,
}

pub fn inspect(job: &Job, warnings: &Warnings) -> Result<Inspection> {
    let method = Method {
        algorithm: Algorithm::Refine,
        ..job.method
    };
    let job = &Job {
        wishes: Wishes::default(),
        outputs: Default::default(),
        groups: 1,
        method,
        ..job.clone()
    };
    let stage = Stage::open(job, warnings)?;
    let graph = Loaded::read(&stage, &[method.algorithm], None, &mut Seconds::default())?;
    let catalog = graph.catalog();

    stage.progress.start("solving");
    let needs = Requirements::none(catalog.colors.len());
    let (answers, _) = graph.solve(&stage, &needs, method, 1, &Deadline::after(job.time_limit))?;
    let densest = Group::recount_all(graph.pairs(), catalog, &needs, answers)?.pop();
    if let Some(group) = &densest {
        warn_of_hub(group, catalog, warnings)?;
        if let Some(error) = Claim::new(&group.answer, catalog).rounding_error {
            warnings.add(rounding_warning("the densest subgraph", error));
        }
    }

    let inside = densest.as_ref().map(|group| &group.answer.tally);
    let color = |(color, name): (usize, &String)| {
        let count = |tally: &Tally| {
            (
                tally.colors[color],
                tally.colors[color] as f64 / tally.edges.max(1) as f64,
            )
        };
        let ((graph_edges, graph_share), (densest_edges, densest_share)) =
            (count(&catalog.totals), inside.map_or((0, 0.0), count));
        ColorShare {
            color: name.clone(),
            graph_edges,
            graph_share,
            densest_edges,
            densest_share,
        }
    };
    let mut top: Vec<Node> = (0..catalog.ids.len() as Node).collect();
    top.sort_unstable_by_key(|&node| (Reverse(graph.degrees()[node as usize]), node));
    top.truncate(TOP_NODES);
    let top_node = |(label, &node): (String, &Node)| TopNode {
        node: label,
        side: catalog.ids.side(node),
        degree: catalog.real(graph.degrees()[node as usize]),
        in_densest: densest
            .as_ref()
            .is_some_and(|group| group.answer.members.binary_search(&node).is_ok()),
    };
    Ok(Inspection {
        status: if densest.is_some() { "ok" } else { "empty" },
        count: method.count,
        warnings: warnings.all(),
        input: InputSummary::new(&stage, catalog),
        graph: GraphSummary::new(catalog),
        densest: densest.as_ref().map(|group| {
            GroupSummary::new(
                1,
                group,
                catalog,
                &job.wishes.resolve(catalog, false, warnings).colors,
                method.beta,
            )
        }),
        colors: catalog.colors.iter().enumerate().map(color).collect(),
        top_nodes: catalog
            .ids
            .labels(top.iter().copied())?
            .into_iter()
            .zip(&top)
            .map(top_node)
            .collect(),
    })
}

/// In a small clique every node touches a large share, so a hub must also stand well above the mean.
fn warn_of_hub(group: &Group, catalog: &Catalog, warnings: &Warnings) -> Result<()> {
    let tally = &group.answer.tally;
    let Some((member, &node)) = group
        .members
        .iter()
        .zip(&group.answer.members)
        .max_by_key(|(member, _)| member.weight)
    else {
        return Ok(());
    };
    let share = member.weight as f64 / tally.weight as f64;
    if share >= 0.2 && share >= 2.5 * 2.0 / tally.nodes as f64 {
        warnings.add(format!(
            "node {} is a hub: it touches {:.0}% of the densest subgraph's {}. If it is an exchange, a bank or a placeholder, leave it out in the rules",
            catalog.ids.labels([node])?.concat(),
            100.0 * share,
            if catalog.scale.is_some() { "weight" } else { "edges" },
        ));
    }
    Ok(())
}
