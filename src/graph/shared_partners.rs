//! Multiplies each pair's weight by `1 + ln(1 + shared)`, where `shared` counts the partners that its two ends have in
//! common.
//!
//! Each pair is counted at the end that has more partners. That end marks its own partners, and the other end's are
//! looked up among the marks. The work is the `sum over pairs of the lower degree` (Chiba and Nishizeki, 1985). No path
//! of two is stored, so the memory is a weight for each link, and a bit for each node on each thread.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use arrow::array::make_comparator;
use arrow::compute::SortOptions;
use rayon::prelude::*;

use super::catalog::{Catalog, NodeIds};
use super::link::Link;
use super::multigraph::Multigraph;
use super::nodes::{Node, NodeSet};
use super::weight::{ExactWeights, Narrower, RowWeights, Sums};
use crate::error::{Result, failed};

/// The graph in which partners are counted. It has every pair of the graph that is weighted, and may have more.
struct Partners<'a> {
    graph: &'a Multigraph,
    /// For each node of the weighted graph, the same node in this graph, and its number of partners.
    nodes: Vec<(Node, u32)>,
}

/// One thread's marks, and its statistics of the new weights.
struct Counter {
    marks: NodeSet,
    weights: RowWeights,
    most_shared: u32,
}

/// Partners count in `wider` if it is given, and otherwise in the `graph` itself. It updates the `catalog`.
pub fn weigh_by_shared_partners(
    graph: Multigraph,
    catalog: &mut Catalog,
    wider: Option<(Multigraph, NodeIds)>,
) -> Result<Multigraph> {
    let partners = match &wider {
        Some((wider, ids)) => Partners::new(wider, nodes_among(&catalog.ids, ids)?),
        None => Partners::new(&graph, graph.nodes().collect()),
    };
    let handles: Vec<AtomicU64> = (0..graph.link_places())
        .map(|_| AtomicU64::new(0))
        .collect();
    let new_counter = || Counter {
        marks: NodeSet::new(partners.graph.len(), &[]),
        weights: RowWeights::default(),
        most_shared: 0,
    };
    let (weights, most_shared) = (graph.par_nodes())
        .try_fold(new_counter, |mut counter, node| {
            counter.weigh_pairs_of(node, &graph, &partners, &handles)?;
            Result::Ok(counter)
        })
        .map(|counter| counter.map(|counter| (counter.weights, counter.most_shared)))
        .try_reduce(
            Default::default,
            |(mut weights, most), (other_weights, other_most)| {
                weights.add(other_weights)?;
                Ok((weights, most.max(other_most)))
            },
        )?;
    drop(partners);
    drop(wider);

    let exact = ExactWeights {
        handles: handles.into_iter().map(AtomicU64::into_inner).collect(),
        sums: Sums(Vec::new()),
    };
    let mut slab = graph.into_unweighted_slab();
    let scale = Narrower::new(weights).narrow_whole(&mut slab, exact);
    catalog.scale = Some(match catalog.scale {
        Some(earlier) => scale.on_top_of(earlier, factor(most_shared)),
        None => scale,
    });
    let graph = Multigraph::from_slab(slab, catalog.colors.len());
    catalog.totals = graph.totals().clone();
    Ok(graph)
}

fn factor(shared: u32) -> f64 {
    1.0 + f64::from(shared).ln_1p()
}

/// The node among the `wider` ids that each of the `ids` is. Both are sorted, so one walk finds all.
fn nodes_among(ids: &NodeIds, wider: &NodeIds) -> Result<Vec<Node>> {
    let compare = make_comparator(&ids.keys, &wider.keys, SortOptions::default())?;
    let mut candidates = 0..wider.len();
    let find = |node: usize| {
        let same = candidates.find(|&candidate| compare(node, candidate).is_eq());
        same.map(|same| same as Node)
            .ok_or_else(|| failed!("internal error: a node has no partners"))
    };
    (0..ids.len()).map(find).collect()
}

impl<'a> Partners<'a> {
    fn new(graph: &'a Multigraph, nodes: Vec<Node>) -> Self {
        let with_count = |node: Node| (node, graph.links(node).len() as u32);
        Self {
            graph,
            nodes: nodes.into_iter().map(with_count).collect(),
        }
    }

    fn node(&self, node: Node) -> Node {
        self.nodes[node as usize].0
    }

    /// A pair is counted at its end of higher rank.
    fn rank(&self, node: Node) -> (u32, Node) {
        (self.nodes[node as usize].1, node)
    }
}

impl Counter {
    /// Sets the `handles` of both links of each pair that is counted at this `node`.
    fn weigh_pairs_of(
        &mut self,
        node: Node,
        graph: &Multigraph,
        partners: &Partners,
        handles: &[AtomicU64],
    ) -> Result<()> {
        let mut pairs: Vec<(usize, Link)> = graph.span(node).zip(graph.links(node)).collect();
        pairs.retain(|(_, link)| partners.rank(link.node) < partners.rank(node));
        if pairs.is_empty() {
            return Ok(());
        }
        let others: Vec<Node> = pairs.iter().map(|(_, link)| link.node).collect();
        let others_as_partners: Vec<Node> =
            others.iter().map(|&other| partners.node(other)).collect();
        (partners.graph).prefetch_first(&others_as_partners);
        graph.prefetch_first(&others);

        let marks = &mut self.marks;
        (partners.graph).for_each_neighbor(partners.node(node), |partner| {
            marks.insert(partner);
        });
        for (at, &(place, link)) in pairs.iter().enumerate() {
            (partners.graph).prefetch_ahead(&others_as_partners, at);
            graph.prefetch_ahead(&others, at);
            let mut shared = 0;
            (partners.graph).for_each_neighbor(others_as_partners[at], |partner| {
                shared += u32::from(marks.contains(partner));
            });
            self.most_shared = self.most_shared.max(shared);
            let weight = (self.weights).add_row(Some(link.weight as f64 * factor(shared)))?;
            for place in [place, graph.place_of_link(link.node, node)] {
                handles[place].store(weight.to_bits(), Relaxed);
            }
        }
        (partners.graph).for_each_neighbor(partners.node(node), |partner| {
            marks.remove_all(&[partner]);
        });
        Ok(())
    }
}
