//! A group around each seed of a stored graph.
//!
//! Finding a neighborhood needs the links of a few nodes, but which ones shows only on the way. So the search runs on the
//! links that have been loaded so far, and notes the nodes whose links it misses. One pass then loads those for a whole
//! batch of seeds, and the search runs again. Once it misses nothing, its result is the one that a graph in memory gives.

use std::cell::RefCell;

use foldhash::HashMap;
use rayon::prelude::*;

use super::room::Room;
use crate::error::Result;
use crate::graph::{Count, Links, Node, NodeSet, Slab, StoredGraph, Tally};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::leads::{LinkSource, RandomWalk, group_around};
use crate::solve::limits::{LeftOut, Limits};
use crate::solve::requirements::Requirements;

/// A batch starts with this many seeds, and is halved until its links fit. More would save next to no passes.
const MOST_SEEDS_AT_ONCE: usize = 4096;
/// Each round reaches one step further, so only a neighborhood that lies along a long chain needs more.
const MOST_ROUNDS: usize = 256;
/// A loaded link has its other end and its weight. The neighborhoods' pairs then take as much again, and so does the
/// search in them.
const BYTES_PER_LINK: u64 = 36;
const BYTES_PER_LOADED_NODE: u64 = 200;

/// One result for each of the `seeds`, as [`crate::solve::leads::around_seeds`] gives them.
pub fn around_seeds(
    graph: &StoredGraph,
    room: Room,
    requirements: &Requirements,
    count: Count,
    (seeds, reach): (&[Node], usize),
    limits: &Limits,
    on_done: &(dyn Fn() + Sync),
) -> Result<Vec<std::result::Result<Answer, NoAnswer>>> {
    let mut results = Vec::new();
    let mut batch_size = MOST_SEEDS_AT_ONCE;
    while results.len() < seeds.len() && (results.is_empty() || !limits.time_is_up()) {
        let batch = &seeds[results.len()..seeds.len().min(results.len() + batch_size)];
        let mut loaded = LoadedLinks::new(graph);
        let Some(neighborhoods) = loaded.neighborhoods(batch, reach, room)? else {
            batch_size = batch.len() / 2;
            continue;
        };
        let most_pairs = loaded.links;
        drop(loaded);
        let sets: Vec<&[Node]> = neighborhoods.iter().map(|near| &near.nodes[..]).collect();
        let part = graph.load_inside(&sets, most_pairs)?;

        let first_of_batch = results.len();
        let solve = |(number, (&seed, near)): (usize, (&Node, &Neighborhood))| {
            if first_of_batch + number > 0 && limits.time_is_up() {
                return Err(NoAnswer::OutOfTime);
            }
            let subgraph = part.graph.induced(&part.positions(&near.nodes));
            let found = group_around(seed, &near.nodes, &subgraph, requirements, count, limits);
            on_done();
            if near.is_complete {
                return found;
            }
            limits.leave_out(LeftOut::Reach);
            found.map_err(|_| NoAnswer::NotFound)
        };
        let tasks = batch.par_iter().zip(&neighborhoods).enumerate();
        results.par_extend(tasks.map(solve));
    }
    results.resize(seeds.len(), Err(NoAnswer::OutOfTime));
    Ok(results)
}

#[derive(Clone, Default)]
struct Neighborhood {
    /// Sorted and connected.
    nodes: Vec<Node>,
    /// False if the search had to do without some nodes' links.
    is_complete: bool,
}

/// The links of some nodes.
struct LoadedLinks<'a> {
    graph: &'a StoredGraph,
    /// Each node's partners, and the weights of its links to them.
    by_node: HashMap<Node, (Vec<Node>, Vec<u64>)>,
    links: u64,
}

/// One search's view of the loaded links. A node whose links are missing seems to have none.
struct View<'a> {
    loaded: &'a LoadedLinks<'a>,
    missed: RefCell<Vec<Node>>,
}

