//! The memory that there is, for a job that sets no limit.

use std::fs;
use std::path::Path;

/// That of the container if there is one, or else of the machine.
pub fn available() -> u64 {
    // SAFETY: `sysconf` only reads settings of the system.
    let [pages, page_bytes] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE]
        .map(|name| unsafe { libc::sysconf(name) } as u64);
    let mut available = pages.saturating_mul(page_bytes);

    // Each line reads `number:controller:path`, where version 2 of control groups names no controller.
    for line in fs::read_to_string("/proc/self/cgroup")
        .unwrap_or_default()
        .lines()
    {
        let (root, file, path) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", path] => ("/sys/fs/cgroup", "memory.max", path),
            [_, "memory", path] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", path),
            _ => continue,
        };
        // A limit can sit on this process's own group or on any above it.
        for group in Path::new(path).ancestors() {
            if let Ok(text) = fs::read_to_string(format!("{root}{}/{file}", group.display()))
                && let Ok(limit) = text.trim().parse()
            {
                available = available.min(limit);
            }
        }
    }
    available
}
