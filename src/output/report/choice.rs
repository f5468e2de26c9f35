//! Chooses the groups that are drawn, and what to draw of a group, however large.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::graph::Member;
use crate::output::activity::Detail;
use crate::output::group::Group;
use crate::output::outcome::Outcome;
use crate::output::summary::Summary;

/// Each takes up to 100 kB. The overview lists the others, and the tables hold them.
pub const MOST_DRAWN_GROUPS: usize = 100;
// Beyond these, a drawing is a blot.
const MOST_NODES: usize = 130;
const MOST_COMPONENTS: u32 = 14;

/// The second and third components get enough nodes to show their shape, and later ones only a hint.
const LARGE_COMPONENTS: u32 = 3;
const NODES_OF_LARGE_COMPONENT: usize = 20;
const NODES_OF_SMALL_COMPONENT: usize = 4;

/// The groups' indices: new cases first, then those that grew, and within each status the densest first.
pub fn reading_order(outcome: &Outcome, summary: &Summary) -> Vec<usize> {
    let mut order: Vec<usize> = (0..outcome.groups.len()).collect();
    order.sort_by_key(|&group| {
        (
            summary.groups[group].case_status(),
            Reverse(outcome.groups[group].answer.density()),
        )
    });
    order
}

/// For each group, an empty [`Detail`] if the report will draw it.
pub fn details_to_gather(outcome: &Outcome, summary: &Summary) -> Vec<Option<Detail>> {
    let mut details: Vec<Option<Detail>> = outcome.groups.iter().map(|_| None).collect();
    if outcome.job.outputs.report.is_some() {
        for group in reading_order(outcome, summary)
            .into_iter()
            .take(MOST_DRAWN_GROUPS)
        {
            details[group] = Some(Detail::new(choose_nodes(&outcome.groups[group])));
        }
    }
    details
}

/// High for a node that has many required edges, and few others. It is in thousandths, so that it can be sorted by.
pub fn required_score(member: &Member) -> u64 {
    (1000.0 * (member.required_edges as f64).powi(2) / member.degree.max(1) as f64) as u64
}

/// Positions in the group: in turn the heaviest, those with most required edges, and the heaviest of each component.
pub fn choose_nodes(group: &Group) -> Vec<usize> {
    let members = &group.members;
    let weight = |member: &Member| member.weight;
    let mut rankings = vec![
        ranking(members, 1..=MOST_COMPONENTS, weight, MOST_NODES),
        ranking(members, 1..=MOST_COMPONENTS, required_score, MOST_NODES),
    ];
    for component in 2..=group.components.min(MOST_COMPONENTS) {
        let most = if component <= LARGE_COMPONENTS {
            NODES_OF_LARGE_COMPONENT
        } else {
            NODES_OF_SMALL_COMPONENT
        };
        rankings.push(ranking(members, component..=component, weight, most));
    }
    let mut chosen = BTreeSet::new();
    if let Some(seed) = group.answer.seed
        && let Ok(at) = group.answer.members.binary_search(&seed)
    {
        chosen.insert(at);
    }
    for rank in 0..MOST_NODES {
        for ranking in &rankings {
            if chosen.len() < MOST_NODES
                && let Some(&node) = ranking.get(rank)
            {
                chosen.insert(node);
            }
        }
    }
    chosen.into_iter().collect()
}

fn ranking(
    members: &[Member],
    components: std::ops::RangeInclusive<u32>,
    score: impl Fn(&Member) -> u64,
    most: usize,
) -> Vec<usize> {
    let mut nodes: Vec<usize> = (0..members.len()).collect();
    nodes.retain(|&at| components.contains(&members[at].component));
    nodes.sort_by_cached_key(|&at| Reverse(score(&members[at])));
    nodes.truncate(most);
    nodes
}
