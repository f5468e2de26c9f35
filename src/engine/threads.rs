//! Hands the streams of a plan to threads that may block, and other work to the pool.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::Builder;

use arrow::array::RecordBatch;
use datafusion::execution::SendableRecordBatchStream;
use futures::StreamExt;
use tokio::runtime::Runtime;

use crate::error::{Error, Result, failed};

/// Deep expressions are planned and evaluated by recursion. Only the pages that are touched cost memory.
pub const STACK_BYTES: usize = 256 << 20;
/// A thread that has several streams reads this many at once, so that one that waits does not stall it.
const STREAMS_AT_ONCE: usize = 4;

pub type Batches<'a> = &'a mut dyn Iterator<Item = Result<RecordBatch>>;

/// For work that has many parallel steps. From outside the pool, each step would cost two threads a sleep.
pub fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::scope(|_| work())
}

/// Calls `consume` on up to `threads` threads. When one fails, the others' batches end early.
pub fn consume_streams(
    runtime: &Runtime,
    streams: Vec<SendableRecordBatchStream>,
    threads: usize,
    consume: impl Fn(Batches) -> Result<()> + Sync,
) -> Result<()> {
    let threads = threads.min(streams.len());
    let mut shares: Vec<Vec<_>> = (0..threads).map(|_| Vec::new()).collect();
    for (number, stream) in streams.into_iter().enumerate() {
        shares[number % threads].push(stream);
    }

    let has_failed = AtomicBool::new(false);
    let work = |share: Vec<SendableRecordBatchStream>| {
        let mut share = futures::stream::iter(share).flatten_unordered(STREAMS_AT_ONCE);
        let batches =
            std::iter::from_fn(|| Some(runtime.block_on(share.next())?.map_err(Error::from)));
        let outcome = consume(&mut batches.take_while(|_| !has_failed.load(Relaxed)));
        if outcome.is_err() {
            has_failed.store(true, Relaxed);
        }
        outcome
    };
    std::thread::scope(|scope| {
        let mut workers = Vec::new();
        for share in shares {
            workers.push(
                Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, || work(share)),
            );
        }
        // Every thread is joined before an error is returned, or its panic would become the scope's.
        let mut outcome = Ok(());
        for worker in workers {
            outcome = outcome.and(match worker {
                Ok(worker) => worker
                    .join()
                    .unwrap_or_else(|panic| Err(Error::from_panic(&*panic))),
                Err(error) => Err(failed!("cannot start a thread: {error}. Lower threads")),
            });
        }
        outcome
    })
}
