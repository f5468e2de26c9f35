use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::DataType;
use fastrand::Rng;

use super::graph::MOST_COUNTED_KINDS;
use super::testing::store;
use crate::error::Result;
use crate::graph::*;
use crate::work_files::{FilesInMemory, WorkFiles};

/// It holds up to `most_records`, and leaves `room` for sorting.
struct Fixed {
    most_records: u64,
    room: u64,
}

const UNLIMITED: Fixed = Fixed {
    most_records: u64::MAX,
    room: u64::MAX,
};

impl Allowance for Fixed {
    fn can_hold(&self, backlog: &Backlog) -> bool {
        backlog.records <= self.most_records
    }

    fn room_beside_nodes(&self, _: &Backlog) -> Result<u64> {
        Ok(self.room)
    }

    fn can_keep_graph(&self, backlog: &Backlog) -> bool {
        self.can_hold(backlog)
    }
}

struct Input {
    columns: Columns,
    count: Count,
    batches: Vec<RecordBatch>,
    /// Of the first color.
    cap: Option<u64>,
}

impl Input {
    /// With NULL ends, self-loops, repeats, a hub, and weights of up to twelve orders of magnitude.
    fn random(random: &mut Rng) -> Self {
        let id_type = [DataType::Int64, DataType::Utf8][random.usize(..2)].clone();
        let nodes = random.i64(2..60);
        let orders = [0, 3, 12][random.usize(..3)];
        let mut batches = Vec::new();
        for _ in 0..random.usize(1..12) {
            let rows = random.usize(1..80);
            let mut integers = |most: i64| -> ArrayRef {
                let mut value = |_| match random.u32(..10) {
                    0 => None,
                    1..4 => Some(0),
                    _ => Some(random.i64(..).rem_euclid(most)),
                };
                Arc::new((0..rows).map(&mut value).collect::<Int64Array>())
            };
            let [src, dst] = [(); 2].map(|()| cast(&integers(nodes), &id_type).unwrap());
            let color = integers(12);
            let flag: BooleanArray = (0..rows).map(|_| Some(random.u32(..5) == 0)).collect();
            // The heavy rows all have the flag, so that a cap on that color can exclude them.
            let weight = |is_heavy: Option<bool>| {
                let order = if is_heavy == Some(true) { orders } else { 0 };
                (random.f64() * 1000.0).round() / 7.0 * 10f64.powi(order)
            };
            let weights = Float64Array::from_iter_values(flag.iter().map(weight));
            let columns = [src, dst, Arc::new(flag), color, Arc::new(weights)];
            let names = ["src", "dst", "flag", "color", "weight"];
            batches.push(RecordBatch::try_from_iter(names.into_iter().zip(columns)).unwrap());
        }
        let columns = Columns {
            src: 0,
            dst: 1,
            id_type: IdType::new(&id_type).unwrap(),
            bipartite: random.bool(),
            colored_only: random.bool(),
            // This name sorts before the digits of the other colors.
            flags: vec![(2, "!".into())],
            color: (random.bool()).then(|| (3, IdType::new(&DataType::Int64).unwrap())),
            weight: random.bool().then_some(4),
            chosen_colors: None,
            merged: None,
        };
        Self {
            columns,
            count: [Count::PairColors, Count::Pairs, Count::Rows][random.usize(..3)],
            batches,
            cap: random.bool().then_some(0),
        }
    }

    fn build(&self, allowance: &Fixed, files: Arc<dyn WorkFiles>) -> Result<(Catalog, Graph)> {
        let columns = self.columns.clone();
        let builder = Builder::new(
            columns,
            None,
            self.count,
            Precision::default(),
            allowance,
            files,
        );
        for batch in &self.batches {
            let mut worker = Worker::default();
            builder.add(&mut worker, batch)?;
            builder.flush(&mut worker)?;
        }
        builder.finish(Some(&|catalog: &Catalog| {
            let mut caps = vec![None; catalog.colors.len()];
            caps[0] = self.cap;
            caps
        }))
    }
}

fn describe(catalog: &Catalog) -> String {
    let ids = catalog.ids.labels(0..catalog.ids.len() as Node).unwrap();
    let Catalog {
        colors,
        totals,
        rows,
        scale,
        ..
    } = catalog;
    let sides = catalog.ids.first_dst;
    format!("{ids:?} {sides:?} {colors:?} {totals:?} {rows:?} {scale:?}")
}

