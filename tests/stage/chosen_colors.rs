//! `colors`, which chooses among the colors of the rules.

use crate::support::*;

#[test]
fn chosen_colors_give_the_groups_of_rules_that_have_no_others() {
    let folder = Folder::with_input(&random_edges(3, 4000, 300));
    let red = "CASE WHEN color = 'red' THEN color END AS color";
    let lists = "SELECT src, dst, rare, [color, 'blue'] AS color FROM edges";
    for (rules, colors, alone) in [
        ("SELECT * FROM edges", "rare", "rare".to_owned()),
        ("SELECT * FROM edges", "red", red.to_owned()),
        (
            "SELECT * FROM edges",
            "red,rare,red",
            format!("rare, {red}"),
        ),
        (lists, "red", red.to_owned()),
    ] {
        for flags in [
            "--colored-only --max-nodes 9 --groups 3",
            "--count rows --at-least *=30%",
        ] {
            let chosen = folder
                .run_rules(rules, &format!("{flags} --colors {colors}"))
                .ok();
            let nodes = folder.nodes();
            let alone = folder
                .run_rules(&format!("SELECT src, dst, {alone} FROM edges"), flags)
                .ok();
            assert_eq!(
                (&chosen["graph"], &chosen["groups"]),
                (&alone["graph"], &alone["groups"]),
                "{colors} {flags}"
            );
            assert_eq!(nodes, folder.nodes());
        }
    }
}

#[test]
fn other_colors_are_carried_along_and_still_guarded() {
    let folder = Folder::with_input(&random_edges(3, 400, 50));
    folder.write("job.toml", "colors = [\"red\"]\n[at_least]\nrare = 5\n");
    let job = format!("{JOB} job.toml");
    folder
        .run(&job)
        .fails(2, &["at_least names color rare", "colors leaves out"]);
    let job = format!("{job} --at-least rare=0");
    let summary = folder
        .run(&format!(
            "{job} --output-rows out/rows.parquet --expect-color rare=1.."
        ))
        .ok();
    assert!(graph_colors(&summary).starts_with("red=") && !graph_colors(&summary).contains(' '));
    assert!(
        folder
            .rows("out/rows.parquet", "rare")
            .contains(&"true".into())
    );
    folder
        .run(&format!("{job} --expect-color rare=..0"))
        .fails(2, &["rare"]);
}

#[test]
fn a_color_that_the_rules_lack_is_refused_or_warned_of() {
    let folder = Folder::with_input(&random_edges(3, 400, 50));
    let flags_alone = "SELECT src, dst, rare FROM edges";
    folder
        .run_rules(flags_alone, "--colors rear")
        .fails(2, &["colors names color rear", "nearest colors are rare"]);
    folder
        .run_rules(flags_alone, "--colors rare,")
        .fails(2, &["colors holds no name"]);
    folder
        .run(&format!("{JOB} --colors rare --at-most red=3"))
        .fails(2, &["at_most names color red"]);
    assert_warns(
        &folder.run(&format!("{JOB} --colors red,gren")).ok(),
        "no edge has the color gren",
    );
}
