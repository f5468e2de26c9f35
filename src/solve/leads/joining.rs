//! Joins the pieces of a set by shortest paths.
//!
//! A breadth-first search runs from all pieces at once, and two are joined where their fronts meet (Mehlhorn, 1988).

use crate::graph::{ABSENT, Forest, Links, Node};

pub struct Joining {
    /// For each node that the search has reached, the piece that it was reached from.
    nearest_piece: Vec<u32>,
    parents: Vec<Node>,
    joined: Forest,
    pieces_apart: usize,
    /// The nodes of the paths so far, with repeats.
    pub paths: Vec<Node>,
}

impl Joining {
    /// In a graph of this many `nodes`. `members` gives each node of the set with the number of its piece, from 0.
    pub fn new(nodes: usize, members: impl Iterator<Item = (Node, u32)>) -> Self {
        let mut nearest_piece = vec![ABSENT; nodes];
        let mut pieces = 0;
        for (member, piece) in members {
            nearest_piece[member as usize] = piece;
            pieces = pieces.max(piece as usize + 1);
        }
        Self {
            nearest_piece,
            parents: vec![ABSENT; nodes],
            joined: Forest::new(pieces),
            pieces_apart: pieces,
            paths: Vec::new(),
        }
    }

    pub fn is_done(&self) -> bool {
        self.pieces_apart <= 1
    }

    /// Follows the `links` of a node that has been reached. `may_enter` is asked about each node that has not been, and
    /// the caller must later visit those for which it says yes.
    pub fn visit(&mut self, node: Node, links: Links, mut may_enter: impl FnMut(Node) -> bool) {
        let own = self.nearest_piece[node as usize];
        for link in links {
            let other = self.nearest_piece[link.node as usize];
            if other == ABSENT {
                if may_enter(link.node) {
                    self.nearest_piece[link.node as usize] = own;
                    self.parents[link.node as usize] = node;
                }
            } else if self.joined.root(own) != self.joined.root(other) {
                self.joined.join([own, other]);
                self.pieces_apart -= 1;
                for mut step in [node, link.node] {
                    while self.parents[step as usize] != ABSENT {
                        self.paths.push(step);
                        step = self.parents[step as usize];
                    }
                }
            }
        }
    }
}
