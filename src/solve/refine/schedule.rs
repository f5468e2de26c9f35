//! Runs through the blocks of a working set on several threads, with the same result as on one.
//!
//! In round r, parts a and b meet if a + b = r, modulo their number. So each part is in one block of a round. The
//! threads take the blocks in that order, and a block waits only for the last ones of its own two parts, which have
//! nearly always ended. Waiting for a whole round would put threads to sleep.

use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::Duration;

use rayon::prelude::*;

use super::blocks::{Pair, Parts, Span};
use crate::poison::IgnorePoison;

/// About a millisecond, in which most blocks end. Waiting for a larger one must not use up a quota of processor time.
const TRIES_BEFORE_SLEEPING: u32 = 2000;
const SLEEP: Duration = Duration::from_micros(200);

/// The pairs between two parts, with the loads of those.
pub struct Block<'a> {
    pub pairs: &'a mut [Pair],
    pub first_loads: &'a mut [f64],
    /// Empty if both ends are in the first part.
    pub second_loads: &'a mut [f64],
    /// See [`Parts::bits`].
    pub bits: u32,
}

/// A block that is yet to be visited.
struct Task<'a> {
    pairs: &'a mut [Pair],
    first: Ticket,
    second: Option<Ticket>,
}

/// A place in the queue for a part's loads.
#[derive(Clone, Copy)]
struct Ticket {
    part: usize,
    turn: usize,
}

struct PartLoads<'a> {
    loads: &'a mut [f64],
    /// That of the ticket that comes next.
    turn: usize,
}

/// `visit` must not wait for other work of the pool.
pub fn for_each_block(
    parts: Parts,
    spans: &[Span],
    pairs: &mut [Pair],
    loads: &mut [f64],
    visit: impl Fn(Block) + Sync,
) {
    let all_pairs = pairs.len();
    let tasks = tasks_in_order(parts, spans, pairs);
    // A part's blocks come one after another, so a hub's part leaves nothing for further threads to do.
    let useful_threads = all_pairs / pairs_of_busiest_part(parts, &tasks).max(1);
    let threads = useful_threads.clamp(1, rayon::current_num_threads());

    let shared = |loads| Mutex::new(PartLoads { loads, turn: 0 });
    let loads: Vec<Mutex<PartLoads>> = loads.chunks_mut(1 << parts.bits).map(shared).collect();
    let tasks = Mutex::new(tasks.into_iter());
    let next_task = || tasks.lock().ignore_poison().next();
    (0..threads).into_par_iter().for_each(|_| {
        while let Some(task) = next_task() {
            let mut first = task.first.wait(&loads);
            let mut second = task.second.map(|ticket| ticket.wait(&loads));
            visit(Block {
                pairs: task.pairs,
                first_loads: first.loads,
                second_loads: second.as_mut().map_or(&mut [], |part| part.loads),
                bits: parts.bits,
            });
        }
    });
}

/// The blocks that have pairs.
fn tasks_in_order<'a>(parts: Parts, spans: &[Span], mut pairs: &'a mut [Pair]) -> Vec<Task<'a>> {
    let mut pairs_by_block: Vec<&mut [Pair]> = (spans.iter())
        .map(|span| pairs.split_off_mut(..span.len()).unwrap_or_default())
        .collect();
    let mut turns = vec![0; parts.count];
    let mut ticket = |part: usize| {
        let turn = turns[part];
        turns[part] += 1;
        Ticket { part, turn }
    };
    let mut tasks = Vec::new();
    for round in 0..parts.count {
        for first in 0..parts.count {
            let second = (parts.count + round - first) % parts.count;
            let pairs = pairs_by_block.get_mut(first * parts.count + second);
            if let Some(pairs) = pairs.filter(|pairs| !pairs.is_empty()) {
                tasks.push(Task {
                    pairs: std::mem::take(pairs),
                    first: ticket(first),
                    second: (second != first).then(|| ticket(second)),
                });
            }
        }
    }
    tasks
}

fn pairs_of_busiest_part(parts: Parts, tasks: &[Task]) -> usize {
    let mut pairs = vec![0; parts.count];
    for task in tasks {
        for ticket in [task.first].into_iter().chain(task.second) {
            pairs[ticket.part] += task.pairs.len();
        }
    }
    pairs.into_iter().max().unwrap_or(0)
}

impl Ticket {
    /// The next ticket's turn comes when the guard is dropped.
    fn wait<'a, 'b>(self, loads: &'a [Mutex<PartLoads<'b>>]) -> MutexGuard<'a, PartLoads<'b>> {
        let mut tries = 0;
        loop {
            match loads[self.part].try_lock() {
                Ok(mut part) if part.turn == self.turn => {
                    part.turn += 1;
                    return part;
                }
                // That turn would never come, and the panic is passed on anyway.
                Err(TryLockError::Poisoned(part)) => return part.into_inner(),
                _ => tries += 1,
            }
            if tries < TRIES_BEFORE_SLEEPING {
                std::thread::yield_now();
            } else {
                std::thread::sleep(SLEEP);
            }
        }
    }
}
