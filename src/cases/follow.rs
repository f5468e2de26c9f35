//! Matches a run's groups with the earlier cases, and brings every case up to date.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use sha2::{Digest, Sha256};

use super::case::{Case, Label, Member, Status};
use super::node_key::NodeKey;

/// The least Jaccard index between a group and a case's last listed nodes. A ring that triples in size is still its
/// case, and a group that shares a hub with one is not.
const LEAST_SHARED_PERCENT: usize = 30;
/// It has no vowels, so that no id spells a word, and no signs that look alike.
const ID_ALPHABET: &[u8] = b"23456789BCDFGHJKMNPQRSTVWXZ";
/// That makes 387 million ids, so a slip in typing one hardly ever names another case.
const ID_LENGTH: usize = 6;

/// One of this run's groups.
pub struct Found {
    /// Sorted.
    pub nodes: Vec<NodeKey>,
    pub seed: Option<NodeKey>,
}

/// The cases after the run that has this `label`: those of the `groups` in their order, and then the others by id.
pub fn follow(
    earlier: Vec<Case>,
    groups: &[Found],
    cleared: &BTreeSet<String>,
    label: &str,
    forget_after: u64,
) -> Vec<Case> {
    let label = Label::from(label);
    let matches = match_by_overlap(&earlier, groups, cleared);
    let mut cases: BTreeMap<String, Case> = earlier
        .into_iter()
        .map(|case| (case.id.clone(), case))
        .collect();
    for case in cases.values_mut() {
        (case.status, case.group_id) = (Status::Gone, None);
        case.members
            .iter_mut()
            .for_each(|member| member.runs_unseen += 1);
    }
    for (group_id, (group, matched)) in (1..).zip(groups.iter().zip(matches)) {
        let id = matched.unwrap_or_else(|| own_id(group, &label, &cases));
        let case = cases.entry(id.clone()).or_insert_with(|| Case {
            id,
            first_seen: label.clone(),
            members: Vec::new(),
            status: Status::New,
            group_id: None,
        });
        case.group_id = Some(group_id);
        add_group(case, group, &label);
    }

    let mut cases: Vec<Case> = cases.into_values().collect();
    for case in &mut cases {
        if !cleared.contains(&case.id) {
            case.members
                .retain(|member| member.runs_unseen < forget_after);
        } else if case.group_id.is_none() {
            case.status = Status::Cleared;
        }
    }
    cases.retain(|case| !case.members.is_empty());
    cases.sort_by_key(|case| case.group_id.unwrap_or(usize::MAX));
    cases
}

fn add_group(case: &mut Case, group: &Found, label: &Label) {
    let mut newcomers = Vec::new();
    for node in &group.nodes {
        if let Some(place) = case.place_of(node) {
            case.members[place].last_seen = label.clone();
            case.members[place].runs_unseen = 0;
        } else {
            newcomers.push(Member {
                node: node.clone(),
                joined: label.clone(),
                last_seen: label.clone(),
                runs_unseen: 0,
            });
        }
    }
    if case.status != Status::New {
        case.status = if newcomers.is_empty() {
            Status::Same
        } else {
            Status::Grew
        };
    }
    case.members.extend(newcomers);
    case.members.sort_by(|a, b| a.node.cmp(&b.node));
}

/// The id of each group's case. Matches are one to one, the largest overlap first.
///
/// A cleared case takes no group. Its own rows are left out, so such a group is held together by new nodes, and must
/// not be cleared unseen with the case.
fn match_by_overlap(
    cases: &[Case],
    groups: &[Found],
    cleared: &BTreeSet<String>,
) -> Vec<Option<String>> {
    let mut cases_of_node: HashMap<&NodeKey, Vec<usize>> = HashMap::default();
    let mut sizes = vec![0; cases.len()];
    for (number, case) in cases
        .iter()
        .enumerate()
        .filter(|(_, case)| !cleared.contains(&case.id))
    {
        for node in case.last_listed() {
            cases_of_node.entry(node).or_default().push(number);
            sizes[number] += 1;
        }
    }
    let mut candidates = Vec::new();
    for (place, group) in groups
        .iter()
        .enumerate()
        .filter(|(_, group)| group.seed.is_none())
    {
        let mut overlaps: BTreeMap<usize, usize> = BTreeMap::new();
        for &case in group
            .nodes
            .iter()
            .filter_map(|node| cases_of_node.get(node))
            .flatten()
        {
            *overlaps.entry(case).or_default() += 1;
        }
        for (case, shared) in overlaps {
            let union = group.nodes.len() + sizes[case] - shared;
            if 100 * shared >= LEAST_SHARED_PERCENT * union {
                candidates.push((
                    Reverse(shared),
                    union,
                    &cases[case].first_seen,
                    &cases[case].id,
                    place,
                ));
            }
        }
    }
    candidates.sort_unstable();
    let mut matches = vec![None; groups.len()];
    let mut taken = BTreeSet::new();
    for (.., id, place) in candidates {
        if matches[place].is_none() && taken.insert(id) {
            matches[place] = Some(id.clone());
        }
    }
    matches
}

