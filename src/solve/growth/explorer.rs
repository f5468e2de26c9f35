//! The moves of the search: grow a set, polish one, and ruin and regrow one.

use fastrand::Rng;

use super::backbone::{backbone, has_link_to};
use super::grower::{Grower, Steering};
use super::starts::{Start, Starts, TOWARD_CORE};
use crate::graph::{Multigraph, Node};
use crate::solve::candidate::{Candidate, Shape};
use crate::solve::constraints::Constraints;
use crate::solve::limits::Limits;
use crate::solve::tabu;

/// A price grows faster than it shrinks, so that most sets meet its constraint.
const PRICE_GROWTH: f64 = 1.25;
const PRICE_DECAY: f64 = 0.85;
/// In mean edges. A price that is at its lowest only breaks ties, and one at its highest outweighs all else.
const LOWEST_PRICE: f64 = 0.05;
const HIGHEST_PRICE: f64 = 1000.0;

/// A polish sees this many outside nodes for each member, within these limits.
const OUTSIDERS_PER_MEMBER: usize = 3;
const FEWEST_OUTSIDERS: usize = 60;
const MOST_OUTSIDERS: usize = 400;
/// One in this many of those is reached by growing further.
const OUTSIDERS_PER_GROWN: usize = 6;
/// The work of a polish, for each free node and each member: enough to swap every member a few times.
const POLISH_WORK: u64 = 60;
/// Most of the best starts are taken once there are many groups, so a free one is drawn for this often.
const MOST_DRAWS: usize = 16;
/// Work to find the links between two free nodes.
const WORK_PER_SEARCHED_LINK: u64 = 8;

pub struct Explorer<'a> {
    pub graph: &'a Multigraph,
    pub constraints: &'a Constraints,
    pub starts: Starts,
    pub limits: &'a Limits,
    shape: Shape,
    grower: Grower<'a>,
    /// Positive while the last sets fell short of a constraint, and negative while they broke its cap.
    prices: Vec<f64>,
    /// What the prices add to the weight of each kind of pair, as of the last [`Self::update_bonus`].
    bonus: Vec<f64>,
    random: Rng,
    polish_work: u64,
}

impl<'a> Explorer<'a> {
    pub fn new(
        graph: &'a Multigraph,
        constraints: &'a Constraints,
        shape: Shape,
        starts: Starts,
        limits: &'a Limits,
    ) -> Self {
        let mean_edge = graph.totals().mean_edge_weight();
        let prices = constraints.on_edges.iter().map(|constraint| {
            if constraint.is_capped() {
                -mean_edge
            } else {
                mean_edge
            }
        });
        Self {
            graph,
            constraints,
            starts,
            limits,
            shape,
            grower: Grower::new(graph, constraints),
            prices: prices.collect(),
            bonus: vec![0.0; graph.palette().len()],
            random: Rng::with_seed(0),
            polish_work: 0,
        }
    }

    /// All that has been done, in the flips that tabu search counts in: about a nanosecond each.
    pub fn work(&self) -> u64 {
        self.grower.work() + self.polish_work
    }

    pub fn take(&mut self, nodes: &[Node]) {
        self.grower.take(nodes);
    }

    pub fn is_taken(&self, node: Node) -> bool {
        self.grower.is_taken(node)
    }

    pub fn grow(&mut self, start: Start) -> Candidate {
        let grown = self.grow_by(
            &[start.node],
            *self.constraints.sizes.end(),
            start.guide,
            None,
        );
        self.adapt_prices(&grown);
        grown
    }

    /// `first` must have the set's shape.
    pub fn grow_from(&mut self, first: &[Node]) -> Candidate {
        self.grow_by(first, *self.constraints.sizes.end(), TOWARD_CORE, None)
    }

    /// Grows and polishes a feasible set. The result is feasible, and at least as dense.
    pub fn complete(&mut self, set: Candidate) -> Candidate {
        let grown = self.grow_from(&set.members);
        let constraints = self.constraints;
        self.polish(std::cmp::max_by_key(set, grown, |set| {
            set.standing(constraints)
        }))
    }

    fn grow_by(
        &mut self,
        first: &[Node],
        most: usize,
        guide: usize,
        noise: Option<u64>,
    ) -> Candidate {
        self.update_bonus();
        let steering = Steering {
            bonus: &self.bonus,
            guide: &self.starts.guides[guide],
            noise,
        };
        self.grower.grow(first, most, steering)
    }

    /// Only the graph's own kinds count as work, since the rest of the palette depends on the order of rows.
    fn update_bonus(&mut self) {
        for kind in self.graph.kinds() {
            self.bonus[kind as usize] = self.constraints.bonus_of(kind, &self.prices);
            self.polish_work += 1;
        }
    }

    fn adapt_prices(&mut self, set: &Candidate) {
        let mean_edge = self.graph.totals().mean_edge_weight();
        for ((price, constraint), &count) in self
            .prices
            .iter_mut()
            .zip(&self.constraints.on_edges)
            .zip(&set.counts)
        {
            let wanted_sign = if count < constraint.least {
                1.0
            } else if count > constraint.most {
                -1.0
            } else {
                0.0
            };
            let factor = if wanted_sign * *price > 0.0 {
                PRICE_GROWTH
            } else {
                PRICE_DECAY
            };
            let size = price.abs() * factor / mean_edge;
            let sign = if size < LOWEST_PRICE && wanted_sign != 0.0 {
                wanted_sign
            } else {
                price.signum()
            };
            *price = sign * size.clamp(LOWEST_PRICE, HIGHEST_PRICE) * mean_edge;
        }
    }

