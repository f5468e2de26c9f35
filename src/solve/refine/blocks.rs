//! The pairs of a working set, in the order in which they are leveled.
//!
//! A large working set is cut into **parts**, and the pairs between two parts form a **block**. Blocks that share no
//! part are leveled side by side. The parts depend only on the nodes, so the threads leave no trace.

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;

use crate::allocator::filled;
use crate::graph::{ABSENT, Kind, Link, Multigraph, Node, RankedSet};
use crate::solve::constraints::Constraints;

/// A node's pairs are spread this far apart in the list, so that the processor can work on several pairs at once.
const LANES: usize = 8;
/// A part is rounded up to as many as twice these nodes. The loads of two such parts still fit in a core's own cache.
const NODES_PER_PART: usize = 1 << 14;
/// Each two parts have a block. With fewer, the threads would not even out, and with more a block would be tiny.
const PARTS: RangeInclusive<usize> = 8..=128;

/// Pairs of one class have the same weight and kind, and so the same value. With weights, each is a class of its own.
pub type Class = (f64, Kind);

#[derive(Clone, Copy, Default)]
pub struct Pair {
    pub ends: [u32; 2],
    pub class: u32,
    /// The part of the value that the first end carries.
    pub share: f32,
}

#[derive(Clone, Copy)]
pub struct Parts {
    pub count: usize,
    /// A part has two to the power of this many nodes.
    pub bits: u32,
}

impl Parts {
    fn new(nodes: usize, is_large: bool) -> Self {
        let wanted = if is_large {
            (nodes / NODES_PER_PART).clamp(*PARTS.start(), *PARTS.end())
        } else {
            1
        };
        let size = nodes.div_ceil(wanted).next_power_of_two();
        Self {
            count: nodes.div_ceil(size).max(1),
            bits: size.ilog2(),
        }
    }
}

/// The places in a block, in the order in which they are filled.
struct Lanes {
    block: Range<usize>,
    lane: usize,
    next: usize,
}

impl Lanes {
    #[inline]
    fn next_place(&mut self) -> usize {
        if self.next >= self.block.end {
            self.lane += 1;
            self.next = self.block.start + self.lane;
        }
        self.next += LANES;
        self.next - LANES
    }
}

/// Where a block lies among the pairs. In a large graph, those that count toward no constraint come last, so that
/// moving the prices need not read them.
pub struct Span {
    pub counted: Range<usize>,
    others: Range<usize>,
}

impl Span {
    pub fn len(&self) -> usize {
        self.counted.len() + self.others.len()
    }
}

pub struct Blocks {
    pub parts: Parts,
    /// Block after block, by the part of the first end and then by that of the second.
    pub pairs: Vec<Pair>,
    pub spans: Vec<Span>,
    /// In the order in which the nodes' links meet them, since that of the kinds depends on the order of rows.
    pub classes: Vec<Class>,
}

/// The pairs whose lower end is in one part.
#[derive(Clone, Copy)]
struct Row<'a> {
    graph: &'a Multigraph,
    inside: &'a RankedSet,
    /// For each kind.
    comes_last: &'a [bool],
    parts: Parts,
    nodes: &'a [Node],
    /// The position of the first of those.
    first: u32,
}

