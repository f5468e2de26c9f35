//! A least-significant-digit radix sort of one block's entries.
//!
//! The highest bits usually tell nearly all entries apart. So the sort uses those bits alone, and an insertion sort then
//! moves the few entries that are still out of order.

use super::layout::Slot;

/// The counts for a digit of this width stay in the fastest cache.
const MAX_DIGIT_BITS: u32 = 10;
const DIGITS: usize = 1 << MAX_DIGIT_BITS;
/// With fewer entries, going through the counts costs more than comparing.
const LEAST_ENTRIES: usize = 64;
/// The bits to sort by, beyond those that would tell evenly spread entries apart. A hub's are not evenly spread.
const SPARE_BITS: u32 = 5;
/// With more moves for each entry than this, sorting by all bits is faster.
const MOST_MOVES_PER_ENTRY: usize = 2;

/// Leaves `entries` in `sorted`, ordered by the `bits` above the lowest `skip`. It overwrites `entries` on the way.
#[inline(always)]
pub fn radix_sort<S: Slot>(entries: &mut [S], sorted: &mut Vec<S>, skip: u32, bits: u32) {
    sorted.resize(entries.len(), S::holding(0));
    if entries.len() < LEAST_ENTRIES || entries.len() > u32::MAX as usize {
        sorted.copy_from_slice(entries);
        sorted.sort_unstable_by_key(S::entry);
        return;
    }
    // Going through the counts must not outweigh going through the entries.
    let width = MAX_DIGIT_BITS.min(entries.len().ilog2());
    let high_bits = (entries.len().ilog2() + SPARE_BITS).next_multiple_of(width);
    if high_bits < bits {
        sort_by_bits(entries, sorted, skip + bits - high_bits, high_bits, width);
        if insertion_sort(sorted, skip) {
            return;
        }
        entries.copy_from_slice(sorted);
    }
    sort_by_bits(entries, sorted, skip, bits, width);
}

#[inline(always)]
fn sort_by_bits<S: Slot>(
    entries: &mut [S],
    sorted: &mut [S],
    skip: u32,
    bits: u32,
    most_width: u32,
) {
    let passes = bits.div_ceil(most_width);
    let width = bits.div_ceil(passes);
    let mut from = entries;
    let mut to = sorted;
    for pass in 0..passes {
        sort_by_digit(from, to, skip + pass * width, width);
        std::mem::swap(&mut from, &mut to);
    }
    if passes.is_multiple_of(2) {
        to.copy_from_slice(from);
    }
}

/// By all but the lowest `skip` bits. Returns false if it gave up.
#[inline(always)]
fn insertion_sort<S: Slot>(entries: &mut [S], skip: u32) -> bool {
    let mut moves_left = MOST_MOVES_PER_ENTRY * entries.len();
    for next in 1..entries.len() {
        let moved = entries[next];
        let is_before = |other: S| moved.entry() >> skip < other.entry() >> skip;
        if !is_before(entries[next - 1]) {
            continue;
        }
        let mut at = next;
        while at > 0 && is_before(entries[at - 1]) {
            entries[at] = entries[at - 1];
            at -= 1;
        }
        entries[at] = moved;
        match moves_left.checked_sub(next - at) {
            Some(left) => moves_left = left,
            None => return false,
        }
    }
    true
}

#[inline(always)]
fn sort_by_digit<S: Slot>(from: &[S], to: &mut [S], shift: u32, width: u32) {
    // The second mask changes nothing, and lets the compiler drop the checks of bounds.
    let mask = ((1 << width) - 1) & (DIGITS - 1);
    let digit = |slot: &S| (slot.entry() >> shift) as usize & mask;

    let mut next = [0u32; DIGITS];
    for entry in from {
        next[digit(entry)] += 1;
    }
    let mut start = 0;
    for slot in &mut next[..=mask] {
        let count = *slot;
        *slot = start;
        start += count;
    }
    for entry in from {
        let slot = &mut next[digit(entry)];
        let at = *slot;
        *slot = at + 1;
        to[at as usize] = *entry;
    }
}
