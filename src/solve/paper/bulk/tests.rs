use super::{peel_above, peel_bulk_first};
use crate::graph::Link;
use crate::solve::constraints::Constraints;
use crate::solve::paper::levels::Ordering;
use crate::solve::paper::peel::{peel, peel_by};
use crate::solve::paper::{col_approx, heuristic};
use crate::solve::testing::*;

#[test]
fn peeling_in_bulk_gives_the_same_answers_and_true_loads() {
    let mut differ = 0;
    for_each_case(60, 600, |random, case, graph| {
        let requirements = minimums(random, graph.totals());
        let Some(constraints) = Constraints::new(graph, &requirements, case.count) else {
            return;
        };
        let in_order = peel(graph);
        let in_bulk = peel_bulk_first(graph, &constraints, Ordering::BandByBand);
        let at_once = peel_bulk_first(graph, &constraints, Ordering::AllAtOnce);
        assert_eq!(in_bulk.ranking.nodes, at_once.ranking.nodes);
        assert_eq!(in_bulk.loads, at_once.loads);
        for algorithm in [col_approx, heuristic] {
            assert_eq!(
                algorithm(graph, &constraints, &in_bulk),
                algorithm(graph, &constraints, &in_order)
            );
        }
        assert_eq!(in_bulk.densest_prefix(1), in_order.densest_prefix(1));
        assert_eq!(in_bulk.loads.len(), graph.len());
        for (rank, &load) in in_bulk.loads.iter().enumerate() {
            let links = in_bulk.ranking.links_back(graph, rank);
            assert_eq!(links.map(|link| link.weight).sum::<u64>(), load);
        }
        differ += usize::from(in_bulk.ranking.nodes != in_order.ranking.nodes);
    });
    assert!(differ > 25, "only {differ} cases were peeled in bulk");
}

#[test]
fn a_chain_that_is_too_long_for_bulk_is_peeled_in_order() {
    let (case, requirements) = core_and_far_pair(6, 5000);
    let graph = &case.graph();
    let requirements = Requirements::none(requirements.at_least.len());
    let constraints = Constraints::new(graph, &requirements, case.count).unwrap();
    for ordering in [Ordering::AllAtOnce, Ordering::BandByBand] {
        let peeling = peel_bulk_first(graph, &constraints, ordering);
        assert_eq!(peeling.ranking.nodes, peel(graph).ranking.nodes);
        assert_eq!(peeling.loads, peel(graph).loads);
    }
}

#[test]
fn peeling_above_a_level_lists_the_core_as_peeling_in_order_does() {
    let mut with_core = 0;
    for_each_case(200, 400, |random, _, graph| {
        // The larger needs wide degrees.
        let factor = [1, 1 << 24][random.usize(..2)];
        let value = |link: Link| link.weight % 7 * factor;
        let kept: Vec<Node> = graph.nodes().filter(|_| random.u32(..5) == 0).collect();
        let in_order = peel_by(graph, &graph.degrees_by(value), value, &kept);
        let level = random.u64(..8) * factor;
        let core = in_order.core(|load| load > level);
        for ordering in [Ordering::AllAtOnce, Ordering::BandByBand] {
            let above = peel_above(graph, value, &kept, level, ordering);
            assert_eq!(above.ranking.nodes, core);
            assert_eq!(above.loads, in_order.loads[..core.len()]);
        }
        with_core += usize::from(!core.is_empty() && core.len() < in_order.loads.len());
    });
    assert!(with_core > 50, "only {with_core} cases had a core to find");
}

#[test]
fn a_kept_hub_may_lose_more_than_32_bits_hold() {
    let graph = &Case::plain(101, 0, (1..101).map(|leaf| ([0, leaf], Vec::new()))).graph();
    let peeling = peel_above(graph, |_| 1 << 30, &[0], 0, Ordering::AllAtOnce);
    assert_eq!(peeling.loads, [1 << 30; 100]);
}