fn list_pairs(graph: &dyn InducedPairs, members: &[Node]) -> Vec<String> {
    let mut pairs = Vec::new();
    let listed = graph.for_each_pair(members, &mut |pair| {
        let figures = (pair.edges, pair.weight, pair.uncolored, pair.counts);
        pairs.push(format!("{:?} {figures:?}", pair.ends));
        Ok(())
    });
    listed.unwrap();
    pairs
}

#[test]
fn a_graph_that_spills_is_the_graph_that_does_not() {
    let mut with_many_slabs = 0;
    let mut with_excluded_pairs = 0;
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        let input = Input::random(random);
        let files = || Arc::new(FilesInMemory::default());
        let (expected, whole) = input.build(&UNLIMITED, files()).unwrap();
        let tight = Fixed {
            most_records: random.u64(..100),
            room: 1 << random.u32(8..20),
        };
        let (catalog, graph) = input.build(&tight, files()).unwrap();
        assert_eq!(describe(&catalog), describe(&expected), "seed {seed}");
        assert_eq!(graph.degrees(), whole.degrees());
        let Graph::Stored(stored) = graph else {
            continue;
        };
        with_many_slabs += u32::from(stored.slabs.len() > 3);
        let uncapped = Input { cap: None, ..input };
        let (uncapped, _) = uncapped.build(&UNLIMITED, files()).unwrap();
        with_excluded_pairs += u32::from(uncapped.totals != expected.totals);

        let mut random_set = || -> Vec<Node> {
            let nodes = 0..stored.len() as Node;
            nodes.filter(|_| random.u32(..3) > 0).collect()
        };
        let sets = [
            (0..stored.len() as Node).collect(),
            random_set(),
            random_set(),
        ];
        let pairs = expected.totals.pairs;
        let inside_two = stored.load_inside(&[&sets[1], &sets[2]], pairs).unwrap();
        for (number, set) in sets.iter().enumerate() {
            let expected = list_pairs(whole.pairs(), set);
            assert_eq!(list_pairs(&stored, set), expected, "seed {seed}");
            let part = stored.load(set.clone(), pairs).unwrap();
            assert_eq!(list_pairs(&part, set), expected, "seed {seed}");
            assert!(part.graph.palette().bytes() as u64 <= stored.palette_bytes(pairs));
            if number > 0 {
                assert_eq!(list_pairs(&inside_two, set), expected, "seed {seed}");
            }
        }
    }
    assert!(with_many_slabs > 100 && with_excluded_pairs > 5);
}

#[test]
fn a_work_file_that_changes_is_an_error() {
    let input = Input::random(&mut Rng::with_seed(1));
    let files = Arc::new(FilesInMemory::default());
    let tight = Fixed {
        most_records: 0,
        room: 1 << 20,
    };
    let (catalog, graph) = input.build(&tight, files.clone()).unwrap();
    let members: Vec<Node> = (0..catalog.ids.len() as Node).collect();
    let is_required = vec![false; catalog.colors.len()];
    assert!(graph.pairs().recount(&members, &is_required).is_ok());

    let mut contents = files.0.lock().unwrap();
    let mut kept = contents.iter_mut().filter(|content| !content.is_empty());
    *kept.next().unwrap().last_mut().unwrap() ^= 1;
    assert!(kept.next().is_none(), "only the one slab should be left");
    drop(contents);
    let error = graph.pairs().recount(&members, &is_required).err().unwrap();
    assert!(error.to_string().contains("changed during the run"));
}

#[test]
fn a_part_is_right_whether_or_not_its_kinds_could_be_counted() {
    for kinds in [MOST_COUNTED_KINDS, MOST_COUNTED_KINDS + 1] {
        // A path, each of whose pairs has another number of rows.
        let mut pairs = PairList::new(Count::Rows);
        for node in 0..kinds as Node {
            let rows = u64::from(node) + 1;
            pairs.push([node, node + 1], rows, &[(0, rows)], None);
        }
        let stored = store(pairs, kinds + 1, 1, 64 << 20);
        assert_eq!(stored.kinds.distinct.is_some(), kinds <= MOST_COUNTED_KINDS);
        let part = stored.load((100..=200).collect(), 100).unwrap().graph;
        assert_eq!(part.totals().colors, [(101..=200).sum::<u64>()]);
        assert!(part.palette().bytes() as u64 <= stored.palette_bytes(100));
    }
}