    /// The best set that a short tabu search from `set` meets, or the one that is nearest to feasible.
    pub fn polish(&mut self, set: Candidate) -> Candidate {
        let (free, shape) = self.free_nodes(&set.members);
        let rows = self.prices.len() as u64 + 1;
        let work = POLISH_WORK
            * rows.isqrt()
            * (free.len()
                * set
                    .members
                    .len()
                    .clamp(FEWEST_OUTSIDERS / OUTSIDERS_PER_MEMBER, MOST_OUTSIDERS))
                as u64;
        let searched_links: usize = free
            .iter()
            .map(|&node| self.graph.links(node).len().min(free.len()))
            .sum();
        self.polish_work += work + WORK_PER_SEARCHED_LINK * searched_links as u64;
        let settings = tabu::Settings {
            graph: self.graph,
            constraints: self.constraints,
            free: &free,
            shape,
            sizes: self.constraints.sizes.clone(),
            keeps_size: true,
            best: set.is_feasible(self.constraints).then(|| set.density()),
            prices: &self.prices,
            mean_edge_weight: self.graph.totals().mean_edge_weight(),
            work,
            random_seed: self.random.u64(..),
        };
        match tabu::search(&set, &settings, self.limits) {
            Some(members) => Candidate::new(self.graph, self.constraints, members),
            None => set,
        }
    }

    /// The sorted nodes that a polish may flip, and the shape that the polish itself must keep.
    fn free_nodes(&mut self, members: &[Node]) -> (Vec<Node>, Shape) {
        let thresholds = self.limits.thresholds;
        // Members and outsiders each get half of the table.
        let room = (thresholds.tabu_table_cells / self.prices.len().max(1) / 2).max(1);
        let outsiders = (OUTSIDERS_PER_MEMBER * members.len())
            .clamp(FEWEST_OUTSIDERS, MOST_OUTSIDERS)
            .min(room);
        self.update_bonus();
        let steering = Steering {
            bonus: &self.bonus,
            guide: &self.starts.guides[TOWARD_CORE],
            noise: Some(self.random.u64(..)),
        };
        let grown = outsiders / OUTSIDERS_PER_GROWN;
        let mut outsiders = (self.grower).surroundings(members, grown, outsiders, steering);

        let mut free = members.to_vec();
        let mut shape = self.shape;
        let most_members = thresholds.polished_members.min(room);
        if free.len() > most_members {
            if shape.connected {
                // The set stays connected by itself, if every free node has a link to a backbone that is not free.
                let backbone = backbone(self.graph, members, shape.seed.unwrap_or(members[0]));
                free.retain(|node| backbone.binary_search(node).is_err());
                outsiders.retain(|&node| has_link_to(self.graph, node, &backbone));
                shape = Shape::default();
            }
            self.random.shuffle(&mut free);
            free.truncate(most_members);
        }
        free.extend(outsiders);
        free.sort_unstable();
        (free, shape)
    }

    /// A polished set that has a part in common with `set`: either that part regrown, or `set` with a piece from
    /// elsewhere, which the polish trims to size.
    pub fn vary(&mut self, set: &Candidate) -> Candidate {
        let guide = self.random.usize(..self.starts.guides.len());
        let noise = Some(self.random.u64(..));
        let varied = if self.random.bool()
            && let Some(start) = self.start_of_piece(set)
        {
            let size = self.skewed_below(set.members.len()) + 2;
            let piece = self.grow_by(&[start], size, guide, noise);
            Candidate::new(
                self.graph,
                self.constraints,
                [&set.members[..], &piece.members].concat(),
            )
        } else {
            let part = self.random_part(&set.members);
            let regrown = self.grow_by(&part, *self.constraints.sizes.end(), guide, noise);
            self.adapt_prices(&regrown);
            regrown
        };
        self.polish(varied)
    }

    /// Small numbers are the likeliest.
    fn skewed_below(&mut self, limit: usize) -> usize {
        (self.random.f64().powi(3) * limit as f64) as usize
    }

    /// A neighbor of the set if it must stay connected, and otherwise any start.
    fn start_of_piece(&mut self, set: &Candidate) -> Option<Node> {
        for _ in 0..MOST_DRAWS {
            let node = if self.shape.connected {
                let member = *self.random.choice(&set.members)?;
                self.random.choice(self.graph.links(member))?.node
            } else {
                // Every order of magnitude of rank is as likely as the next.
                let place = (self.starts.ranked.len() as f64 + 1.0).powf(self.random.f64());
                self.starts.ranked.get(place as usize - 1)?.node
            };
            if !self.is_taken(node) {
                return Some(node);
            }
        }
        None
    }

    /// Some of the `members`, in the shape that the set must have.
    fn random_part(&mut self, members: &[Node]) -> Vec<Node> {
        let size = self.random.usize(1..=members.len());
        let center = self
            .shape
            .seed
            .unwrap_or_else(|| members[self.random.usize(..members.len())]);
        let mut ball = self.ball(members, center, size);
        if !self.shape.connected && ball.len() < members.len() && self.random.bool() {
            ball.sort_unstable();
            return members
                .iter()
                .copied()
                .filter(|node| ball.binary_search(node).is_err())
                .collect();
        }
        ball
    }

    /// Up to `size` of the `members` that hang together with `center`, found in a random order.
    fn ball(&mut self, members: &[Node], center: Node, size: usize) -> Vec<Node> {
        let mut is_found: Vec<bool> = members.iter().map(|&node| node == center).collect();
        let mut waiting = vec![center];
        let mut ball = Vec::new();
        while ball.len() < size && !waiting.is_empty() {
            let node = waiting.swap_remove(self.random.usize(..waiting.len()));
            ball.push(node);
            self.graph.links_among(node, members, |link| {
                if !is_found[link.node as usize] {
                    is_found[link.node as usize] = true;
                    waiting.push(members[link.node as usize]);
                }
            });
        }
        ball
    }
}
