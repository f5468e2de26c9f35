use super::bound::{Whole, tighten_bound};
use super::census::{Census, Level, STAYS, StoredPairs};
use super::finish::finish_in_memory;
use super::peeling::peel_in_passes;
use super::shares::Shares;
use crate::solve::testing::*;

/// The passes' view of a graph, computed the slow way.
impl StoredPairs for Multigraph {
    fn census(&self, levels: &[Level]) -> crate::error::Result<Census> {
        let level = |a: Node, b: Node| levels[a as usize].min(levels[b as usize]);
        let empty = Tally {
            colors: vec![0; self.totals().colors.len()],
            ..Tally::default()
        };
        let mut census = Census {
            levels: vec![empty; STAYS as usize + 1],
            degrees: vec![0; self.len()],
        };
        for (node, link) in self
            .nodes()
            .flat_map(|node| self.links_up(node).map(move |link| (node, link)))
        {
            let tally = &mut census.levels[level(node, link.node) as usize];
            (tally.pairs, tally.edges, tally.weight) = (
                tally.pairs + 1,
                tally.edges + self.palette().size(link.kind),
                tally.weight + link.weight,
            );
            self.palette()
                .counts(link.kind)
                .iter()
                .for_each(|&(color, edges)| tally.colors[color as usize] += edges);
            for end in [node, link.node]
                .into_iter()
                .filter(|_| level(node, link.node) == STAYS)
            {
                census.degrees[end as usize] += link.weight;
            }
        }
        Ok(census)
    }

    fn ends(&self, levels: &[Level], from: &[Option<Level>]) -> crate::error::Result<Vec<bool>> {
        let is_wanted = |node: Node, link: crate::graph::Link| {
            let level = levels[node as usize].min(levels[link.node as usize]);
            self.palette()
                .counts(link.kind)
                .iter()
                .any(|&(color, _)| from[color as usize].is_some_and(|from| level >= from))
        };
        Ok(self
            .nodes()
            .map(|node| self.links(node).any(|link| is_wanted(node, link)))
            .collect())
    }

    fn split(&self, shares: &mut Shares) -> crate::error::Result<()> {
        for node in self.nodes() {
            for link in self.links_up(node) {
                let ends = [node, link.node];
                shares.add_pair(ends, link.weight, self.palette().size(link.kind));
                for &(color, edges) in self.palette().counts(link.kind) {
                    shares.add_color(ends, color, edges);
                }
            }
        }
        Ok(())
    }
}

fn in_passes(
    graph: &Multigraph,
    requirements: &Requirements,
    method: Method,
    most_pairs: u64,
) -> Answer {
    let fits = |rest: &Tally| rest.pairs < most_pairs;
    let peeled = peel_in_passes(
        graph,
        graph.totals(),
        graph.degrees().to_vec(),
        requirements,
        fits,
        &unlimited(),
    )
    .unwrap();
    let rest = peeled.rest.as_ref().map(|rest| graph.induced(rest));
    let totals = graph.totals();
    let mut answer = finish_in_memory(peeled, rest, totals, requirements, method, &unlimited());
    let whole = Whole {
        totals,
        degrees: graph.degrees(),
        requirements,
        // From one on, so that minimums share a price too.
        most_prices: 1 + most_pairs as usize,
    };
    tighten_bound(&mut answer, graph, &whole, &unlimited()).unwrap();
    answer
}

#[test]
fn passes_meet_the_requirements_and_bound_the_whole_graph() {
    for_each_case(400, 10, |random, case, _| {
        let graph = case.graph();
        let requirements = if random.u32(..4) == 0 {
            Requirements::none(COLORS)
        } else {
            minimums(random, graph.totals())
        };
        let best = optimum(&case.all_sets(&graph), &requirements);
        for most_pairs in [0, graph.totals().pairs / 2] {
            let answer = in_passes(
                &graph,
                &requirements,
                case.method(Algorithm::Refine),
                most_pairs,
            );
            assert!(answer.upper_bound.is_some());
            case.check(&graph, &requirements, &answer, best);
        }
    });
}

#[test]
fn passes_keep_a_rare_color_far_from_the_core() {
    let (case, requirements) = core_and_far_pair(30, 5_000);
    for most_pairs in [0, 600] {
        let answer = in_passes(
            &case.graph(),
            &requirements,
            case.method(Algorithm::ColApprox),
            most_pairs,
        );
        assert_eq!(
            answer.members,
            (0..30).chain([4_998, 4_999]).collect::<Vec<_>>()
        );
    }
}
