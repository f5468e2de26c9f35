//! A filter for loops in which a branch would often be mispredicted.

/// The items that are flagged. Each is written down, and kept only by moving on.
#[inline(always)]
pub fn sifted<T: Copy + Default>(items: impl Iterator<Item = (T, bool)>) -> Vec<T> {
    /// They stay in the fastest cache.
    const WAITING: usize = 256;
    let mut kept = Vec::new();
    let mut waiting = [T::default(); WAITING];
    let mut count = 0;
    for (item, is_kept) in items {
        waiting[count] = item;
        count += usize::from(is_kept);
        if count == WAITING {
            kept.extend(waiting);
            count = 0;
        }
    }
    kept.extend(&waiting[..count]);
    kept
}
