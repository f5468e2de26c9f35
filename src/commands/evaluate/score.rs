//! Scores a ranking of nodes against their labels.

use std::ops::{AddAssign, Range};

use serde::Serialize;

use super::labels::{Outcome, Verdict};

const BOTH_HALVES: Range<usize> = 0..2;
const CHOOSING_HALF: Range<usize> = 0..1;
const OTHER_HALF: Range<usize> = 1..2;

/// Nodes that a ranking does not tell apart: the members of a group, or the nodes with one count.
#[derive(Clone, Copy, Default)]
pub struct Tier {
    /// Both are by half.
    judged: [u64; 2],
    bad: [u64; 2],
}

impl Tier {
    pub fn of(verdicts: impl IntoIterator<Item = Verdict>) -> Self {
        let mut tier = Self::default();
        verdicts.into_iter().for_each(|verdict| tier.add(verdict));
        tier
    }

    pub fn add(&mut self, Verdict { outcome, half }: Verdict) {
        self.judged[usize::from(half)] += u64::from(outcome != Outcome::NotJudged);
        self.bad[usize::from(half)] += u64::from(outcome == Outcome::Bad);
    }

    /// Without the nodes of some `others`, which are among its own.
    pub fn without(mut self, others: &[Self]) -> Self {
        for (other, half) in others
            .iter()
            .flat_map(|other| BOTH_HALVES.map(move |half| (other, half)))
        {
            self.judged[half] -= other.judged[half];
            self.bad[half] -= other.bad[half];
        }
        self
    }

    pub fn judged(&self) -> u64 {
        self.judged.iter().sum()
    }

    pub fn bad(&self) -> u64 {
        self.bad.iter().sum()
    }
}

/// The share of bad nodes among the first that are judged.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Precision {
    #[serde(rename = "precision")]
    pub overall: f64,
    /// By the half of the labels that chooses the best ranking. The second looks twice as deep, and only breaks ties.
    #[serde(skip)]
    choosing: [f64; 2],
    /// By the other half, which had no part in that choice.
    #[serde(skip)]
    pub held_out: f64,
}

impl Precision {
    /// Half of the labels reach as deep into the ranking with half of the `first` nodes.
    pub fn of(tiers: &[Tier], first: u64) -> Self {
        let half = first.div_ceil(2);
        Self {
            overall: precision(tiers, BOTH_HALVES, first),
            choosing: [half, first].map(|first| precision(tiers, CHOOSING_HALF, first)),
            held_out: precision(tiers, OTHER_HALF, half),
        }
    }

    pub fn over(self, dates: f64) -> Self {
        Self {
            overall: self.overall / dates,
            choosing: self.choosing.map(|sum| sum / dates),
            held_out: self.held_out / dates,
        }
    }
}

impl AddAssign for Precision {
    fn add_assign(&mut self, other: Self) {
        self.overall += other.overall;
        self.choosing = [0, 1].map(|depth| self.choosing[depth] + other.choosing[depth]);
        self.held_out += other.held_out;
    }
}

/// The tier that crosses the line counts in proportion. If the ranking is too short, the missing nodes count as not bad.
fn precision(tiers: &[Tier], halves: Range<usize>, first: u64) -> f64 {
    let mut room = first;
    let mut bad = 0.0;
    for tier in tiers {
        let judged: u64 = tier.judged[halves.clone()].iter().sum();
        let own_bad: u64 = tier.bad[halves.clone()].iter().sum();
        let taken = room.min(judged);
        bad += own_bad as f64 * taken as f64 / judged.max(1) as f64;
        room -= taken;
    }
    bad / first as f64
}

/// The one of the `candidates` that wins on the choosing half. Of equals, the first.
pub fn best_of<T>(candidates: &[T], precision: impl Fn(&T) -> Precision) -> &T {
    let better = |best, other| {
        if precision(other).choosing > precision(best).choosing {
            other
        } else {
            best
        }
    };
    candidates
        .iter()
        .reduce(better)
        .expect("there is always a candidate")
}

/// How a list of groups did. Over several dates, it holds sums until [`Self::over`] makes them means.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Score {
    #[serde(flatten)]
    pub precision: Precision,
    /// The share of all bad nodes of the labels that are in some group.
    pub recall: f64,
    /// The share of the groups that hold a bad node.
    pub groups_with_bad: f64,
    pub groups: f64,
    /// The members that have a label.
    pub judged: f64,
}

impl Score {
    /// `groups` are in the order of their list, and `verdicts` has one for each node. A node counts in its first group.
    pub fn of(groups: &[&[u32]], verdicts: &[Verdict], all_bad: u64, first: u64) -> Self {
        let verdict = |&node: &u32| verdicts[node as usize];
        let mut is_listed = vec![false; verdicts.len()];
        let mut tiers = Vec::new();
        for members in groups {
            let is_new = |node: &&u32| !std::mem::replace(&mut is_listed[**node as usize], true);
            tiers.push(Tier::of(members.iter().filter(is_new).map(verdict)));
        }
        let with_bad =
            (groups.iter()).filter(|members| Tier::of(members.iter().map(verdict)).bad() > 0);
        Self {
            precision: Precision::of(&tiers, first),
            recall: tiers.iter().map(Tier::bad).sum::<u64>() as f64 / all_bad as f64,
            groups_with_bad: with_bad.count() as f64 / groups.len().max(1) as f64,
            groups: groups.len() as f64,
            judged: tiers.iter().map(Tier::judged).sum::<u64>() as f64,
        }
    }

    pub fn over(self, dates: f64) -> Self {
        Self {
            precision: self.precision.over(dates),
            recall: self.recall / dates,
            groups_with_bad: self.groups_with_bad / dates,
            groups: self.groups / dates,
            judged: self.judged / dates,
        }
    }
}

impl AddAssign for Score {
    fn add_assign(&mut self, other: Self) {
        self.precision += other.precision;
        self.recall += other.recall;
        self.groups_with_bad += other.groups_with_bad;
        self.groups += other.groups;
        self.judged += other.judged;
    }
}
