//! `huedense evaluate`, against brute force and against runs with the flags that it gives.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::payments::*;
use crate::support::*;

const LEADS: &str = "--connected --max-nodes 6 --groups 8";
const FIRST: usize = 15;

type Labels = BTreeMap<i64, bool>;

fn write_labels(folder: &Folder, name: &str, labels: &Labels) {
    let lines = labels
        .iter()
        .map(|(node, is_bad)| format!("{node},{is_bad}\n"));
    folder.write(name, format!("node,bad\n{}", String::from_iter(lines)));
}

/// A fifth of the nodes are not judged.
fn random_labels(seed: u64, nodes: i64) -> Labels {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut labels: Labels = (0..nodes).map(|node| (node, random.bool())).collect();
    labels.retain(|_, _| random.u8(..5) > 0);
    labels
}

/// The expected share of bad nodes among the first judged ones, if each tier is in random order.
fn precision(tiers: &[Vec<i64>], labels: &Labels) -> f64 {
    let mut chances = Vec::new();
    for tier in tiers {
        let judged: Vec<bool> = tier
            .iter()
            .filter_map(|node| labels.get(node).copied())
            .collect();
        let share = judged.iter().filter(|&&is_bad| is_bad).count() as f64 / judged.len() as f64;
        chances.extend(vec![share; judged.len()]);
    }
    chances.iter().take(FIRST).sum::<f64>() / FIRST as f64
}

#[track_caller]
fn assert_close(found: &Value, wanted: f64) {
    assert!(
        (found.as_f64().unwrap() - wanted).abs() < 1e-12,
        "{found}, not {wanted}"
    );
}

