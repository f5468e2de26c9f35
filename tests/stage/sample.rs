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