impl Blocks {
    /// `nodes` must be sorted.
    pub fn new(
        graph: &Multigraph,
        constraints: &Constraints,
        nodes: &[Node],
        is_large: bool,
    ) -> Self {
        let parts = Parts::new(nodes.len(), is_large);
        let inside = &RankedSet::new(graph.len(), nodes);
        let comes_last = &constraints.by_kind(|contributions| is_large && contributions.is_empty());
        let row = |(part, nodes): (u32, _)| Row {
            graph,
            inside,
            comes_last,
            parts,
            nodes,
            first: part << parts.bits,
        };
        let rows: Vec<Row> = (0..).zip(nodes.chunks(1 << parts.bits)).map(row).collect();
        let surveys: Vec<_> = rows.par_iter().with_max_len(1).map(Row::survey).collect();

        let mut starts = vec![0];
        let mut classes = Vec::new();
        let mut class_of_kind = vec![ABSENT; graph.palette().len()];
        for (sizes, kinds) in &surveys {
            for size in sizes {
                starts.push(starts[starts.len() - 1] + size);
            }
            for &kind in kinds {
                if class_of_kind[kind as usize] == ABSENT {
                    class_of_kind[kind as usize] = classes.len() as u32;
                    classes.push((graph.palette().size(kind) as f64, kind));
                }
            }
        }
        let mut pairs = filled(Pair::default(), starts[starts.len() - 1]);
        if graph.is_weighted() {
            classes = vec![(0.0, 0); pairs.len()];
        }

        let mut tasks = Vec::new();
        let mut free_pairs = &mut pairs[..];
        let mut free_classes = &mut classes[..usize::from(graph.is_weighted()) * free_pairs.len()];
        for (part, row) in rows.iter().enumerate() {
            let starts = &starts[2 * part * parts.count..=2 * (part + 1) * parts.count];
            let size = starts[2 * parts.count] - starts[0];
            let pairs = free_pairs.split_off_mut(..size).unwrap_or_default();
            let classes = free_classes.split_off_mut(..size).unwrap_or_default();
            tasks.push((row, starts, pairs, classes));
        }
        (tasks.into_par_iter().with_max_len(1)).for_each(|(row, starts, pairs, classes)| {
            row.fill(starts, &class_of_kind, pairs, classes)
        });
        Self {
            parts,
            pairs,
            spans: (starts.array_windows().step_by(2))
                .map(|&[start, middle, end]| Span {
                    counted: start..middle,
                    others: middle..end,
                })
                .collect(),
            classes,
        }
    }
}

impl Row<'_> {
    /// Visits each pair with the positions of its ends.
    #[inline(always)]
    fn for_each_pair(&self, mut visit: impl FnMut([u32; 2], Link)) {
        for (at, &node) in self.nodes.iter().enumerate() {
            self.graph.prefetch_up_ahead(self.nodes, at);
            let is_inside = |link: Link| self.inside.contains(link.node);
            self.graph.links_up(node).sift(is_inside, |link| {
                visit(
                    [self.first + at as u32, self.inside.position(link.node)],
                    link,
                )
            });
        }
    }

    /// Which section a pair lies in. Each block has two, as [`Span`] says.
    #[inline(always)]
    fn section(&self, second: u32, kind: Kind) -> usize {
        2 * (second as usize >> self.parts.bits) + usize::from(self.comes_last[kind as usize])
    }

    /// The size of each section of its blocks, and its kinds as they are first met.
    fn survey(&self) -> (Vec<usize>, Vec<Kind>) {
        let mut sizes = vec![0; 2 * self.parts.count];
        let mut kinds = Vec::new();
        let mut is_met = vec![false; self.graph.palette().len()];
        self.for_each_pair(|[_, second], link| {
            sizes[self.section(second, link.kind)] += 1;
            if !is_met[link.kind as usize] {
                is_met[link.kind as usize] = true;
                kinds.push(link.kind);
            }
        });
        (sizes, kinds)
    }

    /// `starts` and `pairs` are those of the sections of its blocks. `classes` is empty in a graph without weights.
    fn fill(
        &self,
        starts: &[usize],
        class_of_kind: &[u32],
        pairs: &mut [Pair],
        classes: &mut [Class],
    ) {
        let offset = starts[0];
        let lanes_of = |ends: &[usize]| Lanes {
            block: ends[0] - offset..ends[1] - offset,
            lane: 0,
            next: ends[0] - offset,
        };
        let mut lanes: Vec<Lanes> = starts.windows(2).map(lanes_of).collect();
        let mut own_classes = (offset as u32..).zip(classes);
        self.for_each_pair(|ends, link| {
            let class = match own_classes.next() {
                Some((number, class)) => {
                    *class = (link.weight as f64, link.kind);
                    number
                }
                None => class_of_kind[link.kind as usize],
            };
            let place = lanes[self.section(ends[1], link.kind)].next_place();
            pairs[place] = Pair {
                ends,
                class,
                share: 0.0,
            };
        });
    }
}
