//! Signals, kills, full disks, changing inputs and runs that overlap, on a local disk.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::Child;
use std::time::Instant;

use crate::support::*;

const TABLES: [&str; 4] = [
    "colors.parquet",
    "edges.parquet",
    "nodes.parquet",
    "rows.parquet",
];

fn job(label: &str) -> String {
    format!("{JOB} {OTHER_TABLES} --algorithm col-approx --at-least rare=90% --label {label}")
}

fn published(folder: &Folder) -> [Vec<u8>; 4] {
    TABLES.map(|table| folder.bytes(&format!("out/{table}")))
}

/// A folder that holds the old output, with the bytes of the old and the new.
fn old_and_new(rows: usize) -> (Folder, [[Vec<u8>; 4]; 2]) {
    let folder = Folder::with_input(&random_edges(1, rows, rows as i64 / 10));
    let [new, old] = ["new", "old"].map(|label| {
        folder.run(&job(label)).ok();
        published(&folder)
    });
    (folder, [old, new])
}

fn wait_for_phase(child: &mut Child, phase: &str) {
    // A byte at a time, so that the rest of the log stays in the pipe.
    let mut lines = BufReader::with_capacity(1, child.stderr.as_mut().unwrap()).lines();
    assert!(
        lines.any(|line| line.unwrap().ends_with(phase)),
        "the run never reached {phase}"
    );
}

#[test]
fn a_signal_in_any_phase_leaves_the_old_output_and_nothing_else() {
    let (folder, [old, _]) = old_and_new(100_000);
    for (phase, (number, code)) in ["listing", "reading", "building", "solving", "writing"]
        .into_iter()
        .zip(
            [(libc::SIGTERM, 143), (libc::SIGINT, 130)]
                .into_iter()
                .cycle(),
        )
    {
        let mut child = folder.spawn(&job("new"));
        wait_for_phase(&mut child, phase);
        signal(&child, number);
        assert_eq!(Run::of(child).fails(code, &[])["status"], "interrupted");
        assert!(published(&folder) == old && folder.files("out") == TABLES);
        assert_eq!(
            std::fs::read_dir(folder.path("tmp")).map_or(0, Iterator::count),
            0
        );
    }
}

#[test]
fn kills_at_random_moments_leave_only_whole_files() {
    let (folder, [old, new]) = old_and_new(5_000);
    let started = Instant::now();
    folder.run(&job("old")).ok();
    let (whole_run, mut random, mut kills) = (started.elapsed(), fastrand::Rng::with_seed(1), 0);
    while kills < 60 {
        TABLES
            .iter()
            .zip(&old)
            .for_each(|(table, bytes)| folder.write(&format!("out/{table}"), bytes));
        let mut child = folder.spawn(&job("new"));
        let moment = whole_run.mul_f64(random.f64());
        if random.bool() {
            wait_for_phase(&mut child, "writing");
        }
        std::thread::sleep(moment);
        child.kill().unwrap();
        kills += usize::from(child.wait().unwrap().code().is_none());
        let now = published(&folder);
        assert!((0..4).all(|table| now[table] == old[table] || now[table] == new[table]));
        assert!(
            now[2] == old[2] || now == new,
            "new nodes must mean that every table is new"
        );
        assert!(
            folder
                .files("out")
                .iter()
                .all(|name| TABLES.contains(&name.as_str())
                    || name.starts_with('.') && name.ends_with(".tmp"))
        );
    }
    folder.write("out/.huedense-staged-left.tmp", "");
    folder.run(&job("new")).ok();
    assert!(published(&folder) == new && folder.files("out") == TABLES);
}

