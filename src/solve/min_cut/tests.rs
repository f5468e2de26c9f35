use super::densest;
use crate::solve::paper::peel;
use crate::solve::testing::*;

#[test]
fn a_minimum_cut_finds_the_plain_densest_subgraph() {
    let mut improved = 0;
    for_each_case(400, 11, |_, case, graph| {
        let peeling = peel(graph);
        let (members, is_proved) = densest(graph, &peeling, u64::MAX, u64::MAX, &unlimited());
        let found = Density::of(&graph.tally(&members));
        assert!(is_proved);
        assert_eq!(
            Some(found),
            optimum(&case.all_sets(graph), &Requirements::none(COLORS))
        );
        let peeled = graph.tally(peeling.densest_prefix(1));
        improved += u32::from(found > Density::of(&peeled));
    });
    assert!(improved > 0);
}
