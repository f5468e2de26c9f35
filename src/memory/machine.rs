//! The memory that there is, for a job that sets no limit, and the memory that this process has used.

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

/// The most bytes that this process has had in memory so far.
pub fn peak() -> u64 {
    // On Linux, `getrusage` starts from the size of the parent process, and this line of the status does not.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    if let Some(kibibytes) =
        line.and_then(|line| line.split_whitespace().next()?.parse::<u64>().ok())
    {
        return kibibytes << 10;
    }
    // SAFETY: the structure holds only numbers, and `getrusage` writes nothing else.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    usage.ru_maxrss as u64 * unit
}
