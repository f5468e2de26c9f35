use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow::array::{BinaryViewArray, Decimal128Array, Int64Array, UInt64Array};
use arrow::compute::{cast, concat};
use arrow::row::{OwnedRow, RowConverter, SortField};
use fastrand::Rng;

use super::*;

/// One batch of each form of key, with repeats. The same value gives the same key in every batch.
fn random_batches(random: &mut Rng) -> [ArrayRef; 4] {
    let values: Vec<i64> = (0..random.usize(..3000))
        .map(|_| random.i64(-4000..4000) << [0, 20, 50][random.usize(..3)])
        .collect();
    // Empty, short, and too long for a tag to hold the length.
    let text = |value: &i64| {
        value
            .to_string()
            .repeat([0, 1, 1, 90][(value & 3) as usize])
    };
    let decimals =
        Decimal128Array::from_iter_values(values.iter().map(|&value| i128::from(value) << 40));
    [
        Arc::new(UInt64Array::from_iter_values(
            values.iter().map(|&value| value as u64),
        )),
        Arc::new(decimals.with_precision_and_scale(38, 0).unwrap()),
        Arc::new(BinaryViewArray::from_iter_values(values.iter().map(text))),
        Arc::new(Int64Array::from(values)),
    ]
}

/// They compare as the keys do.
fn comparable(keys: &ArrayRef, key_type: &DataType) -> Vec<OwnedRow> {
    let converter = RowConverter::new(vec![SortField::new(key_type.clone())]).unwrap();
    let rows = converter
        .convert_columns(&[cast(keys, key_type).unwrap()])
        .unwrap();
    rows.iter().map(|row| row.owned()).collect()
}

#[test]
fn keys_are_numbered_as_they_come_and_found_again() {
    let mut random = Rng::with_seed(1);
    let batches: Vec<_> = (0..6).map(|_| random_batches(&mut random)).collect();
    for form in 0..4 {
        let interner = Interner::default();
        let mut known = BTreeMap::new();
        for batch in batches.iter().map(|forms| &forms[form]) {
            let keys = comparable(batch, batch.data_type());
            let found = keys.iter().map(|key| *known.get(key).unwrap_or(&ABSENT));
            assert_eq!(interner.find(batch), found.collect::<Vec<_>>());

            let number = |key| {
                let next = known.len() as u32;
                *known.entry(key).or_insert(next)
            };
            assert_eq!(
                interner.number(batch),
                keys.into_iter().map(number).collect::<Vec<_>>()
            );
        }
    }
}

#[test]
fn threads_agree_on_one_number_for_each_key_and_the_keys_come_back_sorted() {
    let mut random = Rng::with_seed(2);
    let batches: Vec<_> = (0..12).map(|_| random_batches(&mut random)).collect();
    for form in 0..4 {
        let batches: Vec<&dyn Array> = batches.iter().map(|forms| forms[form].as_ref()).collect();
        let key_type = batches[0].data_type();
        let interner = ShardedInterner::default();
        let numbers: Vec<u32> = std::thread::scope(|scope| {
            let interner = &interner;
            let threads: Vec<_> = (batches.iter())
                .map(|&batch| scope.spawn(move || interner.number(batch)))
                .collect();
            threads
                .into_iter()
                .flat_map(|thread| thread.join().unwrap())
                .collect()
        });
        let keys = comparable(&concat(&batches).unwrap(), key_type);
        let given: BTreeSet<_> = keys.into_iter().zip(numbers).collect();

        let limit = interner.numbers();
        let sorted = interner.into_sorted(key_type).unwrap();
        let listed = comparable(&sorted.keys, key_type);
        assert!(listed.is_sorted_by(|a, b| a < b));
        assert_eq!(sorted.limit, limit);
        assert!(
            sorted
                .numbers
                .iter()
                .all(|&number| (number as usize) < limit)
        );
        assert_eq!(
            sorted.numbers.iter().collect::<BTreeSet<_>>().len(),
            listed.len()
        );
        assert!(listed.into_iter().zip(sorted.numbers).eq(given));
    }
}

#[test]
fn ids_in_even_steps_leave_few_numbers_unused() {
    const IDS: i64 = 100_000;
    for step in [
        1,
        2,
        10,
        64,
        1000,
        6765,
        102_334_155,
        2_971_215_073,
        1 << 20,
        1_000_000_007,
        1 << 32,
        1 << 46,
    ] {
        let interner = ShardedInterner::default();
        interner.number(&Int64Array::from_iter_values((0..IDS).map(|at| at * step)));
        assert!(interner.numbers() < IDS as usize * 6 / 5, "step {step}");
    }
}
