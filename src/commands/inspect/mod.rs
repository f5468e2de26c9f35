//! `huedense inspect`: each color's edges in the whole graph and in the plain densest subgraph (the paper's Q3).

mod next_command;
mod ranges;

use std::cmp::Reverse;

use serde::Serialize;

use crate::error::Result;
use crate::graph::{Catalog, Count, Node, Tally};
use crate::job::{Expectations, Job, Outputs, TypedRequirements};
use crate::output::claim::{Claim, rounding_warning};
use crate::output::{ColorList, GraphSummary, Group, GroupSummary, InputSummary};
use crate::solve::{Algorithm, Limits, Method, Requirements};
use crate::stage::{self, Loaded, Stage, read_graph};
use crate::warnings::Warnings;

const TOP_NODES: usize = 10;
/// A hub touches at least this share of the densest subgraph's edges.
const HUB_SHARE: f64 = 0.2;
/// In a small clique every node does that, so a hub must also have this many times the mean degree.
const HUB_OVER_MEAN: f64 = 2.5;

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
    /// Ranges that this input passes, and that broken input would not.
    pub expect: Expectations,
    /// A shell command that lists leads in this data, unless the graph has no edges.
    pub next_command: Option<String>,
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
        requirements: TypedRequirements::default(),
        outputs: Outputs::default(),
        groups: 1,
        seeds: None,
        method,
        ..job.clone()
    };
    let stage = Stage::open(job, warnings)?;
    let graph = read_graph(&stage, &[method.algorithm])?.graph;
    let catalog = &graph.catalog;

    stage.progress.start("solving");
    let requirements = Requirements::none(catalog.colors.len());
    let limits = Limits::with_time(job.time_limit);
    let found = stage::solve(&stage, &graph, None, &requirements, method, &limits)?;
    let answers = found.into_iter().flatten().collect();
    let densest = Group::recount_all(graph.graph.pairs(), catalog, &requirements, answers)?.pop();
    if let Some(group) = &densest {
        warn_of_hub(group, catalog, warnings)?;
        if let Some(error) = Claim::new(&group.answer, catalog).rounding_error {
            warnings.add(rounding_warning("the densest subgraph", error));
        }
    }

    let densest = densest.as_ref();
    let colors = ColorList::new(catalog, &requirements);
    Ok(Inspection {
        status: if densest.is_some() { "ok" } else { "empty" },
        count: method.count,
        warnings: warnings.all(),
        input: stage.input_summary(catalog),
        graph: GraphSummary::new(catalog),
        densest: densest
            .map(|group| GroupSummary::new(1, group, catalog, &colors, method.beta))
            .transpose()?,
        colors: color_shares(catalog, densest),
        top_nodes: top_nodes(&graph, densest)?,
        expect: ranges::propose(catalog),
        next_command: densest.map(|group| {
            next_command::suggest(
                job,
                &catalog.totals,
                &stage.rules.variables,
                &group.answer.tally,
            )
        }),
    })
}

fn color_shares(catalog: &Catalog, densest: Option<&Group>) -> Vec<ColorShare> {
    let nothing = Tally::empty(catalog.colors.len());
    let inside = densest.map_or(&nothing, |group| &group.answer.tally);
    let share =
        |tally: &Tally, color: usize| tally.colors[color] as f64 / tally.edges.max(1) as f64;
    let mut shares = Vec::new();
    for (color, name) in catalog.colors.iter().enumerate() {
        shares.push(ColorShare {
            color: name.clone(),
            graph_edges: catalog.totals.colors[color],
            graph_share: share(&catalog.totals, color),
            densest_edges: inside.colors[color],
            densest_share: share(inside, color),
        });
    }
    shares
}

fn top_nodes(graph: &Loaded, densest: Option<&Group>) -> Result<Vec<TopNode>> {
    let catalog = &graph.catalog;
    let degrees = graph.graph.degrees();
    let mut nodes: Vec<Node> = (0..catalog.ids.len() as Node).collect();
    nodes.sort_unstable_by_key(|&node| (Reverse(degrees[node as usize]), node));
    nodes.truncate(TOP_NODES);
    let mut top = Vec::new();
    for (label, &node) in catalog
        .ids
        .labels(nodes.iter().copied())?
        .into_iter()
        .zip(&nodes)
    {
        top.push(TopNode {
            node: label,
            side: catalog.ids.side(node),
            degree: catalog.real(degrees[node as usize]),
            in_densest: densest
                .is_some_and(|group| group.answer.members.binary_search(&node).is_ok()),
        });
    }
    Ok(top)
}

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
    let mean_share = 2.0 / tally.nodes as f64;
    if share >= HUB_SHARE && share >= HUB_OVER_MEAN * mean_share {
        warnings.add(format!(
            "node {} is a hub: it touches {:.0}% of the densest subgraph's {}. If it is an exchange, a bank or a placeholder, leave it out in the rules",
            catalog.ids.labels([node])?.concat(),
            100.0 * share,
            if catalog.scale.is_some() { "weight" } else { "edges" },
        ));
    }
    Ok(())
}
