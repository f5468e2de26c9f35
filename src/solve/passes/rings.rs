//! Ranks the nodes by the densest ring that they may be in. A ring need not be anywhere near the graph's core.
//!
//! This is the first round of [`crate::solve::rings`], for a block of centers at a time:
//!
//! 1. One pass finds the nodes that share surprisingly many partners with each center. With the center, those are the
//!    center's *kernel*.
//! 2. A second pass finds the nodes with the most links into each kernel.
//! 3. The kernel and the best of those nodes form a set whose density is known, but for the pairs outside the kernel.
//!    That density is the score of each node in the set.
//!
//! The search in memory then finds the ring itself, among the nodes of the highest scores.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::remainder::Remainder;
use super::room::Room;
use super::set_counter::SetIndex;
use crate::error::Result;
use crate::graph::{Node, NodeSet, Slab};
use crate::poison::IgnorePoison;
use crate::solve::limits::Limits;
use crate::solve::rings::{Chance, added_per_round, keep_affordable};
use crate::sort::{sort_by_key, sort_key};

/// A score, a count of partners, and a start in the index, with room for the rankings that wait beside this one.
const BYTES_PER_NODE: u64 = 24;
/// A center's own figures and the headers of its lists.
const BYTES_PER_CENTER: u64 = 128;
const BYTES_PER_CENTER_AND_THREAD: u64 = 12;
/// A partner is listed at its center, and the center in the index.
const BYTES_PER_PARTNER: u64 = 8;
/// A node of the kernel, in its list and in the index, and a node with links into the kernel.
const BYTES_PER_ADDED_NODE: u64 = 24;
/// The index counts in 32 bits, which this many bytes of partners cannot outgrow.
const MOST_BLOCK_BYTES: u64 = 16 << 30;
/// Each block costs three passes, so there are never more than this many, even if the nodes have left no room.
const MOST_BLOCKS: u64 = 1000;

/// The nodes that are in any such set, the highest score first.
pub fn rank_by_rings(
    remainder: &Remainder,
    max_nodes: usize,
    room: Room,
    limits: &Limits,
) -> Result<Vec<Node>> {
    let graph = remainder.graph;
    let search = Search {
        remainder,
        added: added_per_round(max_nodes),
        limits,
    };
    let mut partner_counts = vec![0; graph.len()];
    graph.update_nodes(&remainder.nodes, &mut partner_counts, |slab, node| {
        search.lower_partners(slab, node).count() as u32
    })?;
    let bytes_per_center = BYTES_PER_CENTER
        + BYTES_PER_CENTER_AND_THREAD * rayon::current_num_threads() as u64
        + BYTES_PER_ADDED_NODE * search.added as u64;
    let center_bytes = |center: Node| {
        bytes_per_center + BYTES_PER_PARTNER * u64::from(partner_counts[center as usize])
    };
    // With fewer partners, a center can share none that would count.
    let centers = (0..graph.len() as Node).filter(|&node| partner_counts[node as usize] >= 2);
    let all_bytes: u64 = centers.clone().map(center_bytes).sum();
    let block_bytes = (room.beside(BYTES_PER_NODE, graph.len()))
        .max(all_bytes / MOST_BLOCKS)
        .min(MOST_BLOCK_BYTES);

    let mut scores = vec![0.0; graph.len()];
    let mut centers = centers.peekable();
    while centers.peek().is_some() && !limits.time_is_up() {
        let mut block = Vec::new();
        let mut bytes = 0;
        while let Some(center) = centers.next_if(|_| bytes <= block_bytes) {
            bytes += center_bytes(center);
            block.push(center);
        }
        let kernels = search.kernels(&block)?;
        search.score(kernels, &mut scores)?;
    }
    let mut ranked: Vec<Node> = (0..graph.len() as Node).collect();
    ranked.retain(|&node| scores[node as usize] > 0.0);
    sort_by_key(&mut ranked, |&node| {
        (Reverse(sort_key(scores[node as usize].into())), node)
    });
    Ok(ranked)
}

struct Search<'a> {
    remainder: &'a Remainder<'a>,
    /// The most nodes that each of the two steps adds.
    added: usize,
    limits: &'a Limits,
}

/// The few lowest items that any thread has offered, whatever the order of the offers.
struct Lowest<T>(Mutex<BinaryHeap<T>>);

impl<T: Ord> Lowest<T> {
    fn for_each_of(sets: usize) -> Vec<Self> {
        (0..sets).map(|_| Self(Mutex::default())).collect()
    }

    fn offer(&self, item: T, most: usize) {
        let mut items = self.0.lock().ignore_poison();
        if items.len() < most {
            items.push(item);
        } else if let Some(mut highest) = items.peek_mut()
            && item < *highest
        {
            *highest = item;
        }
    }

    fn into_sorted(self) -> Vec<T> {
        self.0.into_inner().ignore_poison().into_sorted_vec()
    }
}

