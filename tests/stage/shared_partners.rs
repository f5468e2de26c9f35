//! `shared_partners`, against brute force.

use std::collections::BTreeMap;

use crate::support::payments::*;
use crate::support::*;

const NODES: i64 = 11;

/// The weight of each pair of the graph, the lower end first.
fn pair_weights(payments: &[Payment], flags: &str, is_weighted: bool) -> BTreeMap<(i64, i64), f64> {
    let partners = partners(
        payments
            .iter()
            .flat_map(|row| [(row.src, row.dst), (row.dst, row.src)]),
    );
    let mut rows_of_pair: BTreeMap<(i64, i64), Vec<Payment>> = BTreeMap::new();
    for &row in payments {
        if row.src != row.dst && (row.large || row.night || !flags.contains("--colored-only")) {
            rows_of_pair
                .entry((row.src.min(row.dst), row.src.max(row.dst)))
                .or_default()
                .push(row);
        }
    }
    let weigh = |((a, b), rows): ((i64, i64), Vec<Payment>)| {
        let colors =
            u8::from(rows.iter().any(|row| row.large)) + u8::from(rows.iter().any(|row| row.night));
        let plain = if is_weighted {
            rows.iter().map(|row| row.cents as f64 / 100.0).sum()
        } else if flags.contains("--count rows") {
            rows.len() as f64
        } else {
            colors.max(1).into()
        };
        let shared = partners[&a].intersection(&partners[&b]).count();
        ((a, b), plain * (1.0 + (1.0 + shared as f64).ln()))
    };
    rows_of_pair.into_iter().map(weigh).collect()
}

fn is_close(found: f64, wanted: f64) -> bool {
    (found - wanted).abs() <= 1e-9 * wanted
}

#[test]
fn the_weights_and_the_densest_group_are_those_of_brute_force() {
    for seed in 0..12 {
        let payments = random_payments(seed, 45, NODES);
        let folder = Folder::with_input(&payments_table(&payments));
        let flags = ["", "--colored-only", "--colored-only --count rows"][seed as usize % 3];
        let is_weighted = seed % 2 == 1;
        let rules = format!(
            "SELECT *{} FROM edges",
            if is_weighted {
                ", amount AS weight"
            } else {
                ""
            }
        );
        let summary = folder
            .run_rules(
                &rules,
                &format!("{flags} --shared-partners --output-edges out/edges.parquet"),
            )
            .ok();

        let weights = pair_weights(&payments, flags, is_weighted);
        for row in folder.rows("out/edges.parquet", "src dst pair_weight") {
            let values: Vec<f64> = row.split(' ').map(|value| value.parse().unwrap()).collect();
            assert!(
                is_close(values[2], weights[&(values[0] as i64, values[1] as i64)]),
                "seed {seed}: {row}"
            );
        }
        let density = |set: u32| {
            let inside = weights
                .iter()
                .filter(|&(&(a, b), _)| set >> a & set >> b & 1 == 1);
            inside.map(|(_, weight)| weight).sum::<f64>() / f64::from(set.count_ones())
        };
        let optimum = (1..1 << NODES).map(density).fold(0.0, f64::max);
        let group = &summary["groups"][0];
        assert!(
            is_close(group["density"].as_f64().unwrap(), optimum),
            "seed {seed}: {group}"
        );
        assert_eq!(
            (&group["optimal"], &summary["graph"]["pairs"]),
            (&json!(true), &json!(weights.len()))
        );
    }
}

#[test]
fn cleared_rows_make_no_partners() {
    let folder = Folder::with_input(&pairs(&clique(0..4)));
    folder.write("cleared.csv", "node\n3\n");
    let summary = folder
        .run(&format!("{JOB} --shared-partners --cleared cleared.csv"))
        .ok();
    assert!(is_close(
        summary["groups"][0]["density"].as_f64().unwrap(),
        1.0 + 2f64.ln()
    ));
}

#[test]
fn past_memory_the_error_gives_the_lowest_limit_that_does() {
    let folder = Folder::with_input(&random_edges(1, 1_200_000, 40_000));
    let run = |limit: &str| {
        folder.run(&format!(
            "{JOB} --colored-only --shared-partners --algorithm col-approx {limit}"
        ))
    };
    let free = run("").ok();
    let nodes = folder.bytes("out/nodes.parquet");
    let megabytes = free["execution"]["in_memory_limit"].as_u64().unwrap() / 1_000_000;
    for too_few in [128, megabytes - 1] {
        let advice = format!("Raise the limit to {megabytes}MB");
        run(&format!("--memory-limit {too_few}MB"))
            .fails(2, &["shared_partners needs the graph in memory", &advice]);
    }
    run(&format!("--memory-limit {megabytes}MB")).ok();
    assert!(folder.bytes("out/nodes.parquet") == nodes);
}

#[test]
fn a_job_that_cannot_honor_it_is_refused() {
    let folder = Folder::with_input(&random_edges(1, 50, 10));
    for other in ["--bipartite", "--algorithm multilayer"] {
        folder
            .run(&format!("{JOB} --shared-partners {other}"))
            .fails(2, &["shared_partners"]);
    }
}
