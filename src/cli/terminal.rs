//! Results as people read them on a terminal.

use comfy_table::{CellAlignment, Table};

use crate::commands::check::Checked;
use crate::commands::evaluate::Evaluation;
use crate::commands::init::Starter;
use crate::commands::inspect::Inspection;
use crate::commands::sweep::Sweep;
use crate::job::{Expectations, Range, Spelled};
use crate::memory::in_megabytes;
use crate::output::{GraphSummary, GroupSummary, InputSummary, Summary};
use crate::text::{decimal, shell_word, thousands};

// What fits on a screen. The JSON has the rest.
const MOST_ROWS: usize = 40;
const MOST_FILES: usize = 10;
const MOST_COUNTS: usize = 12;
const MOST_NEWCOMERS: usize = 3;

/// Names come from the data, and must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    let mut printable = String::new();
    for character in text.chars() {
        if character.is_control() {
            printable.extend(character.escape_default());
        } else {
            printable.push(character);
        }
    }
    printable
}

fn table<const N: usize>(
    header: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
    most: usize,
) -> String {
    let all_rows = rows.len();
    if all_rows == 0 {
        return String::new();
    }
    let mut table = Table::new();
    table
        .load_preset(comfy_table::presets::NOTHING)
        .set_header(header)
        .add_rows(rows.take(most).map(|row| row.map(|cell| printable(&cell))));
    for column in table.column_iter_mut().skip(1) {
        column.set_cell_alignment(CellAlignment::Right);
    }
    let mut text = format!("\n{}\n", table.trim_fmt());
    if all_rows > most {
        text += &format!(" and {} more; --json lists all\n", all_rows - most);
    }
    text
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
    let nodes = thousands(group.nodes);
    let edges = thousands(group.edges);
    format!(
        "\n{name}: {nodes} nodes{parts}, {edges} edges\nDensity {}, {}\n",
        decimal(group.density),
        group.verdict()
    )
}

pub fn summary(summary: &Summary) -> String {
    let mut text = overview(&summary.input, &summary.graph);
    if let Some(rows) = summary.input.rows.cleared.filter(|&rows| rows > 0) {
        text += &format!("Clearing left out {} rows\n", thousands(rows));
    }
    if let Some(cases) = &summary.cases {
        text += &format!("\n{}\n", printable(&cases.in_words()));
    }
    match &summary.groups[..] {
        _ if summary.cases.is_some() => text += &list_cases(&summary.groups_by_news()),
        [group] if summary.seeds.is_none() => text += &describe_group(group),
        groups => text += &list_groups(groups),
    }
    if summary.groups.is_empty() {
        text += "\nNo group, so the tables have no rows\n";
    }
    let passes = summary.execution.passes;
    if passes > 0 {
        let limit = in_megabytes(summary.execution.in_memory_limit);
        text += &format!(
            "\nThe graph did not fit in memory, and took {passes} passes. It would fit in a memory_limit of {limit}\n"
        );
    }
    let seconds = summary.seconds.total();
    text += &format!("\nPublished run {} in {seconds:.1} s\n", summary.run_id);
    for location in &summary.published {
        text += &format!("  {location}\n");
    }
    text
}

fn group_name(group: &GroupSummary) -> String {
    match &group.seed {
        Some(seed) => format!("{} around {seed}", group.group_id),
        None => group.group_id.to_string(),
    }
}

fn list_cases(groups: &[&GroupSummary]) -> String {
    let mut rows = Vec::new();
    for (group, case) in groups
        .iter()
        .filter_map(|group| Some((group, group.case.as_ref()?)))
    {
        rows.push([
            case.case_id.clone(),
            case.case_status.name().into(),
            case.age(),
            group_name(group),
            thousands(group.nodes),
            decimal(group.density),
            bound(group.optimal, group.upper_bound),
            case.newcomers(MOST_NEWCOMERS),
        ]);
    }
    let header = [
        "case", "status", "age", "group", "nodes", "density", "bound", "joined",
    ];
    table(header, rows.into_iter(), MOST_ROWS)
}

fn list_groups(groups: &[GroupSummary]) -> String {
    let rows = groups.iter().map(|group| {
        [
            group_name(group),
            thousands(group.nodes),
            thousands(group.edges),
            decimal(group.density),
            bound(group.optimal, group.upper_bound),
        ]
    });
    table(
        ["group", "nodes", "edges", "density", "bound"],
        rows,
        MOST_ROWS,
    )
}

fn bound(optimal: bool, upper_bound: Option<f64>) -> String {
    if optimal {
        "optimal".into()
    } else {
        upper_bound.map(decimal).unwrap_or_default()
    }
}

fn describe_group(group: &GroupSummary) -> String {
    let mut text = headline(&format!("Group {}", group.group_id), group);
    if let Some(other) = group.col_approx_density
        && other != group.density
    {
        text += &format!("ColApprox reaches {}\n", decimal(other));
    }
    if let Some(found) = &group.multilayer {
        let colors = printable(&found.colors.join(", "));
        text += &format!("Multilayer score {}, on {colors}\n", decimal(found.score));
    }
    let mut colors: Vec<_> = group.colors.iter().collect();
    colors.sort_by_key(|color| !color.has_requirement());
    let rows = colors.into_iter().map(|color| {
        [
            color.color.to_owned(),
            color.requirement(),
            thousands(color.edges),
            thousands(color.graph_edges),
        ]
    });
    text + &table(
        ["color", "required", "in group", "in graph"],
        rows,
        MOST_ROWS,
    )
}

