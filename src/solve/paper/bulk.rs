//! Peeling that takes the nodes of low degree off in bulk, which is several times as fast as taking them in order.
//!
//! Whatever the order in which nodes of degree k or less leave, what is left in the end is the same: the (k + 1)-core.
//! From there on, peeling in order removes the same nodes as if it had run from the start. So where an answer lies
//! within that core, nothing is lost. The rest is still a peeling, with a load for each node, and so gives a bound.

use super::peel::{Degree, Peeling, finish, fits_32_bits, narrowed, peel};
use super::strip::Stripper;
use crate::graph::{Link, Multigraph, Node};
use crate::solve::constraints::Constraints;

/// Each level is this part higher than the last. A finer step leaves less to peel in order, and takes more rounds.
const LEVEL_GROWTH_DIVISOR: u64 = 8;
/// Levels start at this part of the graph's density. Few nodes have less.
const FIRST_LEVEL_DIVISOR: u64 = 4;

/// A peeling from which ColApprox and the Heuristic read the same answers as from [`peel`].
pub fn peel_for(graph: &Multigraph, constraints: &Constraints) -> Peeling {
    if graph.is_large() {
        peel_bulk_first(graph, constraints)
    } else {
        peel(graph)
    }
}

pub(super) fn peel_bulk_first(graph: &Multigraph, constraints: &Constraints) -> Peeling {
    if fits_32_bits(graph.degrees()) {
        strip_and_peel::<u32>(graph, constraints)
    } else {
        strip_and_peel::<u64>(graph, constraints)
    }
}

/// A peeling whose order is exact only for the nodes of degree above `level`.
pub fn peel_roughly(graph: &Multigraph, level: u64) -> Peeling {
    fn run<D: Degree>(graph: &Multigraph, level: u64) -> Peeling {
        let mut stripped = Stripped::<D>::new(graph);
        stripped.raise_to(level, |_| true);
        stripped.finish()
    }
    if fits_32_bits(graph.degrees()) {
        run::<u32>(graph, level)
    } else {
        run::<u64>(graph, level)
    }
}

/// Peels all nodes but the `kept`, where `degrees` sums `value` over each node's links. It does not list those that
/// leave first, in bulk, with a load of `level` or less.
pub fn peel_above(
    graph: &Multigraph,
    degrees: Vec<u64>,
    value: impl Fn(Link) -> u64 + Sync,
    kept: &[Node],
    level: u64,
) -> Peeling {
    fn run<D: Degree>(
        graph: &Multigraph,
        degrees: Vec<u64>,
        value: impl Fn(Link) -> u64 + Sync,
        kept: &[Node],
        level: u64,
    ) -> Peeling {
        let mut stripper = Stripper::<D>::new(graph, narrowed(&degrees, kept));
        drop(degrees);
        // The kept nodes must stay above it.
        let level = level.min(D::GONE.into() / 2);
        let mut leaving = stripper.nodes_up_to(level);
        while !leaving.is_empty() {
            leaving = stripper.remove(&leaving, level, &value, |_| {});
        }
        finish(
            graph,
            stripper.into_degrees(),
            value,
            Vec::new(),
            Vec::new(),
        )
    }
    if fits_32_bits(&degrees) {
        run::<u32>(graph, degrees, value, kept, level)
    } else {
        run::<u64>(graph, degrees, value, kept, level)
    }
}

/// Raises the level for as long as what is left meets the minimums.
fn strip_and_peel<D: Degree>(graph: &Multigraph, constraints: &Constraints) -> Peeling {
    let minimums = constraints.without_caps();
    let mut stripped = Stripped::<D>::new(graph);
    let mut kept_level = None;
    loop {
        // Removing a node of degree up to the density never lowers the density, so no longer prefix is denser.
        let highest = stripped.weight / stripped.nodes().max(1) as u64;
        let level = match kept_level {
            None => (highest / FIRST_LEVEL_DIVISOR).max(1).min(highest),
            Some(level) if level >= highest => break,
            Some(level) => highest.min(level + 1 + level / LEVEL_GROWTH_DIVISOR),
        };
        let before = (stripped.stripper.clone(), stripped.weight);
        let removed_before = stripped.order.len();
        let is_enough = |left: &Stripped<D>| {
            let by_kind = left.stripper.pairs_by_kind();
            minimums.are_met_by(&graph.tally_of_kinds(left.nodes(), left.weight, by_kind))
        };
        if !stripped.raise_to(level, is_enough) {
            (stripped.stripper, stripped.weight) = before;
            stripped.order.truncate(removed_before);
            stripped.loads.truncate(removed_before);
            break;
        }
        kept_level = Some(level);
    }
    stripped.finish()
}

/// A graph less the nodes that have left in bulk.
struct Stripped<'a, D> {
    graph: &'a Multigraph,
    stripper: Stripper<'a, D>,
    weight: u64,
    /// The nodes in the order of their removal, and the degree that each had then.
    order: Vec<Node>,
    loads: Vec<u64>,
}

impl<'a, D: Degree> Stripped<'a, D> {
    fn new(graph: &'a Multigraph) -> Self {
        Self {
            graph,
            stripper: Stripper::new(graph, narrowed(graph.degrees(), &[])),
            weight: graph.totals().weight,
            order: Vec::with_capacity(graph.len()),
            loads: Vec::with_capacity(graph.len()),
        }
    }

    fn nodes(&self) -> usize {
        self.graph.len() - self.order.len()
    }

    /// Leaves the core above `level`, unless it finds on the way that what is left is not enough.
    fn raise_to(&mut self, level: u64, is_enough: impl Fn(&Self) -> bool) -> bool {
        let mut leaving = self.stripper.nodes_up_to(level);
        while !leaving.is_empty() {
            // A look goes through all kinds, which must not outweigh the round.
            let is_worth_a_look = leaving.len() >= self.graph.palette().len();
            self.order.extend(&leaving);
            let on_loads = |loads: &[u64]| {
                self.weight -= loads.iter().sum::<u64>();
                self.loads.extend(loads);
            };
            leaving = (self.stripper).remove(&leaving, level, &|link| link.weight, on_loads);
            if is_worth_a_look && !is_enough(self) {
                return false;
            }
        }
        is_enough(self)
    }

    fn finish(self) -> Peeling {
        let degrees = self.stripper.into_degrees();
        finish(
            self.graph,
            degrees,
            |link| link.weight,
            self.order,
            self.loads,
        )
    }
}