impl<'a> LoadedLinks<'a> {
    fn new(graph: &'a StoredGraph) -> Self {
        Self {
            graph,
            by_node: HashMap::default(),
            links: 0,
        }
    }

    /// `None` if several seeds need more links than fit. A single seed then gets the neighborhood that it can have.
    fn neighborhoods(
        &mut self,
        seeds: &[Node],
        reach: usize,
        room: Room,
    ) -> Result<Option<Vec<Neighborhood>>> {
        let mut neighborhoods = vec![Neighborhood::default(); seeds.len()];
        for _ in 0..MOST_ROUNDS {
            let unfinished = seeds.par_iter().zip(&mut neighborhoods);
            let mut missed: Vec<Node> = unfinished
                .filter(|(_, near)| !near.is_complete)
                .flat_map_iter(|(&seed, near)| self.search(seed, reach, near))
                .collect();
            if missed.is_empty() {
                return Ok(Some(neighborhoods));
            }
            missed.sort_unstable();
            missed.dedup();
            if !self.load_if_there_is_room(&missed, room)? {
                if seeds.len() > 1 {
                    return Ok(None);
                }
                break;
            }
        }
        for (&seed, near) in seeds.iter().zip(&mut neighborhoods) {
            if !near.is_complete {
                let view = self.view();
                near.nodes = RandomWalk::new(&view, seed, reach).nearest(&view);
            }
        }
        Ok(Some(neighborhoods))
    }

    fn view(&self) -> View<'_> {
        View {
            loaded: self,
            missed: RefCell::default(),
        }
    }

    /// Completes the neighborhood, or else returns the nodes whose links were missed.
    fn search(&self, seed: Node, reach: usize, near: &mut Neighborhood) -> Vec<Node> {
        let view = self.view();
        let walk = RandomWalk::new(&view, seed, reach);
        // After a walk that missed links, the wrong nodes would seem nearest, and be loaded in vain.
        if view.missed.borrow().is_empty() {
            near.nodes = walk.nearest(&view);
            near.is_complete = view.missed.borrow().is_empty();
        }
        let mut missed = view.missed.into_inner();
        missed.sort_unstable();
        missed.dedup();
        missed
    }

    /// Returns whether there was room.
    fn load_if_there_is_room(&mut self, nodes: &[Node], room: Room) -> Result<bool> {
        let graph = self.graph;
        let new_links: usize = nodes.iter().map(|&node| graph.link_count(node)).sum();
        let links = self.links + new_links as u64;
        let loaded_nodes = (self.by_node.len() + nodes.len()) as u64;
        if BYTES_PER_LINK * links + BYTES_PER_LOADED_NODE * loaded_nodes > room.bytes {
            return Ok(false);
        }
        let wanted = NodeSet::new(graph.len(), nodes);
        let copy_links = |copies: &mut Vec<_>, slab: &Slab, _: &mut [()]| {
            for node in wanted.among(slab.nodes()) {
                let links = slab.links(node).map(|link| (link.node, link.weight));
                copies.push((node, links.unzip()));
            }
        };
        let copies = graph.pass(&wanted, &mut [], Vec::new, copy_links)?;
        self.by_node.extend(copies.into_iter().flatten());
        self.links = links;
        Ok(true)
    }
}

impl LinkSource for View<'_> {
    fn links(&self, node: Node) -> Links<'_> {
        let Some((partners, weights)) = self.loaded.by_node.get(&node) else {
            self.missed.borrow_mut().push(node);
            return Links::without_kinds(&[], &[]);
        };
        Links::without_kinds(partners, weights)
    }

    fn link_count(&self, node: Node) -> usize {
        self.loaded.graph.link_count(node)
    }

    fn degrees(&self) -> &[u64] {
        self.loaded.graph.degrees()
    }

    fn totals(&self) -> &Tally {
        self.loaded.graph.totals()
    }
}