/// For a group that matched no case by overlap. A seed's id follows from the seed alone, and so finds its earlier case.
fn own_id(group: &Found, label: &str, cases: &BTreeMap<String, Case>) -> String {
    let mut digest = Sha256::new();
    match &group.seed {
        Some(seed) => digest.update(seed.to_bytes()),
        None => {
            digest.update(label);
            group
                .nodes
                .iter()
                .for_each(|node| digest.update(node.to_bytes()));
        }
    }
    loop {
        let bytes = digest.clone().finalize();
        let letter = |&byte: &u8| char::from(ID_ALPHABET[usize::from(byte) % ID_ALPHABET.len()]);
        let id = format!(
            "C-{}",
            String::from_iter(bytes[..ID_LENGTH].iter().map(letter))
        );
        let is_case_of_seed = |case: &Case| {
            case.group_id.is_none()
                && group
                    .seed
                    .as_ref()
                    .is_some_and(|seed| case.place_of(seed).is_some())
        };
        if cases.get(&id).is_none_or(is_case_of_seed) {
            return id;
        }
        digest.update("again");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cases::node_key::Id;
    use crate::graph::Side;

    fn found(ids: impl IntoIterator<Item = i128>) -> Found {
        let key = |id| NodeKey {
            side: Side::Either,
            id: Id::Number(id),
        };
        Found {
            nodes: ids.into_iter().map(key).collect(),
            seed: None,
        }
    }

    fn statuses(first: Found, second: Found) -> Vec<Status> {
        let none = BTreeSet::new();
        let earlier = follow(Vec::new(), &[first], &none, "1", 9);
        follow(earlier, &[second], &none, "2", 9)
            .iter()
            .map(|case| case.status)
            .collect()
    }

    #[test]
    fn a_group_is_its_case_down_to_three_shared_nodes_in_ten() {
        assert_eq!(statuses(found(0..3), found(0..10)), [Status::Grew]);
        assert_eq!(statuses(found(0..10), found(0..3)), [Status::Same]);
        assert_eq!(
            statuses(found(0..3), found(0..11)),
            [Status::New, Status::Gone]
        );
    }

    #[test]
    fn seeds_whose_ids_collide_keep_cases_of_their_own() {
        // Among this many, some digests give the same id.
        let around = |seed: i128| Found {
            seed: found([seed]).nodes.pop(),
            ..found([seed])
        };
        let groups: Vec<Found> = (0..80_000).map(around).collect();
        let first_choices: BTreeSet<String> = groups
            .iter()
            .map(|group| own_id(group, "", &BTreeMap::new()))
            .collect();
        assert!(first_choices.len() < groups.len());
        let none = BTreeSet::new();
        let first = follow(Vec::new(), &groups, &none, "1", 9);
        let second = follow(first.clone(), &groups, &none, "2", 9);
        assert_eq!((first.len(), second.len()), (groups.len(), groups.len()));
        for (first, second) in first.iter().zip(&second) {
            assert_eq!((&first.id, second.status), (&second.id, Status::Same));
        }
    }

    /// The oracle keeps each run's listing, and derives every row from those alone.
    #[test]
    fn every_row_follows_from_the_listings_of_its_case() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let forget_after = random.u64(1..5);
            let mut cases = Vec::new();
            let mut listings: BTreeMap<(String, NodeKey), Vec<u64>> = BTreeMap::new();
            for run in 10..22 {
                let mut groups = [Vec::new(), Vec::new(), Vec::new()];
                for node in 0..15 {
                    let group = if random.u8(..4) > 0 {
                        node as usize / 5
                    } else {
                        random.usize(..6)
                    };
                    groups
                        .get_mut(group)
                        .into_iter()
                        .for_each(|group| group.push(node));
                }
                let is_listed = |group: &Vec<i128>| !group.is_empty() && random.u8(..3) > 0;
                let groups: Vec<Found> = groups.into_iter().filter(is_listed).map(found).collect();
                cases = follow(
                    cases,
                    &groups,
                    &BTreeSet::new(),
                    &run.to_string(),
                    forget_after,
                );

                for (place, (group, case)) in groups.iter().zip(&cases).enumerate() {
                    assert_eq!(case.group_id, Some(place + 1));
                    let was_known = listings.keys().any(|(id, _)| *id == case.id);
                    let is_new =
                        |node: &NodeKey| !listings.contains_key(&(case.id.clone(), node.clone()));
                    let status = match (was_known, group.nodes.iter().any(is_new)) {
                        (false, _) => Status::New,
                        (true, true) => Status::Grew,
                        (true, false) => Status::Same,
                    };
                    assert_eq!(case.status, status);
                    for node in &group.nodes {
                        listings
                            .entry((case.id.clone(), node.clone()))
                            .or_default()
                            .push(run);
                    }
                }
                listings.retain(|_, runs| run - runs[runs.len() - 1] < forget_after);
                let mut rows = BTreeMap::new();
                for case in &cases {
                    for member in &case.members {
                        let row = format!(
                            "{} {} {}",
                            member.joined, member.last_seen, member.runs_unseen
                        );
                        rows.insert((case.id.clone(), member.node.clone()), row);
                    }
                }
                let row = |runs: &[u64]| {
                    format!(
                        "{} {} {}",
                        runs[0],
                        runs[runs.len() - 1],
                        run - runs[runs.len() - 1]
                    )
                };
                assert_eq!(
                    rows,
                    listings
                        .iter()
                        .map(|(key, runs)| (key.clone(), row(runs)))
                        .collect()
                );
            }
        }
    }
}
