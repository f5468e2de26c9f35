//! One budget for DataFusion and the graph together.

use std::sync::Arc;

use bytesize::ByteSize;
use datafusion::execution::memory_pool::{
    FairSpillPool, MemoryConsumer, MemoryPool, MemoryReservation,
};

use super::machine;
use crate::allocator;
use crate::error::{Error, Result, invalid};

/// The program itself, its stacks and its connections.
const BASELINE: u64 = 64 << 20;
const SMALLEST_LIMIT: u64 = 128_000_000;
/// No thread is started that would have less than this of the limit to itself.
const PER_THREAD: u64 = 128 << 20;

#[derive(Clone)]
pub struct Memory {
    pub limit: u64,
    pub pool: Arc<dyn MemoryPool>,
}

impl Memory {
    pub fn new(limit: Option<u64>) -> Result<Self> {
        let limit = limit.unwrap_or_else(machine::available);
        if limit < SMALLEST_LIMIT {
            return Err(invalid!(
                "memory_limit {} is too small even to start. Give it at least 128MB",
                ByteSize(limit).display().si()
            ));
        }
        allocator::fit_to(limit);
        Ok(Self {
            limit,
            pool: Arc::new(FairSpillPool::new(Self::usable(limit) as usize)),
        })
    }

    /// A tenth is left for the gaps between allocations.
    fn usable(limit: u64) -> u64 {
        limit - limit / 10 - BASELINE
    }

    /// The lowest limit, in whole megabytes, whose budget is at least this many `bytes`.
    pub fn limit_for(bytes: u64) -> u64 {
        let limit = ((bytes + BASELINE) * 10).div_ceil(9);
        limit.next_multiple_of(bytesize::MB).max(SMALLEST_LIMIT)
    }

    /// What the graph, the solver and the query may use between them.
    pub fn budget(&self) -> u64 {
        Self::usable(self.limit)
    }

    pub fn most_threads(&self) -> usize {
        (self.limit / PER_THREAD).max(1) as usize
    }

    /// A claim for no bytes yet.
    pub fn claim(&self, name: &str) -> Claim {
        Claim(MemoryConsumer::new(name).register(&self.pool))
    }

    pub fn too_small(&self, problem: &str) -> Error {
        Error::TooLarge(format!(
            "memory_limit {} is too small: {problem}",
            ByteSize(self.limit).display().si()
        ))
    }
}

/// A part of the budget that DataFusion may not use, until this is dropped.
pub struct Claim(MemoryReservation);

impl Claim {
    /// Returns whether the budget has room for it.
    pub fn resize(&self, bytes: u64) -> bool {
        self.0.try_resize(bytes as usize).is_ok()
    }

    /// For memory that is in use whether or not the budget has room for it.
    pub fn set(&self, bytes: u64) {
        self.0.resize(bytes as usize);
    }

    /// As [`Self::set`], for further bytes.
    pub fn grow(&self, bytes: u64) {
        self.0.grow(bytes as usize);
    }
}

/// A limit as a user would type it.
pub fn in_megabytes(limit: u64) -> String {
    format!("{}MB", limit.div_ceil(bytesize::MB))
}
