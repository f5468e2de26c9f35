//! The members table, with `amount` and `attributes`.

use crate::support::payments::*;
use crate::support::*;

const MEMBERS: &str = "out/members.parquet";
const FIGURES: &str =
    "group_id node rows_sent rows_received amount_sent amount_received rows_outside";
const IN_CENTS: &str =
    "SELECT src, dst, large, night, CAST(amount AS DECIMAL(12, 2)) AS Amount FROM edges";

fn run(folder: &Folder, rules: &str, flags: &str) -> Run {
    folder.run_rules(rules, &format!("--output-members {MEMBERS} {flags}"))
}

fn recount(payments: &[Payment], groups: &[Vec<(i64, String)>]) -> Vec<String> {
    let mut rows = Vec::new();
    for (group_id, members) in (1..).zip(groups) {
        let is = |member: &(i64, String), node: i64, side: &str| {
            member.0 == node && (member.1 == "NULL" || member.1 == side)
        };
        let is_inside = |row: &Payment| {
            members.iter().any(|member| is(member, row.src, "src"))
                && members.iter().any(|member| is(member, row.dst, "dst"))
        };
        for member in members {
            let own = payments
                .iter()
                .filter(|row| member.1 != "NULL" || row.src != row.dst);
            let own = own.filter(|row| is(member, row.src, "src") || is(member, row.dst, "dst"));
            let (inside, outside): (Vec<Payment>, Vec<Payment>) =
                own.partition(|row| is_inside(row));
            let (sent, received): (Vec<Payment>, Vec<Payment>) =
                inside.iter().partition(|row| is(member, row.src, "src"));
            let amount =
                |rows: &[Payment]| rows.iter().map(|row| row.cents).sum::<i64>() as f64 / 100.0;
            rows.push(format!(
                "{group_id} {} {} {} {:?} {:?} {}",
                member.0,
                sent.len(),
                received.len(),
                amount(&sent),
                amount(&received),
                outside.len()
            ));
        }
    }
    rows
}

#[test]
fn the_figures_are_those_of_brute_force() {
    for (seed, flags) in (0..).zip([
        "",
        "--colored-only --connected --max-nodes 6 --groups 8",
        "--seeds seeds.csv --max-nodes 8",
        "--bipartite --max-nodes 10 --groups 3",
        "--cleared cleared.csv --max-nodes 6 --groups 4 --output-rows out/rows.parquet --report out/report.html",
    ]) {
        let mut payments = random_payments(seed, 900, 60);
        let folder = Folder::with_input(&payments_table(&payments));
        folder.write("seeds.csv", "node\n0\n1\n2\n30\n");
        folder.write("cleared.csv", "node\n1\n");
        run(&folder, IN_CENTS, &format!("--amount amount {flags}")).ok();
        payments.retain(|row| !flags.contains("cleared") || row.src != 1 && row.dst != 1);
        assert_eq!(folder.rows(MEMBERS, FIGURES), recount(&payments, &folder.groups()), "{flags}");
    }
}

#[test]
fn sums_of_floats_and_the_report_repeat_in_any_order_of_rows() {
    let mut payments = random_payments(7, 40_000, 200);
    let mut outputs = Vec::new();
    for threads in [1, 2, 3] {
        fastrand::Rng::with_seed(threads).shuffle(&mut payments);
        let folder = Folder::new();
        for (number, part) in payments.chunks(5000).enumerate() {
            folder.put(&format!("in/{number}.parquet"), &payments_table(part));
        }
        let rules = "SELECT src, dst, large, night, round(amount / 3000) / 7 AS paid, CAST(amount AS INT) AS step FROM edges";
        let flags = format!(
            "--amount paid --time step --max-nodes 20 --groups 3 --report r.html --threads {threads}"
        );
        run(&folder, rules, &flags).ok();
        // The job's settings follow, with the folder's name in them.
        let page = folder
            .text("r.html")
            .split_once("id=\"job\"")
            .unwrap()
            .0
            .to_owned();
        outputs.push((folder.bytes(MEMBERS), page));
    }
    assert!(outputs.iter().all(|output| *output == outputs[0]));
}

#[test]
fn the_table_changes_no_other_and_is_there_on_a_quiet_day() {
    let folder = Folder::with_input(&payments_table(&random_payments(1, 300, 30)));
    folder.write("about.csv", "node,holder\n0,Acme\n");
    folder.run_rules(IN_CENTS, "").ok();
    let nodes = folder.bytes("out/nodes.parquet");
    run(&folder, IN_CENTS, "--attributes about.csv").ok();
    assert!(folder.bytes("out/nodes.parquet") == nodes);
    assert_eq!(
        folder.rows(MEMBERS, "amount_sent amount_received")[0],
        "NULL NULL"
    );

    let columns = folder.columns(MEMBERS);
    assert_eq!(
        columns.join(", "),
        "run_id Utf8, label Utf8, group_id Int64, node Int64, side Utf8, rows_sent Int64, rows_received Int64, \
         amount_sent Float64, amount_received Float64, rows_outside Int64, holder Utf8"
    );
    run(
        &folder,
        IN_CENTS,
        "--attributes about.csv --amount amount --min-density 1000",
    )
    .ok();
    assert_eq!(
        (folder.columns(MEMBERS), folder.rows(MEMBERS, "node").len()),
        (columns, 0)
    );
}

