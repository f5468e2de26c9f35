//! Results as people read them on a terminal.

use comfy_table::{CellAlignment, Table};

use crate::explore::inspect::Inspection;
use crate::explore::sweep::Sweep;
use crate::output::{GraphSummary, GroupSummary, InputSummary, Summary};
use crate::text::{decimal, thousands};

const MOST_ROWS: usize = 40;

/// Names come from the data, and must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .flat_map(|c| {
            if c.is_control() {
                c.escape_default().collect()
            } else {
                vec![c]
            }
        })
        .collect()
}

fn table<const N: usize>(
    header: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
    most: usize,
) -> String {
    let (mut table, more) = (Table::new(), rows.len().saturating_sub(most));
    if rows.len() == 0 {
        return String::new();
    }
    table
        .load_preset(comfy_table::presets::NOTHING)
        .set_header(header)
        .add_rows(rows.take(most).map(|row| row.map(|cell| printable(&cell))));
    table
        .column_iter_mut()
        .skip(1)
        .for_each(|column| column.set_cell_alignment(CellAlignment::Right));
    format!(
        "\n{}\n{}",
        table.trim_fmt(),
        if more > 0 {
            format!(" and {more} more; --json lists all\n")
        } else {
            String::new()
        }
    )
}

fn overview(input: &InputSummary, graph: &GraphSummary) -> String {
    let [rows, nodes, pairs, edges] =
        [input.rows.rows, graph.nodes, graph.pairs, graph.edges].map(thousands);
    let files = if input.files == 1 {
        "1 file".into()
    } else {
        format!("{} files", input.files)
    };
    format!("{rows} rows from {files}: {nodes} nodes, {pairs} pairs, {edges} edges\n")
}

fn headline(name: &str, group: &GroupSummary) -> String {
    let parts = if group.components > 1 {
        format!(" in {} components", group.components)
    } else {
        String::new()
    };
    let (nodes, edges) = (thousands(group.nodes), thousands(group.edges));
    format!(
        "\n{name}: {nodes} nodes{parts}, {edges} edges\nDensity {}, {}\n",
        decimal(group.density),
        group.verdict()
    )
}

pub fn summary(summary: &Summary) -> String {
    let mut text = overview(&summary.input, &summary.graph);
    for group in &summary.groups {
        text += &headline(&format!("Group {}", group.group_id), group);
        let other = group
            .col_approx_density
            .filter(|&other| other != group.density);
        text.extend(other.map(|other| format!("ColApprox reaches {}\n", decimal(other))));
        text.extend(group.multilayer.iter().map(|found| {
            format!(
                "Multilayer score {}, on {}\n",
                decimal(found.score),
                printable(&found.colors.join(", "))
            )
        }));
        let mut colors: Vec<_> = group.colors.iter().collect();
        colors.sort_by_key(|color| color.at_least.or(color.at_most).is_none());
        let rows = colors.into_iter().map(|color| {
            [
                color.color.clone(),
                color.requirement(),
                thousands(color.edges),
                thousands(color.graph_edges),
            ]
        });
        text += &table(
            ["color", "required", "in group", "in graph"],
            rows,
            MOST_ROWS,
        );
    }
    text.extend(
        summary
            .groups
            .is_empty()
            .then_some("\nNo group, so the tables have no rows\n"),
    );
    text.extend((summary.execution.passes > 0).then(|| {
        format!(
            "\nThe graph did not fit in memory, and took {} passes\n",
            summary.execution.passes
        )
    }));
    let seconds = summary.seconds.read
        + summary.seconds.build
        + summary.seconds.solve
        + summary.seconds.write;
    text += &format!("\nPublished run {} in {seconds:.1} s\n", summary.run_id);
    text.extend(
        summary
            .published
            .iter()
            .map(|location| format!("  {location}\n")),
    );
    text
}

pub fn inspection(found: &Inspection) -> String {
    let mut text = overview(&found.input, &found.graph);
    text.extend(
        found
            .densest
            .iter()
            .map(|group| headline("The densest subgraph, with no requirements", group)),
    );
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let colors = found.colors.iter().map(|color| {
        [
            color.color.clone(),
            thousands(color.graph_edges),
            percent(color.graph_share),
            thousands(color.densest_edges),
            percent(color.densest_share),
        ]
    });
    text += &table(
        ["color", "in graph", "share", "in densest", "share"],
        colors,
        MOST_ROWS,
    );
    let nodes = found.top_nodes.iter().map(|top| {
        let name = top
            .side
            .map_or(top.node.clone(), |side| format!("{} ({side})", top.node));
        [
            name,
            decimal(top.degree),
            if top.in_densest { "yes" } else { "no" }.into(),
        ]
    });
    text + &table(["top node", "degree", "in densest"], nodes, MOST_ROWS)
}

pub fn sweep(sweep: &Sweep) -> String {
    let rows = sweep.steps.iter().map(|step| {
        let bound = if step.optimal {
            "optimal".into()
        } else {
            step.upper_bound.map(decimal).unwrap_or_default()
        };
        let density = step.density.map_or(step.status.into(), decimal);
        [
            step.algorithm.name().into(),
            step.requirement.clone(),
            thousands(step.required_edges),
            step.nodes.map(thousands).unwrap_or_default(),
            density,
            bound,
        ]
    });
    overview(&sweep.input, &sweep.graph)
        + &table(
            [
                "algorithm",
                &printable(&sweep.varied),
                "edges required",
                "nodes",
                "density",
                "bound",
            ],
            rows,
            usize::MAX,
        )
}