#[test]
fn a_disk_that_fills_up_publishes_nothing() {
    let (folder, [old, new]) = old_and_new(20_000);
    let largest = new.iter().map(Vec::len).max().unwrap() as u64;
    for room in [100, largest / 2, largest - 1] {
        let mut command = folder.command(&job("new"));
        let limit = libc::rlimit {
            rlim_cur: room,
            rlim_max: room,
        };
        // SAFETY: `setrlimit` may be called between fork and exec.
        unsafe {
            command.pre_exec(move || {
                (libc::setrlimit(libc::RLIMIT_FSIZE, &limit) == 0)
                    .then_some(())
                    .ok_or_else(std::io::Error::last_os_error)
            })
        };
        Run::of(command.spawn().unwrap()).fails(1, &["cannot write", ".parquet"]);
        assert!(published(&folder) == old && folder.files("out") == TABLES);
    }
    folder.run(&job("new")).ok();
    assert!(published(&folder) == new);
}

#[test]
fn an_input_that_changes_during_the_run_is_an_error() {
    let (folder, [old, _]) = old_and_new(100_000);
    for (phase, file) in [
        ("reading", "in/part.parquet"),
        ("solving", "in/part.parquet"),
        ("reading", "in/late.parquet"),
    ] {
        let mut child = folder.spawn(&job("new"));
        wait_for_phase(&mut child, phase);
        signal(&child, libc::SIGSTOP);
        folder.put(file, &random_edges(2, 100_000, 10_000));
        signal(&child, libc::SIGCONT);
        Run::of(child).fails(1, &[file, "changed during the run"]);
        assert!(published(&folder) == old);
    }
}

#[test]
fn runs_at_once_leave_one_runs_tables() {
    let (folder, outputs) = old_and_new(2_000);
    for _ in 0..4 {
        ["old", "new", "old", "new"]
            .map(|label| folder.spawn(&job(label)))
            .into_iter()
            .for_each(|child| drop(Run::of(child).ok()));
        assert!(outputs.contains(&published(&folder)) && folder.files("out") == TABLES);
    }
}

#[test]
fn a_file_that_only_gets_another_inode_has_not_changed() {
    let (folder, [_, new]) = old_and_new(100_000);
    let mut child = folder.spawn(&job("new"));
    wait_for_phase(&mut child, "reading");
    signal(&child, libc::SIGSTOP);
    // This is how an unchanged file can look on a FUSE mount.
    let (file, copy) = (folder.path("in/part.parquet"), folder.path("copy"));
    std::fs::copy(&file, &copy).unwrap();
    let written = file.metadata().unwrap().modified().unwrap();
    std::fs::File::open(&copy)
        .unwrap()
        .set_modified(written)
        .unwrap();
    std::fs::rename(copy, file).unwrap();
    signal(&child, libc::SIGCONT);
    Run::of(child).ok();
    assert!(published(&folder) == new);
}

#[test]
fn an_output_that_cannot_be_written_is_found_before_the_rules_run() {
    let folder = Folder::with_input(&pairs(&clique(0..4)));
    // These fail on the first row.
    folder.write(
        "rules.sql",
        "SELECT src, dst / (src - src) AS dst FROM edges",
    );
    let too_long = format!("out/{}/edges.parquet", "n".repeat(300));
    for command in ["run", "check"] {
        let job = WITH_RULES.replacen("run", command, 1);
        // Not even root can write there.
        for output in ["/proc/out/edges.parquet", &too_long] {
            folder
                .run(&format!("{job} --output-edges {output}"))
                .fails(1, &["cannot write", output]);
        }
    }
    folder.run(&WITH_RULES.replacen("run", "check", 1)).ok();
    assert!(!folder.path("out").exists());
}

#[test]
fn a_run_stops_when_its_parent_lets_go_of_stdin_if_asked_to() {
    let (folder, [old, _]) = old_and_new(100_000);
    let mut command = folder.command(&format!("{} --stop-with-stdin", job("new")));
    let mut child = command.stdin(std::process::Stdio::piped()).spawn().unwrap();
    wait_for_phase(&mut child, "reading");
    drop(child.stdin.take());
    assert_eq!(Run::of(child).fails(143, &[])["status"], "interrupted");
    assert!(published(&folder) == old);
}
