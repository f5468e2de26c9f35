//! The rings of all centers, the densest first, as groups take nodes away.
//!
//! The queue is lazy in two ways. A center is first looked at when the groups have become so thin that its core number
//! allows a denser ring. And a ring's density is brought up to date only when its old density would beat the next group.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::finder::{Finder, TAKEN};
use crate::graph::{Multigraph, Node};
use crate::solve::candidate::Candidate;
use crate::solve::constraints::Constraints;
use crate::solve::limits::Limits;
use crate::solve::paper::Peeling;
use crate::sort::sort_key;

/// The centers that are looked at side by side, before the best of their rings raises the bar for the others.
const NEW_CENTERS_PER_BATCH: usize = 4096;
/// The same for centers whose rings may have changed. Often the first of those settles the matter.
const OLD_CENTERS_PER_BATCH: usize = 8;
/// Each finder takes 4 bytes for each node. The memory plan allows this many finders, and one more for each link that
/// the mean node has.
const FINDERS_ANYWAY: usize = 8;

/// A ring's density when it was last found, and its center.
type Entry = (i64, Reverse<Node>);

pub struct RingQueue<'a> {
    limits: &'a Limits,
    finders: Vec<Finder<'a>>,
    /// The number of each node's links, or [`TAKEN`].
    degrees: Vec<u32>,
    /// The centers that have never been looked at, each with its core number, the highest last. Every member of the
    /// densest part of a ring has a core number of at least that part's density.
    new_centers: Vec<(f32, Node)>,
    /// The centers that have been looked at, and that had a ring.
    old_centers: BinaryHeap<Entry>,
}

impl<'a> RingQueue<'a> {
    /// No ring will be asked for that is not denser than `lowest_bar`.
    pub fn new(
        graph: &'a Multigraph,
        constraints: &'a Constraints,
        peeling: &Peeling,
        lowest_bar: f64,
        limits: &'a Limits,
    ) -> Self {
        let mut new_centers = Vec::with_capacity(peeling.loads.len());
        let mut core_number = 0;
        for (&node, &load) in peeling.ranking.nodes.iter().zip(&peeling.loads).rev() {
            core_number = load.max(core_number);
            new_centers.push(((core_number as f32).next_up(), node));
        }
        let mean_links = 2 * graph.totals().pairs as usize / graph.len();
        let finders = rayon::current_num_threads().min(FINDERS_ANYWAY + mean_links);
        Self {
            limits,
            finders: (0..finders)
                .map(|_| Finder::new(graph, constraints, lowest_bar, limits))
                .collect(),
            degrees: graph
                .nodes()
                .map(|node| graph.links(node).len() as u32)
                .collect(),
            new_centers,
            old_centers: BinaryHeap::new(),
        }
    }

    /// No later ring holds these nodes.
    pub fn take(&mut self, nodes: &[Node]) {
        for &node in nodes {
            self.degrees[node as usize] = TAKEN;
        }
    }

    /// The densest ring, if it is denser than `bar`. It stays in the queue until a group takes its nodes.
    pub fn densest_above(&mut self, mut bar: f64) -> Option<Candidate> {
        let mut densest = None;
        let mut up_to_date = Vec::new();
        loop {
            let mut centers = self.old_centers_above(bar);
            if centers.is_empty() {
                centers = self.new_centers_above(bar);
            }
            if centers.is_empty() || self.limits.time_is_up() {
                break;
            }
            for (center, ring) in self.rings_of(&centers) {
                let density = ring.density().value();
                up_to_date.push((sort_key(density), Reverse(center)));
                if density > bar {
                    bar = density;
                    densest = Some(ring);
                }
            }
        }
        self.old_centers.extend(up_to_date);
        densest
    }

    fn old_centers_above(&mut self, bar: f64) -> Vec<Node> {
        let mut centers = Vec::new();
        while centers.len() < OLD_CENTERS_PER_BATCH
            && let Some(&(density, Reverse(center))) = self.old_centers.peek()
            && density > sort_key(bar)
        {
            self.old_centers.pop();
            centers.push(center);
        }
        centers
    }

    fn new_centers_above(&mut self, bar: f64) -> Vec<Node> {
        let first_above = (self.new_centers).partition_point(|&(core, _)| f64::from(core) <= bar);
        let first = first_above.max(self.new_centers.len().saturating_sub(NEW_CENTERS_PER_BATCH));
        let centers = self.new_centers.drain(first..).rev();
        centers.map(|(_, center)| center).collect()
    }

    /// In the order of the `centers`, whatever the number of threads.
    fn rings_of(&mut self, centers: &[Node]) -> Vec<(Node, Candidate)> {
        let next = AtomicUsize::new(0);
        let find_some = |finder: &mut Finder| {
            let mut rings = Vec::new();
            loop {
                let at = next.fetch_add(1, Relaxed);
                if at >= centers.len() || self.limits.time_is_up() {
                    return rings;
                }
                finder.prefetch_ahead(centers, at, &self.degrees);
                let ring = finder.ring_of(centers[at], &self.degrees);
                rings.extend(ring.map(|ring| (at, ring)));
            }
        };
        let finders = self.finders.par_iter_mut().with_max_len(1);
        let mut rings: Vec<(usize, Candidate)> = finders.flat_map_iter(find_some).collect();
        rings.sort_unstable_by_key(|&(at, _)| at);
        (rings.into_iter().map(|(at, ring)| (centers[at], ring))).collect()
    }
}