pub fn checked(checked: &Checked) -> String {
    let mut text = String::new();
    for table in &checked.tables {
        let size = bytesize::ByteSize(table.bytes).display().si();
        let version = table
            .version
            .map(|version| format!(" at version {version}"));
        text += &format!(
            "Table {}{}: {} files, {} rows, {size}\n",
            table.name,
            version.unwrap_or_default(),
            table.files,
            table.rows
        );
        for path in table.paths.iter().take(MOST_FILES) {
            text += &format!("  {}\n", printable(path));
        }
        if table.files > MOST_FILES {
            text += &format!("  and {} more\n", table.files - MOST_FILES);
        }
    }
    let mut colors = checked.colors.clone();
    if checked.color_column {
        colors.push("the values of column color".into());
    }
    if colors.is_empty() {
        colors.push("none".into());
    }
    text += &format!("Ids: {}\n", checked.id_type);
    text += &format!("Colors: {}\n", printable(&colors.join(", ")));
    if checked.weighted {
        text += "Density is by column weight\n";
    }
    for (name, location) in &checked.outputs {
        text += &format!("Output {name}: {}\n", location.as_str().unwrap_or_default());
    }
    text + "The job is valid.\n"
}

pub fn starter(starter: &Starter) -> String {
    format!(
        "Wrote two jobs, their rules and synthetic sample data. Run the first on one day:\n\n  huedense run {}\n\n\
         Run the second day by day, to follow cases:\n\n  huedense run {} --over day=2026-03-02..2026-03-04\n",
        starter.job_file, starter.daily_job_file
    )
}

pub fn inspection(found: &Inspection) -> String {
    let mut text = overview(&found.input, &found.graph);
    if let Some(group) = &found.densest {
        text += &headline("The densest subgraph, with no requirements", group);
    }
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
    text += &table(["top node", "degree", "in densest"], nodes, MOST_ROWS);
    text += &expectations(&found.expect);
    if let Some(command) = &found.next_command {
        text += &format!(
            "\nFor a short list of leads, run:\n\n  {}\n",
            printable(command)
        );
    }
    text
}

/// As lines to paste into a job file.
fn expectations(expect: &Expectations) -> String {
    if expect.rows.is_none() {
        return String::new();
    }
    let line = |key: &str, range: Range| {
        let is_bare = !key.is_empty()
            && key
                .chars()
                .all(|character| character.is_ascii_alphanumeric() || character == '_');
        let key = if is_bare {
            key.into()
        } else {
            serde_json::Value::from(key).to_string()
        };
        format!("  {} = \"{range}\"\n", printable(&key))
    };
    let mut text = String::from(
        "\nIf this is a usual day, these guards would stop a broken one:\n\n  [expect]\n",
    );
    text.extend(expect.rows.map(|range| line("rows", range)));
    text.extend(expect.null_ids.map(|range| line("null_ids", range)));
    if !expect.colors.is_empty() {
        text += "  [expect.colors]\n";
    }
    text.extend(
        expect
            .colors
            .iter()
            .take(MOST_ROWS)
            .map(|(name, range)| line(name, *range)),
    );
    text
}

pub fn sweep(sweep: &Sweep) -> String {
    let rows = sweep.steps.iter().map(|step| {
        let density = step.density.map_or(step.status.into(), decimal);
        [
            step.algorithm.name().into(),
            step.requirement.clone(),
            thousands(step.required_edges),
            step.nodes.map(thousands).unwrap_or_default(),
            density,
            bound(step.optimal, step.upper_bound),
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

pub fn evaluation(evaluation: &Evaluation) -> String {
    let Evaluation {
        labels,
        best,
        first,
        dates,
        ..
    } = evaluation;
    let share = |share: f64| format!("{share:.2}");
    let mut text = format!(
        "{} of the {} bad nodes are in the input, among {} that are judged\nPrecision is the share of bad nodes among the first {first} that are judged\n",
        thousands(labels.bad_in_input),
        thousands(labels.bad),
        thousands(labels.judged_in_input)
    );
    if *dates > 1 {
        text += &format!(
            "Scores are means over {dates} dates, and the counts of nodes are those of the last\n"
        );
    }
    let variants = evaluation.variants.iter().map(|variant| {
        let score = &variant.score;
        [
            variant.name.clone(),
            share(score.precision.overall),
            share(score.recall),
            decimal((10.0 * score.groups).round() / 10.0),
            share(score.groups_with_bad),
        ]
    });
    text += &table(
        [
            "groups of",
            "precision",
            "recall",
            "groups",
            "with a bad node",
        ],
        variants,
        usize::MAX,
    );
    let mut counts: Vec<_> = evaluation.counts.iter().collect();
    counts.sort_by(|a, b| b.precision.overall.total_cmp(&a.precision.overall));
    let counts = counts
        .into_iter()
        .map(|count| [count.name.clone(), share(count.precision.overall)]);
    text += &table(["plain count of", "precision"], counts, MOST_COUNTS);
    text += &format!(
        "\nChosen on one half of the labels, and scored on the other:\n  {}  groups of {}\n  {}  count of {}\n",
        share(best.precision),
        printable(&best.name),
        share(best.count_precision),
        printable(&best.count)
    );
    if best.count_wins {
        text += "The plain count wins, as a ranking of single nodes. What the groups add is cases with their evidence.\n";
    }
    if best.flags.is_empty() {
        return text + "\nNo variant beats the job, so it needs no further flags.\n";
    }
    let flags: Vec<String> = best.flags.iter().map(|flag| shell_word(flag)).collect();
    text += &format!(
        "\nThe job itself has {} on that half",
        share(best.job_precision)
    );
    if best.precision <= best.job_precision {
        text += ", so the variant may have won by chance";
    }
    text + &format!(
        ".\nTo run the variant, add these flags to the job:\n\n  {}\n",
        printable(&flags.join(" "))
    )
}
