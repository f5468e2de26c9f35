use fastrand::Rng;

use super::layout::{Layout, Slot};
use super::listing::Listing;
use super::radix_sort::radix_sort;
use super::scatter::{Content, Scatter};
use crate::graph::nodes::Node;
use crate::graph::run::Run;

#[test]
fn entries_are_sorted_however_they_are_spread() {
    const SKIP: u32 = 3;
    let mut random = Rng::with_seed(1);
    for _ in 0..400 {
        let bits = random.u32(1..=61);
        // Few high bits that differ leave most of the work to the low ones.
        let varying = (1 << random.u32(1..=bits)) - 1;
        let hub = random.u64(..1 << bits) & !varying;
        let hub_share = random.f64();
        let longest = 1 << random.u32(..14);
        let length = random.usize(..longest);
        let entries: Vec<[u32; 2]> = (0..length)
            .map(|_| {
                let key = random.u64(..1 << bits);
                let key = if random.f64() < hub_share {
                    hub | key & varying
                } else {
                    key
                };
                Slot::holding(key << SKIP | random.u64(..1 << SKIP))
            })
            .collect();
        let mut sorted = Vec::new();
        radix_sort(&mut entries.clone(), &mut sorted, SKIP, bits);
        assert!(sorted.is_sorted_by_key(|entry| entry.entry() >> SKIP));

        let mut expected = entries;
        expected.sort_unstable();
        sorted.sort_unstable();
        assert_eq!(sorted, expected);
    }
}

/// The link itself, and where its record is.
struct Provenance;

impl Content for Provenance {
    type Value = [u32; 4];

    fn values(&self, number: usize, _: &Run) -> impl Fn(usize, Node, Node) -> [u32; 4] {
        move |at, node, other| [node, other, number as u32, at as u32]
    }

    fn release(&self, _: &mut Run) {}
}

#[test]
fn each_block_gets_its_links_in_the_order_of_the_runs_directly_or_by_region() {
    let mut random = Rng::with_seed(2);
    // On one thread, the second has enough blocks and links to go by region.
    for (nodes, threads) in [(500, 3), (17_000, 1)] {
        let mut random_run = || Run {
            ends: (0..60_000)
                .map(|_| [random.u32(..nodes), random.u32(..nodes)])
                .collect(),
            ..Run::default()
        };
        let mut runs: Vec<Run> = (0..5).map(|_| random_run()).collect();
        let layout = Layout {
            block_bits: 1,
            ..Layout::new(nodes as usize, nodes as usize, 0, 1, None)
        };
        let mut expected = Vec::new();
        for (number, run) in (0..).zip(&runs) {
            for (at, &[a, b]) in (0..).zip(&run.ends) {
                expected.push([a, b, number, at]);
                expected.push([b, a, number, at]);
            }
        }
        expected.sort_by_key(|link| layout.block(link[0]));

        let mut slots = vec![[0; 4]; expected.len()];
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(|| {
            let scatter = Scatter::new(&runs, layout, nodes as usize, Listing::BothEnds);
            assert_eq!(scatter.buffered_per_block(0).is_some(), threads == 1);
            scatter.fill(&mut runs, &Provenance, &mut slots);
        });
        assert!(slots == expected);
    }
}
