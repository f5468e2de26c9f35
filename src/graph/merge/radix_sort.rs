//! A least-significant-digit radix sort of one block's entries.

use super::layout::Slot;

/// The counts for a digit of this width stay in the fastest cache.
const MAX_DIGIT_BITS: u32 = 10;
const DIGITS: usize = 1 << MAX_DIGIT_BITS;
/// With fewer entries, going through the counts costs more than comparing.
const LEAST_ENTRIES: usize = DIGITS / 4;

/// Leaves `entries` in `sorted`, ordered by the `bits` above the lowest `skip`. It overwrites `entries` on the way.
#[inline(always)]
pub fn radix_sort<S: Slot>(entries: &mut [S], sorted: &mut Vec<S>, skip: u32, bits: u32) {
    sorted.resize(entries.len(), S::holding(0));
    if entries.len() < LEAST_ENTRIES || entries.len() > u32::MAX as usize {
        sorted.copy_from_slice(entries);
        sorted.sort_unstable_by_key(S::entry);
        return;
    }
    let passes = bits.div_ceil(MAX_DIGIT_BITS);
    let width = bits.div_ceil(passes);
    let mut from = entries;
    let mut to = &mut sorted[..];
    for pass in 0..passes {
        sort_by_digit(from, to, skip + pass * width, width);
        std::mem::swap(&mut from, &mut to);
    }
    if passes.is_multiple_of(2) {
        to.copy_from_slice(from);
    }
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
    for slot in &mut next {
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
