//! Copies the subgraph that some nodes induce.

use rayon::prelude::*;

use super::link::Link;
use super::multigraph::Multigraph;
use super::nodes::{Node, RankedSet};
use super::slab::Rows;
use crate::allocator::filled;

/// Enough for a task to outweigh handing it out, and few enough for the threads to even out.
const NODES_PER_TASK: usize = 4096;

/// One task's part of the arrays.
struct Stretch<'a> {
    members: &'a [Node],
    links: &'a mut [u32],
    /// Empty in a graph without weights.
    weights: &'a mut [u64],
}

impl Multigraph {
    /// The subgraph of the sorted `members`, which are numbered by their positions.
    pub fn induced(&self, members: &[Node]) -> Self {
        if self.is_tiny_part(members) {
            return self.induced_by_search(members);
        }
        let inside = RankedSet::new(self.len(), members);
        let mut spans = filled([0; 2], members.len());
        let tasks = members.par_chunks(NODES_PER_TASK);
        (tasks.zip(spans.par_chunks_mut(NODES_PER_TASK))).for_each(|(members, spans)| {
            for (at, [_, count]) in spans.iter_mut().enumerate() {
                self.prefetch_ahead(members, at);
                let links = self.links(members[at]);
                *count = links
                    .map(|link| u64::from(inside.contains(link.node)))
                    .sum();
            }
        });
        let mut length = 0;
        for [start, end] in &mut spans {
            *start = length;
            length += *end;
            *end = length;
        }

        let packing = self.packing();
        let mut links = filled(0, length as usize * packing.words);
        let mut weights = self.is_weighted().then(|| filled(0, length as usize));
        let mut stretches = Vec::new();
        let mut free_links = &mut links[..];
        let mut free_weights = weights.as_deref_mut().unwrap_or_default();
        for (first, members) in (0..)
            .step_by(NODES_PER_TASK)
            .zip(members.chunks(NODES_PER_TASK))
        {
            let length = (spans[first + members.len() - 1][1] - spans[first][0]) as usize;
            stretches.push(Stretch {
                members,
                links: free_links
                    .split_off_mut(..length * packing.words)
                    .unwrap_or_default(),
                weights: free_weights.split_off_mut(..length).unwrap_or_default(),
            });
        }
        stretches
            .into_par_iter()
            .for_each(|stretch| self.copy_links(stretch, &inside));
        self.with_rows(
            Rows {
                spans,
                links,
                packing,
            },
            weights,
        )
    }

    fn copy_links(&self, stretch: Stretch, inside: &RankedSet) {
        let packing = self.packing();
        let mut next = 0;
        for (at, &node) in stretch.members.iter().enumerate() {
            self.prefetch_ahead(stretch.members, at);
            for link in self.links(node) {
                // Every link is written, and kept only by moving on, since a branch would often be mispredicted.
                let Some(slot) = stretch
                    .links
                    .get_mut(next * packing.words..(next + 1) * packing.words)
                else {
                    return;
                };
                packing.write(slot, inside.position(link.node), link.kind);
                if let Some(weight) = stretch.weights.get_mut(next) {
                    *weight = link.weight;
                }
                next += usize::from(inside.contains(link.node));
            }
        }
    }

    fn induced_by_search(&self, members: &[Node]) -> Self {
        let packing = self.packing();
        let mut rows = Rows {
            spans: Vec::new(),
            links: Vec::new(),
            packing,
        };
        let mut weights = self.is_weighted().then(Vec::new);
        let mut next = 0;
        for &node in members {
            let start = next as u64;
            self.links_among(node, members, |link: Link| {
                rows.links.resize((next + 1) * packing.words, 0);
                packing.write(
                    &mut rows.links[next * packing.words..],
                    link.node,
                    link.kind,
                );
                if let Some(weights) = &mut weights {
                    weights.push(link.weight);
                }
                next += 1;
            });
            rows.spans.push([start, next as u64]);
        }
        self.with_rows(rows, weights)
    }
}