impl Search<'_> {
    /// A ring's center is its member of the highest rank.
    fn rank(&self, node: Node) -> (usize, Node) {
        (self.remainder.graph.link_count(node), node)
    }

    fn lower_partners(&self, slab: &Slab, center: Node) -> impl Iterator<Item = Node> {
        let may_join = move |&node: &Node| {
            self.rank(node) < self.rank(center) && self.remainder.nodes.contains(node)
        };
        slab.links(center).map(|link| link.node).filter(may_join)
    }

    /// How many of the `centers`, which are sorted with the highest rank first, have at least the rank of a `node`.
    fn centers_from(&self, centers: &[Node], node: Node) -> u32 {
        centers.partition_point(|&center| self.rank(center) >= self.rank(node)) as u32
    }

    /// The kernels of those of the `block`'s centers that have one. Each kernel starts with its center, and the center of
    /// the highest rank comes first.
    fn kernels(&self, block: &[Node]) -> Result<Vec<Vec<Node>>> {
        let graph = self.remainder.graph;
        let in_block = NodeSet::new(graph.len(), block);
        let list_partners = |listed: &mut Vec<_>, slab: &Slab, _: &mut [()]| {
            for center in in_block.among(slab.nodes()) {
                let mut partners: Vec<Node> = self.lower_partners(slab, center).collect();
                let link_count = |node| graph.link_count(node);
                let paths = keep_affordable(&mut partners, link_count, self.limits);
                partners.shrink_to_fit();
                let chance = Chance::new(graph.totals(), partners.len(), paths);
                listed.push((center, (chance, partners)));
            }
        };
        let listed = graph.pass(&in_block, &mut [], Vec::new, list_partners)?;
        let mut listed: Vec<_> = listed.into_iter().flatten().collect();
        listed.sort_unstable_by_key(|&(center, _)| Reverse(self.rank(center)));
        let (centers, (chances, partners)): (Vec<Node>, (Vec<Chance>, Vec<_>)) =
            listed.into_iter().unzip();
        let index = SetIndex::new(graph.len(), partners);

        let sharers = Lowest::for_each_of(centers.len());
        let sets_for = |node| self.centers_from(&centers, node);
        index.count_links(self.remainder, sets_for, |node, counter| {
            let as_partner = index.sets_of(node);
            let as_stranger = (counter.linked_twice.iter()).filter(|&&set| {
                centers[set as usize] != node && as_partner.binary_search(&set).is_err()
            });
            for (&set, is_partner) in (as_partner.iter().map(|set| (set, true)))
                .chain(as_stranger.map(|set| (set, false)))
            {
                let shared = counter.links_into(set).links;
                let links = graph.link_count(node) as u32;
                if let Some(surprise) = chances[set as usize].surprise(shared, links, is_partner) {
                    // The bits of a positive float sort as the float does.
                    let key = Reverse((surprise as f32).to_bits());
                    sharers[set as usize].offer((key, node), self.added);
                }
            }
        })?;

        let mut kernels = Vec::new();
        for (center, sharers) in centers.into_iter().zip(sharers) {
            let sharers = sharers.into_sorted().into_iter().map(|(_, node)| node);
            if sharers.len() > 0 {
                kernels.push([center].into_iter().chain(sharers).collect());
            }
        }
        Ok(kernels)
    }

    /// Raises the `scores` of the nodes in and around the `kernels`.
    fn score(&self, kernels: Vec<Vec<Node>>, scores: &mut [f32]) -> Result<()> {
        let graph = self.remainder.graph;
        let centers: Vec<Node> = kernels.iter().map(|kernel| kernel[0]).collect();
        let index = SetIndex::new(graph.len(), kernels.clone());
        // Each pair within a kernel is counted at both ends.
        let doubled_weights: Vec<AtomicU64> = kernels.iter().map(|_| AtomicU64::new(0)).collect();
        let outsiders = Lowest::for_each_of(kernels.len());
        let sets_for = |node| self.centers_from(&centers, node);
        index.count_links(self.remainder, sets_for, |node, counter| {
            let own_sets = index.sets_of(node);
            for &set in own_sets {
                let weight = counter.links_into(set).weight as u64;
                doubled_weights[set as usize].fetch_add(weight, Relaxed);
            }
            for &set in &counter.linked_twice {
                if own_sets.binary_search(&set).is_err() {
                    let key = Reverse(counter.links_into(set).weight.to_bits());
                    outsiders[set as usize].offer((key, node), self.added);
                }
            }
        })?;

        for ((mut members, doubled_weight), outsiders) in
            kernels.into_iter().zip(doubled_weights).zip(outsiders)
        {
            let mut weight = doubled_weight.into_inner() as f32 / 2.0;
            for (Reverse(bits), outsider) in outsiders.into_sorted() {
                let added_weight = f32::from_bits(bits);
                if added_weight < weight / members.len() as f32 {
                    break;
                }
                weight += added_weight;
                members.push(outsider);
            }
            let density = weight / members.len() as f32;
            for member in members {
                scores[member as usize] = density.max(scores[member as usize]);
            }
        }
        Ok(())
    }
}
