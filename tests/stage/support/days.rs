//! A job that is run day after day, on rings of one-letter accounts.

use super::*;

pub const LEADS: &str = "--connected --max-nodes 12 --groups 9 --if-infeasible empty";

/// Each word of `rings` is a clique of its letters.
pub fn rings(rings: &str) -> RecordBatch {
    let mut ends = [Vec::new(), Vec::new()];
    for ring in rings.split_whitespace() {
        for (at, src) in ring.char_indices() {
            for dst in ring[at + 1..].chars() {
                ends[0].push(src.to_string());
                ends[1].push(dst.to_string());
            }
        }
    }
    let [src, dst] = ends.map(texts);
    batch(&[("src", src), ("dst", dst)])
}

/// The flags of a day in March.
pub fn day_flags(day: u32) -> String {
    let label = format!("2026-03-{day:02}");
    format!("{JOB} {LEADS} --label {label} --history cases --output-cases cases/{label}/c.parquet")
}

pub fn cases_of(day: u32) -> String {
    format!("cases/2026-03-{day:02}/c.parquet")
}

impl Folder {
    pub fn run_day(&self, day: u32, cliques: &str, flags: &str) -> Run {
        self.put("in/part.parquet", &rings(cliques));
        self.run(&format!("{} {flags}", day_flags(day)))
    }
}

/// One key of each group of a summary.
pub fn of_groups(summary: &Value, key: &str) -> Vec<String> {
    let groups = summary["groups"].as_array().unwrap().iter();
    groups
        .map(|group| group[key].as_str().unwrap().to_owned())
        .collect()
}