#[test]
fn amounts_of_any_size_and_sign_are_summed_and_others_are_refused() {
    let folder = Folder::with_input(&pairs(&[(1, 2), (1, 2), (1, 2)]));
    let sent = |amount: &str| {
        run(
            &folder,
            &format!("SELECT *, {amount} AS paid FROM edges"),
            "--amount paid",
        )
    };
    for (amount, sum) in [
        ("-0.25", "-0.75"),
        ("CAST(4e18 AS BIGINT)", "1.2e19"),
        ("2.5e27", "7.5e27"),
        ("CAST('0.1' AS DECIMAL(38, 18))", "0.3"),
    ] {
        sent(amount).ok();
        assert_eq!(
            folder.rows(MEMBERS, "amount_sent")[0].parse::<f64>(),
            sum.parse(),
            "{amount}"
        );
    }
    assert_warns(
        &sent("CAST(NULL AS DOUBLE)").ok(),
        "3 of the members' rows have a NULL amount",
    );
    sent("CAST('NaN' AS DOUBLE)").fails(2, &["column paid holds NaN"]);
    sent("1e28").fails(2, &["column paid holds 1e28"]);
    sent("'12'").fails(2, &["amount names column paid", "must be a number"]);
    run(
        &folder,
        "SELECT *, 1 AS amount FROM edges",
        "--amount amont",
    )
    .fails(2, &["amount names column amont", "nearest are amount"]);
    run(&folder, "SELECT *, 'May' AS day FROM edges", "--time day")
        .fails(2, &["time names column day", "Cast it"]);
}

#[test]
fn a_row_with_a_members_id_on_the_other_side_is_not_that_members() {
    let group = [(1, 3), (1, 4), (2, 3), (2, 4)];
    let folder = Folder::with_input(&pairs(&[&group[..], &[(3, 9), (8, 1)]].concat()));
    for of_strangers in ["NULL", "'NaN'"] {
        let paid = format!("CASE WHEN src <= 2 THEN 5 ELSE CAST({of_strangers} AS DOUBLE) END");
        let rules = format!("SELECT *, {paid} AS paid FROM edges");
        let summary = run(&folder, &rules, "--bipartite --amount paid").ok();
        assert!(!summary["warnings"].to_string().contains("NULL amount"));
        assert_eq!(
            folder.rows(MEMBERS, "node amount_sent rows_outside"),
            ["1 10.0 0", "2 10.0 0", "3 0.0 0", "4 0.0 0"]
        );
    }
}

#[test]
fn attributes_keep_their_types_and_their_sides() {
    let folder = Folder::with_input(&pairs(&clique(1..4)));
    let with_csv = |content: &str, flags: &str| {
        folder.write("about.csv", content);
        run(
            &folder,
            "SELECT * FROM edges",
            &format!("--attributes about.csv {flags}"),
        )
    };
    with_csv("Opened;Node;Branch;Risk\n2026-01-02;3;007;5\n;1.0;012;\n2026-01-02;3;007;5\n;99;1;1\n;99;2;2\n", "").ok();
    assert_eq!(
        folder.columns(MEMBERS)[10..],
        ["opened Date32", "branch Utf8", "risk Int64"]
    );
    assert_eq!(
        folder.rows(MEMBERS, "node opened branch risk"),
        ["1 NULL 012 NULL", "2 NULL NULL NULL", "3 2026-01-02 007 5"]
    );

    with_csv(
        "node,side,kind\n2,src,buyer\n2,dst,shop\n",
        "--bipartite --min-nodes 4",
    )
    .ok();
    assert_eq!(
        folder.rows(MEMBERS, "node side kind"),
        ["1 src NULL", "2 src buyer", "2 dst shop", "3 dst NULL"]
    );

    assert_warns(
        &with_csv("node,kind\n8,shop\n", "").ok(),
        "has a row for no member",
    );
    with_csv("node,kind\n2,buyer\n2,shop\n", "")
        .fails(2, &["about.csv", "two rows for node 2", "column kind"]);
    with_csv("node,Label\n2,x\n", "").fails(2, &["about.csv", "two columns named label"]);
    with_csv("account,kind\n2,x\n", "").fails(2, &["about.csv", "no column node"]);
    with_csv("node,kind\nAC-2,x\n", "").fails(2, &["about.csv", "AC-2"]);
    with_csv("node,kind\n2,x\n", "--report about.csv").fails(2, &["would overwrite an input"]);
}

#[test]
fn rules_that_change_between_passes_publish_no_table_but_still_give_a_report() {
    let folder = Folder::with_input(&payments_table(&random_payments(1, 3000, 30)));
    let rules = "SELECT * FROM edges WHERE random() < 0.5";
    run(&folder, rules, "").fails(2, &["other rows on the second pass", "members output"]);
    assert!(folder.files("out").is_empty());
    let summary = folder
        .run_rules(rules, "--amount amount --report r.html")
        .ok();
    assert_warns(&summary, "the report shows only the graph");
    let page = folder.text("r.html");
    assert!(
        page.contains("class=\"line\"")
            && !page.contains("class=\"heads\"")
            && !page.contains("Sent within")
    );
}
