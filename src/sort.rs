//! Sorting and selecting.

/// Fewer are sorted in a few milliseconds.
const LEAST_ITEMS_TO_SPLIT: usize = 100_000;

/// A parallel sort that keeps the standard library's speed on each thread, which rayon's own sort does not reach.
///
/// Items of equal key end in an order that depends on the number of threads.
pub fn sort_by_key<T: Send, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K + Sync) {
    sort_in_halves(items, &key, rayon::current_num_threads());
}

fn sort_in_halves<T: Send, K: Ord>(
    items: &mut [T],
    key: &(impl Fn(&T) -> K + Sync),
    threads: usize,
) {
    if threads <= 1 || items.len() < LEAST_ITEMS_TO_SPLIT {
        return items.sort_unstable_by_key(key);
    }
    let (lower, _, upper) = items.select_nth_unstable_by_key(items.len() / 2, key);
    rayon::join(
        || sort_in_halves(lower, key, threads.div_ceil(2)),
        || sort_in_halves(upper, key, threads.div_ceil(2)),
    );
}

/// An integer that sorts as the float does, whatever its sign.
pub fn sort_key(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// Leaves the `count` items of lowest key, in no order.
pub fn keep_lowest<T, K: Ord>(items: &mut Vec<T>, count: usize, key: impl Fn(&T) -> K) {
    if items.len() > count {
        items.select_nth_unstable_by_key(count, key);
        items.truncate(count);
    }
}
