//! The rules under `sql/`, on synthetic tables with known answers.

use crate::support::*;

struct Payment(i64, i64, f64, &'static str);

const DAY: &str = "2026-03-05T12:00:00Z";
const NIGHT: &str = "2026-03-05T02:00:00Z";
/// The accounts of each planted ring, and the percentage of their pairs that pay each other.
const RINGS: [(std::ops::Range<i64>, u32); 3] =
    [(5000..5024, 90), (6000..6020, 70), (7000..7016, 55)];

fn payments(rows: &[Payment]) -> Folder {
    let count = rows.len();
    Folder::with_input(&batch(&[
        ("payment_id", integers(0..count as i64)),
        ("payer", integers(rows.iter().map(|row| row.0))),
        ("payee", integers(rows.iter().map(|row| row.1))),
        ("amount", floats(rows.iter().map(|row| row.2))),
        (
            "paid_at",
            instants(&rows.iter().map(|row| row.3).collect::<Vec<_>>()),
        ),
        ("payer_country", texts(vec!["SE"; count])),
        ("payee_country", texts(vec!["SE"; count])),
        ("status", texts(vec!["settled"; count])),
    ]))
}

fn run(folder: &Folder, rules: &str, arguments: &str) -> Value {
    let sql = std::fs::read_to_string(format!("{ROOT}/sql/{rules}.sql")).unwrap();
    let summary = folder.run_rules(&sql, arguments).ok();
    let warnings = summary["warnings"].to_string();
    assert!(!warnings.contains("the rules use"), "{rules}: {warnings}");
    summary
}

/// Everyday traffic, which the rings' accounts take part in, and a core of `firms` that all pay each other.
fn rings_among_traffic(seed: u64, firms: i64) -> Folder {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut rows: Vec<Payment> = clique(0..firms)
        .into_iter()
        .map(|(a, b)| Payment(a, b, 500.0, DAY))
        .collect();
    for _ in 0..20_000 {
        let (amount, time) = (
            if random.u32(..50) == 0 {
                20_000.0
            } else {
                50.0
            },
            if random.u32(..20) == 0 { NIGHT } else { DAY },
        );
        rows.push(Payment(
            random.i64(0..8000),
            random.i64(0..8000),
            amount,
            time,
        ));
    }
    for (accounts, percent) in RINGS {
        rows.extend(
            clique(accounts)
                .into_iter()
                .filter(|_| random.u32(..100) < percent)
                .map(|(a, b)| Payment(a, b, 15_000.0, NIGHT)),
        );
    }
    payments(&rows)
}

/// The lower of precision and recall, for each ring in the group of the same rank.
fn recovery(folder: &Folder) -> Vec<f64> {
    let rows = folder.rows("out/nodes.parquet", "group_id node");
    let score = |(group_id, (ring, _)): (i64, (std::ops::Range<i64>, u32))| {
        let group: Vec<i64> = rows
            .iter()
            .filter_map(|row| row.strip_prefix(&format!("{group_id} "))?.parse().ok())
            .collect();
        group.iter().filter(|node| ring.contains(node)).count() as f64
            / group.len().max(ring.clone().count()) as f64
    };
    (1..).zip(RINGS).map(score).collect()
}

const THREE_GROUPS: &str = "--groups 3 --at-least high_value=40 --at-least off_hours=40";

#[test]
fn three_groups_recover_three_rings() {
    for seed in 0..3 {
        let folder = rings_among_traffic(seed, 0);
        run(&folder, "payments", THREE_GROUPS);
        assert!(
            recovery(&folder).iter().all(|&score| score >= 0.9),
            "{:?}",
            recovery(&folder)
        );
    }
}

#[test]
fn a_recipe_keeps_a_denser_harmless_core_out() {
    let folder = rings_among_traffic(0, 100);
    run(&folder, "payments", THREE_GROUPS);
    assert!(recovery(&folder)[0] < 0.5);
    run(&folder, "recipes/without_harmless_core", THREE_GROUPS);
    assert!(
        recovery(&folder).iter().all(|&score| score >= 0.9),
        "{:?}",
        recovery(&folder)
    );
}

#[test]
fn percentages_are_resolved_once_and_fewer_groups_is_no_error() {
    let rows: Vec<_> = [clique(0..5), clique(10..14), clique(20..22)]
        .concat()
        .into_iter()
        .map(|(a, b)| Payment(a, b, 1e5, DAY))
        .collect();
    let summary = run(
        &payments(&rows),
        "payments",
        "--groups 5 --at-least high_value=30%",
    );
    let least = |group: &Value| {
        (
            group["nodes"].as_u64().unwrap(),
            group["colors"][1]["at_least"].as_u64().unwrap(),
        )
    };
    assert_eq!(
        summary["groups"]
            .as_array()
            .unwrap()
            .iter()
            .map(least)
            .collect::<Vec<_>>(),
        [(5, 6), (4, 6)]
    );
    assert!(!summary["warnings"].to_string().contains("2 of 5"));
}

#[test]
fn the_rolling_window_is_seven_local_days() {
    let times = [
        "2026-02-26T22:59:59Z",
        "2026-02-26T23:00:00Z",
        "2026-03-05T22:59:59Z",
        "2026-03-05T23:00:00Z",
    ];
    let folder = payments(
        &(1..)
            .zip(times)
            .map(|(leaf, time)| Payment(0, leaf, 1.0, time))
            .collect::<Vec<_>>(),
    );
    let summary = run(
        &folder,
        "recipes/rolling_window",
        "--set day=2026-03-05 --time-zone Europe/Stockholm",
    );
    assert_eq!(
        (folder.nodes().join(" "), graph_colors(&summary)),
        ("0 2 3".into(), "high_value=0".into())
    );
}

#[test]
fn hubs_are_left_out() {
    let spokes = (100..140).flat_map(|customer| [(90, customer), (customer, 91), (92, customer)]);
    let folder = payments(
        &clique(1..5)
            .into_iter()
            .chain(spokes)
            .map(|(a, b)| Payment(a, b, 1.0, DAY))
            .collect::<Vec<_>>(),
    );
    assert_eq!(
        run(&folder, "recipes/without_hubs", "--set max_partners=40")["groups"][0]["nodes"],
        43
    );
    run(&folder, "recipes/without_hubs", "--set max_partners=39");
    assert_eq!(folder.nodes(), ["1", "2", "3", "4"]);
}

#[test]
fn fraudar_weights_see_through_popular_merchants() {
    let everyday = (10..1000).flat_map(|card| (0..5).map(move |merchant| (card, merchant)));
    let rows: Vec<(i64, i64)> = (0..8)
        .flat_map(|card| (100..108).flat_map(move |merchant| [(card, merchant); 2]))
        .chain(everyday)
        .collect();
    let [card, merchant] = [0, 1].map(|end| pairs(&rows).column(end).clone());
    let folder = Folder::with_input(&batch(&[
        ("card", card),
        ("merchant", merchant),
        ("amount", floats(vec![1.0; rows.len()])),
    ]));
    let group = &run(&folder, "recipes/fraudar_weights", "--bipartite")["groups"][0];
    assert_eq!(
        (&group["nodes"], &group["optimal"]),
        (&json!(16), &json!(true))
    );
    assert!((group["density"].as_f64().unwrap() - 4.0 / 13f64.ln()).abs() < 1e-9);
}

#[test]
fn colors_come_from_a_joined_table() {
    let folder = payments(&[
        Payment(1, 2, 1.0, DAY),
        Payment(2, 3, 1.0, DAY),
        Payment(3, 99, 1.0, DAY),
    ]);
    let opened = cast(
        texts(["2020-01-01", "2020-01-01", "2026-03-01"]),
        DataType::Date32,
    );
    folder.put(
        "accounts.parquet",
        &batch(&[
            ("account", integers(1..4)),
            ("country", texts(["SE", "FI", "FI"])),
            ("opened_on", opened),
        ]),
    );
    run(
        &folder,
        "recipes/joined_accounts",
        &format!("--table accounts=accounts.parquet {OTHER_TABLES}"),
    );
    assert_eq!(
        folder.rows("out/edges.parquet", "src dst color"),
        ["1 2 cross_border", "2 3 to_new_account", "3 99 NULL"]
    );
}

#[test]
fn the_trust_and_multilayer_rules_give_their_colors() {
    let folder = Folder::with_input(&batch(&[
        ("rater", integers([1, 2])),
        ("ratee", integers([2, 1])),
        ("rating", integers([5, -10])),
        ("rated_at", instants(&[DAY, DAY])),
        ("source", integers([1, 2])),
        ("target", integers([2, 3])),
        ("layer", texts(["work", "lunch"])),
    ]));
    assert_eq!(
        graph_colors(&run(&folder, "signed_trust", "")),
        "distrust=1 night=0 trust=1"
    );
    assert_eq!(
        graph_colors(&run(&folder, "multilayer", "")),
        "lunch=1 work=1"
    );
}
