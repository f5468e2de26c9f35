//! One budget for DataFusion and the graph together.

use std::sync::Arc;

use bytesize::ByteSize;
use datafusion::execution::memory_pool::{FairSpillPool, MemoryConsumer, MemoryPool};

use crate::error::{Error, Result, failed, invalid};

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
        let limit = limit.unwrap_or_else(available);
        if limit < SMALLEST_LIMIT {
            return Err(invalid!(
                "memory_limit {} is too small even to start. Give it at least 128MB",
                ByteSize(limit).display().si()
            ));
        }
        trade_speed_for_room(limit);
        Ok(Self {
            limit,
            pool: Arc::new(FairSpillPool::new(Self::usable(limit) as usize)),
        })
    }

    /// A tenth is left for the gaps between allocations.
    fn usable(limit: u64) -> u64 {
        limit - limit / 10 - BASELINE
    }

    /// What the graph, the solver and the query may use between them.
    pub fn budget(&self) -> u64 {
        Self::usable(self.limit)
    }

    pub fn most_threads(&self) -> usize {
        (self.limit / PER_THREAD).max(1) as usize
    }

    /// A claim on the budget that can be resized, and that ends when it is dropped.
    pub fn claim(&self, name: &str) -> impl Fn(usize) -> bool + Send + Sync + use<> {
        let reservation = MemoryConsumer::new(name).register(&self.pool);
        move |bytes| reservation.try_resize(bytes).is_ok()
    }

    /// Returns what the allocator holds for reuse, before a phase that needs memory of another shape.
    pub fn return_freed(&self) {
        // SAFETY: this touches only memory that is already free.
        unsafe { libmimalloc_sys::mi_collect(true) };
    }

    pub fn too_small(&self, problem: &str) -> Error {
        failed!(
            "memory_limit {} is too small: {problem}",
            ByteSize(self.limit).display().si()
        )
    }
}

/// The allocator holds freed memory for a second, and a huge page counts in full however little of it is used.
/// Both are faster, and both would be too large a share of a small limit.
fn trade_speed_for_room(limit: u64) {
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    if limit < 4 << 30 {
        // SAFETY: this only changes a setting.
        unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, 0) };
    }
    #[cfg(target_os = "linux")]
    if limit < 768 << 20 {
        // SAFETY: this only changes a setting, and takes no pointer.
        unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, 1u64, 0u64, 0u64, 0u64) };
    }
}

/// The memory of the container if there is one, or else of the machine.
fn available() -> u64 {
    // SAFETY: `sysconf` only reads settings of the system.
    let [pages, page_bytes] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE]
        .map(|name| unsafe { libc::sysconf(name) } as u64);
    // A limit can sit on this process's own control group or on any above it.
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let files =
        groups
            .lines()
            .filter_map(|line| match line.split_once(':')?.1.split_once(':')? {
                ("", path) => Some(("/sys/fs/cgroup", path, "memory.max")),
                ("memory", path) => Some(("/sys/fs/cgroup/memory", path, "memory.limit_in_bytes")),
                _ => None,
            });
    let limits = files.flat_map(|(root, path, name)| {
        let limit = move |group: &std::path::Path| {
            std::fs::read_to_string(format!("{root}{}/{name}", group.display()))
                .ok()?
                .trim()
                .parse()
                .ok()
        };
        std::path::Path::new(path).ancestors().filter_map(limit)
    });
    limits.fold(pages.saturating_mul(page_bytes), u64::min)
}
