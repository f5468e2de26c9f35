//! Synthetic payments as plain values, for tests that recount a result by brute force.

use std::collections::{BTreeMap, BTreeSet};

use super::*;

#[derive(Clone, Copy)]
pub struct Payment {
    pub src: i64,
    pub dst: i64,
    pub cents: i64,
    pub large: bool,
    pub night: bool,
}

/// With hubs, repeats and self-loops.
pub fn random_payments(seed: u64, rows: usize, nodes: i64) -> Vec<Payment> {
    let mut random = fastrand::Rng::with_seed(seed);
    let payment = |_| Payment {
        src: (nodes as f64 * random.f64().powi(2)) as i64,
        dst: (nodes as f64 * random.f64().powi(2)) as i64,
        cents: random.i64(1..1_000_000),
        large: random.u8(..4) == 0,
        night: random.u8(..3) == 0,
    };
    (0..rows).map(payment).collect()
}

/// The columns are `src`, `dst`, the colors `large` and `night`, and `amount` as a float.
pub fn payments_table(payments: &[Payment]) -> RecordBatch {
    let rows = || payments.iter();
    batch(&[
        ("src", integers(rows().map(|row| row.src))),
        ("dst", integers(rows().map(|row| row.dst))),
        ("large", flags(rows().map(|row| row.large))),
        ("night", flags(rows().map(|row| row.night))),
        ("amount", floats(rows().map(|row| row.cents as f64 / 100.0))),
    ])
}

/// Each node's partners at the far end of the `arrows`.
pub fn partners(arrows: impl IntoIterator<Item = (i64, i64)>) -> BTreeMap<i64, BTreeSet<i64>> {
    let mut partners: BTreeMap<i64, BTreeSet<i64>> = BTreeMap::new();
    for (from, to) in arrows.into_iter().filter(|(from, to)| from != to) {
        partners.entry(from).or_default().insert(to);
    }
    partners
}

impl Folder {
    /// The members of each group in the nodes table, with the side of each.
    pub fn groups(&self) -> Vec<Vec<(i64, String)>> {
        let mut groups = Vec::new();
        for row in self.rows("out/nodes.parquet", "group_id node side") {
            let [group_id, node, side] = row.split(' ').collect::<Vec<_>>()[..] else {
                panic!("{row}");
            };
            groups.resize(group_id.parse().unwrap(), Vec::new());
            groups
                .last_mut()
                .unwrap()
                .push((node.parse().unwrap(), side.to_owned()));
        }
        groups
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }
}
