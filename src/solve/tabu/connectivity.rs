//! Tells whether a connected set stays so without one of its members.

use crate::graph::Link;

pub struct Connectivity {
    /// For each node, its links into the set.
    pub links_inside: Vec<u32>,
    /// The number of the last search that reached each node, and that had it as a goal.
    reached_in: Vec<u32>,
    goal_in: Vec<u32>,
    searches: u32,
    queue: Vec<usize>,
}

impl Connectivity {
    pub fn new(links: &[Vec<Link>], is_member: impl Fn(usize) -> bool) -> Self {
        let count = |links: &Vec<Link>| {
            links
                .iter()
                .filter(|link| is_member(link.node as usize))
                .count() as u32
        };
        Self {
            links_inside: links.iter().map(count).collect(),
            reached_in: vec![0; links.len()],
            goal_in: vec![0; links.len()],
            searches: 0,
            queue: Vec::new(),
        }
    }

    /// Call it with the `links` of each node that joins or leaves.
    pub fn note_flip(&mut self, links: &[Link], has_joined: bool) {
        for link in links {
            let count = &mut self.links_inside[link.node as usize];
            *count = if has_joined { *count + 1 } else { *count - 1 };
        }
    }

    /// A breadth-first search from one of the node's neighbors, which ends once it has met all the others.
    pub fn can_lose(
        &mut self,
        node: usize,
        links: &[Vec<Link>],
        is_member: impl Fn(usize) -> bool,
        work: &mut u64,
    ) -> bool {
        if self.links_inside[node] <= 1 {
            return true;
        }
        self.searches += 1;
        let search = self.searches;
        let mut first = node;
        for link in links[node]
            .iter()
            .filter(|link| is_member(link.node as usize))
        {
            first = link.node as usize;
            self.goal_in[first] = search;
        }
        self.reached_in[node] = search;
        self.reached_in[first] = search;
        self.queue.clear();
        self.queue.push(first);
        let mut goals_left = self.links_inside[node] - 1;
        let mut next = 0;
        while goals_left > 0
            && let Some(&from) = self.queue.get(next)
        {
            next += 1;
            *work += links[from].len() as u64;
            for link in &links[from] {
                let other = link.node as usize;
                if is_member(other) && self.reached_in[other] != search {
                    self.reached_in[other] = search;
                    goals_left -= u32::from(self.goal_in[other] == search);
                    self.queue.push(other);
                }
            }
        }
        goals_left == 0
    }
}