fn words(flags: &Value) -> String {
    let flags = flags.as_array().unwrap().iter();
    flags
        .map(|flag| flag.as_str().unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn each_variant_scores_as_a_run_with_its_flags_does() {
    for (seed, (job, variants)) in (0..).zip([
        ("--colored-only", 6),
        ("--at-least large=2 --shared-partners", 8),
        ("--colored-only --colors night --count rows", 6),
        ("--colored-only --at-most night=4", 6),
    ]) {
        let folder = Folder::with_input(&payments_table(&random_payments(seed, 500, 70)));
        let labels = random_labels(seed, 75);
        write_labels(&folder, "labels.csv", &labels);
        let result = folder
            .run(&format!(
                "evaluate --input in --labels labels.csv --first {FIRST} {LEADS} {job}"
            ))
            .ok();
        let tried = result["variants"].as_array().unwrap();
        assert_eq!(
            (tried.len(), &tried[0]["flags"]),
            (variants, &json!([])),
            "{job}"
        );
        assert_eq!(tried[0]["precision"], result["job"]["precision"]);
        assert!(
            tried
                .iter()
                .any(|variant| variant["flags"] == result["best"]["flags"])
        );

        for variant in tried {
            folder
                .run(&format!("{JOB} {LEADS} {job} {}", words(&variant["flags"])))
                .ok();
            let groups = folder.groups().into_iter();
            let groups: Vec<Vec<i64>> = groups
                .map(|members| members.iter().map(|member| member.0).collect())
                .collect();
            let is_bad = |node: &&i64| labels.get(node) == Some(&true);
            let found = groups.iter().flatten().filter(is_bad).count();
            let with_bad = groups
                .iter()
                .filter(|members| members.iter().any(|node| is_bad(&node)))
                .count();
            assert_close(&variant["precision"], precision(&groups, &labels));
            assert_close(
                &variant["recall"],
                found as f64 / labels.keys().filter(is_bad).count() as f64,
            );
            assert_close(
                &variant["groups_with_bad"],
                with_bad as f64 / groups.len() as f64,
            );
        }
        assert_eq!(folder.files("tmp"), [""; 0]);
    }
}

#[test]
fn the_counts_are_those_of_brute_force() {
    for seed in 0..4 {
        let payments = random_payments(seed, [400, 30][seed as usize % 2], 70);
        let folder = Folder::with_input(&payments_table(&payments));
        let nodes: BTreeSet<i64> = (payments.iter().filter(|row| row.src != row.dst))
            .flat_map(|row| [row.src, row.dst])
            .collect();
        let mut labels = random_labels(seed, 70);
        write_labels(&folder, "labels.csv", &labels);
        if seed >= 2 {
            labels = nodes
                .iter()
                .map(|node| (*node, labels.get(node) == Some(&true)))
                .collect();
            let bad = labels
                .iter()
                .filter(|(_, is_bad)| **is_bad)
                .map(|(node, _)| format!("{node}\n"));
            folder.write("labels.csv", format!("node\n{}", String::from_iter(bad)));
        }
        let result = folder
            .run(&format!(
                "evaluate --input in --labels labels.csv --first {FIRST} {LEADS}"
            ))
            .ok();

        let counts = result["counts"].as_array().unwrap();
        assert_eq!(counts.len(), 9);
        for count in counts {
            let name = count["name"].as_str().unwrap();
            let mut arrows = Vec::new();
            for row in &payments {
                if row.large && !name.ends_with("night") || row.night && !name.ends_with("large") {
                    arrows.extend((!name.contains("received")).then_some((row.src, row.dst)));
                    arrows.extend((!name.contains("sent")).then_some((row.dst, row.src)));
                }
            }
            let partners = partners(arrows);
            let mut by_count: BTreeMap<usize, Vec<i64>> = BTreeMap::new();
            for node in &nodes {
                by_count
                    .entry(partners.get(node).map_or(0, BTreeSet::len))
                    .or_default()
                    .push(*node);
            }
            assert_close(
                &count["precision"],
                precision(&Vec::from_iter(by_count.into_values().rev()), &labels),
            );
        }
    }
}

/// Bad rings that pay at night, beside denser firms that pay large sums.
fn rings_and_firms() -> (Vec<Payment>, Labels) {
    let mut payments = Vec::new();
    for first in (0..480).step_by(6) {
        let is_ring = first % 12 == 0;
        let pairs = clique(first..first + 6)
            .into_iter()
            .skip(usize::from(is_ring));
        payments.extend(pairs.map(|(src, dst)| Payment {
            src,
            dst,
            cents: 1,
            large: !is_ring,
            night: is_ring,
        }));
    }
    (
        payments,
        (0..480).map(|node| (node, node % 12 < 6)).collect(),
    )
}

#[test]
fn the_best_variant_is_found_and_a_count_that_wins_is_named() {
    let (mut payments, mut labels) = rings_and_firms();
    let folder = Folder::with_input(&payments_table(&payments));
    write_labels(&folder, "labels.csv", &labels);
    let evaluate = "evaluate --input in --labels labels.csv --colored-only --connected --max-nodes 6 --groups 30";
    let result = folder.run(evaluate).ok();
    let best = &result["best"];
    assert_eq!(
        (&result["job"]["precision"], &best["precision"]),
        (&json!(0.0), &json!(1.0))
    );
    assert_eq!(
        (words(&best["flags"]), &best["count_wins"]),
        ("--colors=night".into(), &json!(false))
    );

    // Now the bad nodes are collectors of lone senders, and no dense group has one.
    labels.values_mut().for_each(|is_bad| *is_bad = false);
    for collector in 1000..1200 {
        labels.insert(collector, true);
        let senders = (0..9).map(|sender| 10 * collector + sender);
        payments.extend(
            senders
                .map(|src| Payment {
                    src,
                    dst: collector,
                    ..payments[0]
                })
                .collect::<Vec<_>>(),
        );
    }
    folder.put("in/part.parquet", &payments_table(&payments));
    write_labels(&folder, "labels.csv", &labels);
    let best = &folder.run(evaluate).ok()["best"];
    assert_eq!(
        (&best["count_precision"], &best["count_wins"]),
        (&json!(1.0), &json!(true))
    );
}

#[test]
fn the_reported_precision_is_from_labels_that_had_no_part_in_the_choice() {
    // Labels are coin flips, so the best of many variants looks good only on the half that chose it.
    let mut held_out = 0.0;
    for seed in 0..12 {
        let table = random_edges(seed, 900, 300);
        let color = integers((0..900).map(|row| row % 6));
        let folder = Folder::with_input(&with(table.project(&[0, 1]).unwrap(), "color", color));
        let mut random = fastrand::Rng::with_seed(1000 + seed);
        write_labels(
            &folder,
            "labels.csv",
            &(0..300)
                .map(|node| (7 * node - 50, random.bool()))
                .collect(),
        );
        let result = folder.run("evaluate --input in --labels labels.csv --first 8 --algorithm col-approx --groups 3").ok();
        held_out += result["best"]["count_precision"].as_f64().unwrap() / 12.0;
    }
    assert!((0.3..0.7).contains(&held_out), "{held_out}");
}

#[test]
fn over_dates_the_figures_are_means() {
    let folder = Folder::new();
    for day in 1..=3 {
        folder.put(
            &format!("in/2026-03-0{day}.parquet"),
            &payments_table(&random_payments(day, 300, 50)),
        );
    }
    folder.put(
        "in/2026-03-04.parquet",
        &payments_table(&[Payment {
            src: 98,
            dst: 99,
            ..random_payments(0, 1, 9)[0]
        }]),
    );
    write_labels(&folder, "labels.csv", &random_labels(1, 50));
    let evaluate = |flags: &str| {
        folder.run(&format!("evaluate --input in/${{day}}.parquet --labels labels.csv --first {FIRST} {LEADS} {flags}"))
    };
    let days: Vec<Value> = (1..=3)
        .map(|day| evaluate(&format!("--set day=2026-03-0{day}")).ok())
        .collect();
    let means = evaluate("--over day=2026-03-01..2026-03-04").ok();
    for figure in [
        "/job/precision",
        "/variants/3/recall",
        "/variants/5/groups_with_bad",
        "/counts/4/precision",
    ] {
        let sum: f64 = days
            .iter()
            .map(|day| day.pointer(figure).unwrap().as_f64().unwrap())
            .sum();
        assert_close(means.pointer(figure).unwrap(), sum / 3.0);
    }
    assert_warns(&means, "left out 1 of 4 dates. The first is day=2026-03-04");
    evaluate("--over day=2026-03-05..2026-03-06").fails(4, &["day=2026-03-05"]);

    folder.write("job.toml", "ready = \"SELECT $day <> '2026-03-02'\"");
    let complete = evaluate("job.toml --over day=2026-03-01..2026-03-02").ok();
    assert_eq!(complete["job"], days[0]["job"]);
    assert_warns(
        &complete,
        "left out 1 of 2 dates. The first is day=2026-03-02",
    );
}

#[test]
fn seeds_are_not_judged_and_sides_are_kept_apart() {
    let folder = Folder::with_input(&pairs(&[clique(0..4), clique(10..14)].concat()));
    folder.write("seeds.csv", "node\n0\n1\n");
    folder.write("labels.csv", "node\n0\n1\n2\n10\n");
    let job = &folder
        .run("evaluate --input in --labels labels.csv --seeds seeds.csv --first 2")
        .ok()["job"];
    assert_eq!(
        (&job["precision"], &job["recall"]),
        (&json!(0.5), &json!(0.5))
    );

    folder.put(
        "in/part.parquet",
        &pairs(&[(1, 1), (1, 2), (2, 1), (2, 2), (3, 9)]),
    );
    folder.write("labels.csv", "node,side\n1,dst\n3,src\n");
    let result = folder
        .run("evaluate --input in --labels labels.csv --bipartite --first 4")
        .ok();
    assert_eq!(
        (
            &result["job"]["precision"],
            result["variants"].as_array().unwrap().len()
        ),
        (&json!(0.25), 1)
    );
}

#[test]
fn labels_that_can_judge_nothing_are_refused() {
    let folder = Folder::with_input(&pairs(&clique(1..4)));
    let evaluate = |labels: &str| {
        folder.write("labels.csv", labels);
        folder.run("evaluate --input in --labels labels.csv")
    };
    for (labels, words) in [
        ("node\n7\n", "matches no node"),
        ("node,bad\n", "matches no node"),
        ("node,bad\n1,\n7,1\n", "matches no node"),
        ("node,bad\n1,no\n7,yes\n", "marks no node"),
        ("node,bad\n1,TRUE\n2,1\n", "Add good nodes"),
        ("node\n1\n2\n3\n", "holds every node"),
        ("node,bad\n1,maybe\n", "column bad holds maybe"),
        ("node,bad\n1,2\n", "column bad holds 2"),
        ("node,bad\n1,0\n1,1\n", "node 1 is both bad and not bad"),
        ("account\n1\n", "no column node"),
    ] {
        evaluate(labels).fails(2, &["labels.csv", words]);
    }
    let result = evaluate("node,is_fraud\n1,0\n").ok();
    assert_warns(&result, "has no column bad");
    assert_warns(&result, "only 1 bad nodes are in the input");
    assert_warns(&result, "lists only 3 judged nodes");
}

#[test]
fn variants_that_are_left_out_are_named() {
    let table = random_edges(1, 3000, 200).project(&[0, 1]).unwrap();
    for (colors, is_cut) in [(20, false), (21, true)] {
        let folder = Folder::with_input(&with(
            table.clone(),
            "color",
            integers((0..3000).map(|row| row % colors)),
        ));
        folder.write("labels.csv", "node\n-50\n");
        let result = folder
            .run("evaluate --input in --labels labels.csv --algorithm col-approx")
            .ok();
        assert_eq!(result["variants"].as_array().unwrap().len(), 44);
        assert_eq!(
            result["warnings"]
                .to_string()
                .contains("only 20 of the 21 colors"),
            is_cut
        );
    }

    let folder = Folder::with_input(&random_edges(1, 1_200_000, 40_000).project(&[0, 1]).unwrap());
    folder.write("labels.csv", "node\n-50\n");
    let result = folder
        .run("evaluate --input in --labels labels.csv --algorithm col-approx --memory-limit 128MB")
        .ok();
    assert_warns(
        &result,
        "left out the variant the job, with shared partners: shared_partners needs the graph in memory",
    );
    assert_eq!(result["variants"].as_array().unwrap().len(), 1);
}
