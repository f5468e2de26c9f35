//! A connected part of a set that every other member has a link to. Any of those others can then leave the set.

use crate::graph::{Multigraph, Node};

/// The `root` and the inner nodes of a breadth-first tree from it, sorted. The `members` are sorted and connected.
pub fn backbone(graph: &Multigraph, members: &[Node], root: Node) -> Vec<Node> {
    let mut is_reached: Vec<bool> = members.iter().map(|&node| node == root).collect();
    let mut reached = vec![root];
    let mut backbone = Vec::new();
    let mut visited = 0;
    while let Some(&node) = reached.get(visited) {
        let reached_before = reached.len();
        graph.links_among(node, members, |link| {
            if !std::mem::replace(&mut is_reached[link.node as usize], true) {
                reached.push(members[link.node as usize]);
            }
        });
        if node == root || reached.len() > reached_before {
            backbone.push(node);
        }
        visited += 1;
    }
    backbone.sort_unstable();
    backbone
}

/// The `nodes` are sorted.
pub fn has_link_to(graph: &Multigraph, node: Node, nodes: &[Node]) -> bool {
    let mut has_link = false;
    graph.links_among(node, nodes, |_| has_link = true);
    has_link
}
