//! `inspect` and `sweep`.

use crate::support::*;

#[test]
fn inspect_compares_the_graph_with_its_densest_subgraph() {
    let table = pairs(&[clique(1..6), vec![(5, 6), (6, 7)]].concat());
    let folder = Folder::with_input(&with(
        table,
        "color",
        texts([vec!["a"; 9], vec!["b"; 3]].concat()),
    ));
    let found = folder.run("inspect --input in --at-least b=3").ok();
    assert_eq!(
        (&found["densest"]["density"], &found["warnings"]),
        (&json!(2.0), &json!([]))
    );
    assert_eq!(
        found["colors"][1],
        json!({"color": "b", "graph_edges": 3, "graph_share": 0.25, "densest_edges": 1, "densest_share": 0.1})
    );
    assert_eq!(
        found["top_nodes"][0],
        json!({"node": "5", "side": null, "degree": 5.0, "in_densest": true})
    );

    let wheel: Vec<_> = (1..=40)
        .flat_map(|leaf| [(0, leaf), (leaf, leaf % 40 + 1)])
        .collect();
    assert_warns(
        &Folder::with_input(&pairs(&wheel))
            .run("inspect --input in")
            .ok(),
        "node 0 is a hub: it touches 50%",
    );
}

#[test]
fn a_sweep_never_rises_and_agrees_with_single_runs() {
    let folder = Folder::with_input(&random_edges(5, 3000, 400));
    for (vary, single) in [
        ("--vary rare", "--at-least rare=75%"),
        ("", "--at-least *=75%"),
        ("--vary-min-edges --up-to 3600", "--min-edges 2700"),
    ] {
        let sweep = folder.run(&format!("sweep --input in {vary} --steps 4 --algorithms refine,col-approx --output sweep.parquet --plot sweep.svg")).ok();
        let (refine, col_approx) = sweep["steps"].as_array().unwrap().split_at(5);
        assert!(
            refine.array_windows().all(
                |[looser, stricter]| looser["density"].as_f64() >= stricter["density"].as_f64()
            )
        );
        assert!(refine[0]["density"].as_f64() > refine[3]["density"].as_f64());
        for (refine, col_approx) in refine.iter().zip(col_approx) {
            assert!(
                refine["upper_bound"].as_f64() >= refine["density"].as_f64()
                    && refine["density"].as_f64() >= col_approx["density"].as_f64()
            );
        }
        assert_eq!(
            col_approx[3]["density"],
            folder
                .run(&format!("{JOB} --algorithm col-approx {single}"))
                .ok()["groups"][0]["density"]
        );
        assert_eq!(folder.rows("sweep.parquet", "algorithm step").len(), 10);
        assert!(
            String::from_utf8(folder.bytes("sweep.svg"))
                .unwrap()
                .contains("upper bound")
        );
    }
    assert_eq!(
        folder.rows("sweep.parquet", "varied required_edges status density")[4],
        "min_edges 3600 infeasible NULL"
    );
}
