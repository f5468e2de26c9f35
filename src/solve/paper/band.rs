//! Peels the nodes between two cores of a graph in order.
//!
//! While any node of the band is left, some node of the band has a lower degree than all nodes of the higher core. So the
//! band's order depends only on its nodes' degrees at the start, and on the pairs within the band. Those pairs are few,
//! and a copy of them stays in the cache.

use rayon::prelude::*;

use super::degree::Degree;
use super::peel::{Part, Whole, peel_in_order};
use crate::allocator::filled;
use crate::graph::{Link, Multigraph, Node, RankedSet, prefetch, sifted};

/// `memory::sizes` allows for wide links. A graph with narrow links leaves enough of that to copy one link in this many.
const NARROW_LINKS_PER_COPIED_LINK: u64 = 4;
/// A band with more than one in this many of the graph's nodes gains too little from a copy.
const LEAST_NODES_PER_COPIED_NODE: usize = 2;
/// Enough to outweigh waking a thread.
const NODES_PER_TASK: usize = 1 << 17;

pub struct Band<D> {
    /// Sorted.
    pub nodes: Vec<Node>,
    /// Each node's degree within the band and the higher core.
    pub degrees: Vec<D>,
}

impl<D: Degree> Band<D> {
    pub fn whole(graph: &Multigraph) -> Self {
        Self {
            nodes: graph.par_nodes().collect(),
            degrees: graph.degrees().par_iter().copied().map(D::narrow).collect(),
        }
    }

    /// A `filter_map` on all threads. `pick` gets a node and its degree, and returns a value and whether to keep it.
    pub fn sift<T: Copy + Default + Send>(
        &self,
        pick: impl Fn(Node, D) -> (T, bool) + Sync,
    ) -> Vec<T> {
        let tasks =
            (self.nodes.par_chunks(NODES_PER_TASK)).zip(self.degrees.par_chunks(NODES_PER_TASK));
        let of_task = |(nodes, degrees): (&[Node], &[D])| {
            sifted(
                nodes
                    .iter()
                    .zip(degrees)
                    .map(|(&node, &degree)| pick(node, degree)),
            )
        };
        tasks.map(of_task).collect::<Vec<_>>().concat()
    }

    /// A degree for each of the graph's nodes, which is [`Degree::GONE`] outside the band.
    pub fn degrees_in(&self, graph: &Multigraph) -> Vec<D> {
        let mut degrees = filled(D::GONE, graph.len());
        for (&node, &degree) in self.nodes.iter().zip(&self.degrees) {
            degrees[node as usize] = degree;
        }
        degrees
    }
}

impl Band<u64> {
    pub fn narrowed<D: Degree>(self) -> Band<D> {
        Band {
            nodes: self.nodes,
            degrees: self.degrees.into_iter().map(D::narrow).collect(),
        }
    }
}

pub fn is_worth_copying(nodes: usize, graph: &Multigraph) -> bool {
    nodes <= graph.len() / LEAST_NODES_PER_COPIED_NODE
}

/// A band, and the part of the peeling's arrays that it fills.
struct Task<'a, D> {
    band: Band<D>,
    order: &'a mut [Node],
    loads: &'a mut [u64],
}

/// The links within a band, whose nodes are numbered by their positions.
struct Inner<D> {
    /// Where each node's links start, and where the last one's end.
    starts: Vec<u32>,
    links: Vec<(Node, D)>,
}

