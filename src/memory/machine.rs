//! The memory that there is, for a job that sets no limit, and the memory that this process has used.

use std::fs;
use std::path::Path;

/// That of the container if there is one, or else of the machine.
pub fn available() -> u64 {
    // SAFETY: `sysconf` only reads settings of the system.
    let [pages, page_bytes] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE]
        .map(|name| unsafe { libc::sysconf(name) } as u64);
    let of_machine = pages.saturating_mul(page_bytes);
    container_limit(Path::new("/")).map_or(of_machine, |limit| limit.min(of_machine))
}

/// The lowest limit of this process's control groups, in the file system at `root`.
fn container_limit(root: &Path) -> Option<u64> {
    let read = |path: String| fs::read_to_string(root.join(path)).unwrap_or_default();
    let mut limits: Vec<u64> = Vec::new();
    // Each line reads `number:controllers:path`, where version 2 of control groups names no controller.
    for line in read("proc/self/cgroup".into()).lines() {
        let [_, controllers, path] = line.splitn(3, ':').collect::<Vec<_>>()[..] else {
            continue;
        };
        // A limit can sit on this process's own group or on any above it.
        for group in Path::new(path).ancestors().map(Path::display) {
            if controllers.is_empty() {
                // Above `memory.high`, a process is not killed but slowed to a crawl.
                let texts =
                    ["max", "high"].map(|name| read(format!("sys/fs/cgroup{group}/memory.{name}")));
                limits.extend(
                    texts
                        .iter()
                        .filter_map(|text| text.trim().parse::<u64>().ok()),
                );
            } else if controllers.split(',').any(|name| name == "memory") {
                let read = |name: &str| read(format!("sys/fs/cgroup/memory{group}/memory.{name}"));
                limits.extend(read("limit_in_bytes").trim().parse::<u64>());
                // The group of an ECS task lies above what its containers can see, and only this line has its limit.
                let statistics = read("stat");
                let inherited = statistics
                    .lines()
                    .find_map(|line| line.strip_prefix("hierarchical_memory_limit "));
                limits.extend(inherited.and_then(|text| text.parse::<u64>().ok()));
            }
        }
    }
    limits.into_iter().min()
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The `files` are under `sys/fs/cgroup`.
    fn limit_with(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let files = files
            .iter()
            .map(|&(name, text)| (format!("sys/fs/cgroup/{name}"), text));
        for (name, text) in files.chain([("proc/self/cgroup".into(), groups)]) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        container_limit(root.path())
    }

    #[test]
    fn the_lowest_limit_of_any_group_above_the_process_counts() {
        let version_2 = |files| limit_with("0::/pod/task\n", files);
        assert_eq!(
            version_2(&[
                ("pod/task/memory.max", "max\n"),
                ("other/memory.max", "1\n")
            ]),
            None
        );
        assert_eq!(
            version_2(&[
                ("pod/task/memory.max", "900\n"),
                ("pod/memory.max", "700\n")
            ]),
            Some(700)
        );
        assert_eq!(
            version_2(&[
                ("pod/task/memory.max", "900\n"),
                ("pod/task/memory.high", "800\n")
            ]),
            Some(800)
        );
        assert_eq!(
            version_2(&[("memory.max", "900\n"), ("memory.high", "max\n")]),
            Some(900)
        );
    }

    #[test]
    fn the_limit_of_an_ecs_task_is_found_in_the_statistics() {
        let files = [
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            (
                "memory/memory.stat",
                "cache 1\nhierarchical_memory_limit 2048\nhierarchical_memsw_limit 2\n",
            ),
        ];
        for controllers in ["memory", "cpu,memory"] {
            let groups = format!("9:{controllers}:/ecs/task/container\n3:pids:/ecs\n");
            assert_eq!(limit_with(&groups, &files), Some(2048));
        }
        assert_eq!(
            limit_with("9:memory:/\n", &[("memory/memory.limit_in_bytes", "512\n")]),
            Some(512)
        );
    }
}
