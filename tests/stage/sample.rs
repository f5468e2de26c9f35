//! What `init` writes.

use crate::support::*;

#[test]
fn the_sample_gives_ranked_rings_that_plain_density_misses() {
    let folder = Folder::new();
    folder.run("init .").ok();
    assert!(
        folder.bytes("sample.parquet")
            == std::fs::read(format!("{ROOT}/pipelines/sample.parquet")).unwrap()
    );
    folder.run("init .").fails(2, &["exists already"]);
    let accounts = |group: u32, numbers: std::ops::Range<u32>| {
        numbers.map(move |number| format!("{group} AC-{number:04}"))
    };
    let groups = || folder.rows("out/nodes.parquet", "group_id node");

    folder
        .run("run --input sample.parquet --rules rules.sql --output out/nodes.parquet")
        .ok();
    assert_eq!(groups(), Vec::from_iter(accounts(1, 1..61)));
    folder.run("run job.toml").ok();
    let rings = [
        accounts(1, 2001..2013),
        accounts(2, 2013..2022),
        accounts(3, 2022..2029),
    ];
    assert_eq!(groups(), Vec::from_iter(rings.into_iter().flatten()));
}

/// Runs each command of the page, and compares the lines that it shows of cases and errors.
#[test]
fn the_page_about_a_week_can_be_followed() {
    let folder = Folder::new();
    folder.run("init .").ok();
    let page = std::fs::read_to_string(format!("{ROOT}/docs/week.md")).unwrap();
    let mut said = String::new();
    let mut lines_compared = 0;
    for line in page.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        match words[..] {
            ["$", "huedense", ..] => said = in_words(&folder.run(&words[2..].join(" "))),
            ["$", "echo", row, ">>", file] => {
                folder.write(
                    file,
                    [&folder.bytes(file), row.trim_matches('"').as_bytes(), b"\n"].concat(),
                );
            }
            ["$", "mv", from, to] => {
                let name = from.rsplit('/').next().unwrap();
                std::fs::rename(folder.path(from), folder.path(to).join(name)).unwrap();
            }
            [id, status, ..] if id.starts_with("C-") => {
                assert!(said.contains(&format!("{id} {status}")), "{line}\n{said}");
                lines_compared += 1;
            }
            ["ERROR", ..] => {
                assert!(said.contains(&words[1..].join(" ")), "{line}\n{said}");
                lines_compared += 1;
            }
            _ => {}
        }
    }
    assert!(lines_compared >= 8, "{lines_compared}");
}

fn in_words(run: &Run) -> String {
    let reply: Value = serde_json::from_str(run.stdout.lines().last().unwrap()).unwrap();
    let Some(groups) = reply["groups"].as_array() else {
        return reply["error"].to_string();
    };
    let cases = groups
        .iter()
        .map(|group| format!("{} {}\n", group["case_id"], group["case_status"]));
    String::from_iter(cases).replace('"', "")
}
