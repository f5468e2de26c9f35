//! Numbers the members of all groups, so that the second pass can keep what it knows of them in plain arrays.

use std::ops::Range;

use super::group::Group;
use crate::error::{Result, invalid};
use crate::graph::Node;

/// A node as a member of one group. Seats sort by the group, and then by the node's id.
pub type Seat = u32;

pub struct Seating {
    /// Where each group's seats start, and where those of the last group end.
    starts: Vec<Seat>,
    /// For each seat, its group's index.
    groups: Vec<u32>,
    /// For each seat.
    nodes: Vec<Node>,
}

impl Seating {
    pub fn new(groups: &[Group]) -> Result<Self> {
        let mut seating = Self {
            starts: vec![0],
            groups: Vec::new(),
            nodes: Vec::new(),
        };
        for (index, group) in (0..).zip(groups) {
            seating.nodes.extend(&group.answer.members);
            seating.groups.resize(seating.nodes.len(), index);
            let end = Seat::try_from(seating.nodes.len()).map_err(|_| {
                invalid!("the groups have over 4 billion members in all. Use fewer seeds, or set max_nodes")
            })?;
            seating.starts.push(end);
        }
        Ok(seating)
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn of_group(&self, group: usize) -> Range<Seat> {
        self.starts[group]..self.starts[group + 1]
    }

    /// The group's index, from 0.
    #[inline]
    pub fn group(&self, seat: Seat) -> usize {
        self.groups[seat as usize] as usize
    }

    /// Among the members of the seat's group.
    #[inline]
    pub fn position(&self, seat: Seat) -> usize {
        (seat - self.starts[self.group(seat)]) as usize
    }

    #[inline]
    pub fn node(&self, seat: Seat) -> Node {
        self.nodes[seat as usize]
    }
}
