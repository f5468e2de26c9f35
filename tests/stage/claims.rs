//! Bounds and proofs hold for the user's own weights, and a search that stops short says so.

use crate::support::*;

/// Pairs that share one weight.
type Part = (Vec<(i64, i64)>, f64);

/// The first part has the color `first`.
fn weighted(parts: &[Part]) -> Folder {
    let mut ends = Vec::new();
    let mut weights = Vec::new();
    for (part, weight) in parts {
        ends.extend(part);
        weights.resize(ends.len(), *weight);
    }
    let first = flags((0..ends.len()).map(|row| row < parts[0].0.len()));
    Folder::with_input(&with(
        with(pairs(&ends), "weight", floats(weights)),
        "first",
        first,
    ))
}

fn complete_bipartite(left: std::ops::Range<i64>, right: std::ops::Range<i64>) -> Vec<(i64, i64)> {
    left.flat_map(|a| right.clone().map(move |b| (a, b)))
        .collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_bounds_without_proof(group: &Value, optimum: f64) {
    assert!(number(&group["upper_bound"]) >= optimum, "{group}");
    assert_eq!(group["optimal"], false, "{group}");
}

#[track_caller]
fn assert_proves(group: &Value, optimum: f64) {
    assert!(
        (number(&group["density"]) / optimum - 1.0).abs() < 1e-9,
        "not {optimum}: {group}"
    );
    assert_eq!(
        (&group["optimal"], &group["upper_bound"]),
        (&json!(true), &group["density"]),
        "{group}"
    );
}

#[test]
fn weights_lost_beside_a_heavy_pair_widen_the_bound() {
    // The light weights round to zero, down and up.
    for light in [1e-4, 1.4e-3, 1.6e-3] {
        // The heavy pair breaks no cap by itself, but a group with six edges has no room for it.
        let folder = weighted(&[(vec![(0, 1)], 1e12), (clique(10..14), light)]);
        for algorithm in ["refine", "exact"] {
            let flags =
                format!("--max-nodes 4 --min-edges 6 --algorithm {algorithm} --report report.html");
            let summary = folder.run(&format!("{JOB} {flags}")).ok();
            assert_bounds_without_proof(&summary["groups"][0], 1.5 * light);
            assert_warns(&summary, "the density of group 1 may be off");
            let report = String::from_utf8(folder.bytes("report.html")).unwrap();
            assert!(report.contains("may be off") && !report.contains("to be the best possible"));
        }

        let sweep = folder
            .run("sweep --input in --max-nodes 4 --vary-min-edges --up-to 6 --steps 2")
            .ok();
        assert_proves(&sweep["steps"][0], 5e11);
        for step in &sweep["steps"].as_array().unwrap()[1..] {
            assert_bounds_without_proof(step, 1.5 * light);
        }
        assert_warns(&sweep, "the density of steps 1, 2 may be off");

        // The loss is nothing beside the heavy pair itself.
        let summary = folder.run(JOB).ok();
        assert_proves(&summary["groups"][0], 5e11);
        assert_eq!(summary["warnings"], json!([]));
    }
}

#[test]
fn a_pair_that_breaks_a_cap_takes_no_digits_from_the_others() {
    let folder = weighted(&[
        (vec![(0, 10)], 1e12),
        (clique(10..14), 1e-4),
        (clique(20..23), 1.4e-4),
    ]);
    for flags in [
        "--at-most first=0",
        "--at-most first=50% --algorithm exact",
        "--exactly first=0",
    ] {
        let summary = folder.run(&format!("{JOB} {flags} --groups 2")).ok();
        assert_proves(&summary["groups"][0], 1.5e-4);
        assert_proves(&summary["groups"][1], 1.4e-4);
        assert_eq!(summary["warnings"], json!([]));
    }
    let sweep = folder
        .run("sweep --input in --at-most first=0 --vary-min-edges --up-to 6 --steps 1")
        .ok();
    assert_proves(&sweep["steps"][1], 1.5e-4);

    // A pair that just meets a cap keeps its weight.
    assert_proves(
        &folder.run(&format!("{JOB} --at-most first=1")).ok()["groups"][0],
        5e11,
    );
}

#[test]
fn each_further_group_is_judged_by_its_own_density() {
    let summary = weighted(&[(vec![(0, 1)], 1e12), (clique(10..14), 1.4e-3)])
        .run(&format!("{JOB} --groups 2"))
        .ok();
    assert_proves(&summary["groups"][0], 5e11);
    assert_bounds_without_proof(&summary["groups"][1], 2.1e-3);
    assert_warns(&summary, "the density of group 2 may be off");

    let summary = weighted(&[(vec![(0, 1)], 1e12), (clique(10..14), 1e-4)])
        .run(&format!("{JOB} --groups 2"))
        .ok();
    assert_warns(&summary, "may hide further groups");
}

#[test]
fn weights_that_are_all_tiny_get_the_right_answer() {
    for unit in [1e-17, 1e-20, 1e-200] {
        let folder = weighted(&[(clique(0..5), 1.1 * unit), (clique(10..14), 1.49 * unit)]);
        let optimum = 1.5 * 1.49 * unit;
        let summary = folder
            .run(&format!("{JOB} {OTHER_TABLES} --report report.html"))
            .ok();
        assert_proves(&summary["groups"][0], optimum);
        assert_eq!(summary["warnings"], json!([]));
        assert_eq!(folder.nodes(), ["10", "11", "12", "13"]);
        assert!(
            String::from_utf8(folder.bytes("report.html"))
                .unwrap()
                .contains(">2.235e-")
        );

        assert_proves(&folder.run("inspect --input in").ok()["densest"], optimum);
        assert_proves(
            &folder
                .run("sweep --input in --steps 1 --plot sweep.svg")
                .ok()["steps"][0],
            optimum,
        );
    }
}

#[test]
fn weights_too_tiny_for_any_precision_prove_nothing() {
    let folder = weighted(&[(clique(0..4), 1e-305)]);
    let inspection = folder.run("inspect --input in").ok();
    assert_bounds_without_proof(&inspection["densest"], 1.5e-305);
    assert_warns(
        &inspection,
        "the density of the densest subgraph may be off",
    );
    assert_warns(
        &folder.run(&format!("{JOB} --algorithm col-approx")).ok(),
        "multiply them by a constant",
    );
}

#[test]
fn ordinary_weights_keep_their_proof() {
    let folder = Folder::with_input(&random_edges(3, 40_000, 4000));
    let cents = "(abs(src * dst) % 99991) / 100.0";
    for weight in [
        cents,
        &format!("CAST({cents} AS DECIMAL(12, 2))"),
        "abs(src)",
        "1 / ln(abs(dst) + 5)",
    ] {
        let sql = format!("SELECT src, dst, {weight} AS weight FROM edges WHERE src <> dst");
        let summary = folder.run_rules(&sql, "--groups 2").ok();
        assert_eq!(
            [
                &summary["groups"][0]["optimal"],
                &summary["groups"][1]["optimal"]
            ],
            [true; 2],
            "{weight}"
        );
        assert_eq!(summary["warnings"], json!([]), "{weight}");
    }
}

#[test]
fn multilayer_reaches_a_core_whose_degree_is_under_that_of_the_core_around_it() {
    // Every node has three or more edges of `a`, until `b` is asked for and nodes 20 to 23 leave.
    let a = [
        clique(0..5),
        vec![(10, 11), (12, 13), (14, 15)],
        complete_bipartite(10..16, 20..24),
    ]
    .concat();
    let b = [clique(0..5), clique(10..16)].concat();
    let colors = texts([vec!["a"; a.len()], vec!["b"; b.len()]].concat());
    let folder = Folder::with_input(&with(pairs(&[a, b].concat()), "color", colors));
    let summary = folder
        .run(&format!("{JOB} --algorithm multilayer --beta 1"))
        .ok();
    let found = &summary["groups"][0]["multilayer"];
    assert_eq!(
        (&found["score"], &found["work_limit_hit"]),
        (&json!(4.0), &json!(false))
    );
    assert_eq!(folder.nodes(), ["0", "1", "2", "3", "4"]);
}

#[test]
fn exact_proves_the_optimum_beside_a_pair_that_no_group_can_hold() {
    let mut random = fastrand::Rng::with_seed(0);
    let mut parts: Vec<Part> = vec![(vec![(100, 101)], 1e12)];
    for pair in clique(0..16) {
        if random.bool() {
            parts.push((vec![pair], f64::from(random.u32(1..100))));
        }
    }
    let mut optimum: f64 = 0.0;
    for set in (1..1u32 << 16).filter(|set| set.count_ones() <= 6) {
        let inside = parts[1..]
            .iter()
            .filter(|(pair, _)| set >> pair[0].0 & set >> pair[0].1 & 1 == 1);
        optimum = optimum
            .max(inside.map(|(_, weight)| weight).sum::<f64>() / f64::from(set.count_ones()));
    }
    let summary = weighted(&parts)
        .run(&format!(
            "{JOB} --at-most first=0 --max-nodes 6 --algorithm exact"
        ))
        .ok();
    assert_proves(&summary["groups"][0], optimum);
    assert_eq!(summary["warnings"], json!([]));
}

#[test]
fn exact_warns_of_every_group_and_step_that_it_leaves_open() {
    // Hundreds of sets tie, and one unit more is beyond the solver's tolerance.
    let folder = weighted(&[
        (vec![(100, 101)], 1.0),
        (complete_bipartite(0..9, 10..19), 1e9),
    ]);
    let summary = folder
        .run(&format!("{JOB} --max-nodes 3 --algorithm exact --groups 2"))
        .ok();
    for (group, name) in [(0, "group 1"), (1, "group 2")] {
        assert_bounds_without_proof(&summary["groups"][group], 2e9 / 3.0);
        assert_warns(&summary, &format!("exact left some sizes open for {name}"));
    }
    let sweep = folder.run(
        "sweep --input in --max-nodes 3 --algorithm exact --vary-min-edges --up-to 1 --steps 1",
    );
    assert_warns(&sweep.ok(), "exact left some sizes open for steps 0, 1");
}