/// Appends the nodes of the `bands` to the `order` in which they leave, and their `loads`.
pub fn peel_bands<'a, D: Degree>(
    graph: &Multigraph,
    value: &(impl Fn(Link) -> u64 + Sync),
    bands: Vec<Band<D>>,
    may_copy: bool,
    order: &'a mut Vec<Node>,
    loads: &'a mut Vec<u64>,
) {
    let first = order.len();
    let nodes: usize = bands.iter().map(|band| band.nodes.len()).sum();
    order.resize(first + nodes, 0);
    loads.resize(first + nodes, 0);
    let (mut order, mut loads) = (&mut order[first..], &mut loads[first..]);
    let mut tasks = Vec::new();
    for band in bands.into_iter().filter(|band| !band.nodes.is_empty()) {
        tasks.push(Task {
            order: order.split_off_mut(..band.nodes.len()).unwrap_or_default(),
            loads: loads.split_off_mut(..band.nodes.len()).unwrap_or_default(),
            band,
        });
    }

    let at_once = tasks.len().clamp(1, rayon::current_num_threads()) as u64;
    let most_links = (most_copied_links(graph) / at_once).min(u32::MAX.into()) as usize;
    let peel_if_small = |task: Task<'a, D>| {
        let copy = may_copy.then(|| Inner::new(graph, value, &task.band.nodes, most_links));
        let Some(copy) = copy.flatten() else {
            return Some(task);
        };
        task.peel_copy(copy);
        None
    };
    let tasks = tasks.into_par_iter().with_max_len(1);
    let too_large: Vec<Task<D>> = tasks.filter_map(peel_if_small).collect();
    // One at a time, since each takes an array over all nodes.
    for task in too_large {
        task.peel_in_place(graph, value);
    }
}

/// The links that all copies together may hold. A graph with wide links has only the spare bytes of its nodes for them.
fn most_copied_links(graph: &Multigraph) -> u64 {
    if graph.has_narrow_links() {
        2 * graph.totals().pairs / NARROW_LINKS_PER_COPIED_LINK
    } else {
        graph.totals().nodes
    }
}

impl<D: Degree> Task<'_, D> {
    fn peel_copy(self, copy: Inner<D>) {
        let mut next = 0;
        peel_in_order(copy, self.band.degrees, |position, load| {
            self.order[next] = position;
            self.loads[next] = load;
            next += 1;
        });
        for position in self.order {
            *position = self.band.nodes[*position as usize];
        }
    }

    fn peel_in_place(self, graph: &Multigraph, value: impl Fn(Link) -> u64) {
        let degrees = self.band.degrees_in(graph);
        drop(self.band);
        let mut next = 0;
        peel_in_order(Whole { graph, value }, degrees, |node, load| {
            self.order[next] = node;
            self.loads[next] = load;
            next += 1;
        });
    }
}

impl<D: Degree> Inner<D> {
    /// `None` if the `nodes` or their links are too many.
    fn new(
        graph: &Multigraph,
        value: &impl Fn(Link) -> u64,
        nodes: &[Node],
        most_links: usize,
    ) -> Option<Self> {
        if !is_worth_copying(nodes.len(), graph) {
            return None;
        }
        let members = RankedSet::new(graph.len(), nodes);
        let mut starts = Vec::with_capacity(nodes.len() + 1);
        // Only the part that is written takes memory.
        let mut links = Vec::with_capacity(most_links);
        for (at, &node) in nodes.iter().enumerate() {
            if links.len() + graph.links(node).len().min(nodes.len()) > most_links {
                return None;
            }
            graph.prefetch_ahead(nodes, at);
            starts.push(links.len() as u32);
            let is_member = |link: Link| members.contains(link.node);
            graph.links(node).sift(is_member, |link| {
                links.push((link.node, D::narrow(value(link))))
            });
        }
        starts.push(links.len() as u32);
        for (other, _) in &mut links {
            *other = members.position(*other);
        }
        Some(Self { starts, links })
    }
}

impl<D: Degree> Part for Inner<D> {
    #[inline(always)]
    fn links(&self, node: Node) -> impl ExactSizeIterator<Item = (Node, u64)> {
        let span = self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize;
        self.links[span]
            .iter()
            .map(|&(other, value)| (other, value.into()))
    }

    fn prefetch_span(&self, node: Node) {
        prefetch(&self.starts, node as usize);
    }

    fn prefetch_links(&self, node: Node) {
        prefetch(&self.links, self.starts[node as usize] as usize);
    }
}
