//! The files that a run can write. A new one gets a field in both structs, and a writer in `output::publish`.

use serde::Deserialize;

use super::typed_path::TypedPath;
use super::variables::Variables;
use crate::error::Result;
use crate::storage::Location;

#[derive(Clone, Debug, Default, clap::Args, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table such as [output] with nodes = \"nodes.parquet\""
)]
#[command(next_help_heading = "Output")]
pub struct OutputSettings {
    /// The Parquet file for the group's nodes
    #[arg(long = "output", value_name = "PATH")]
    pub nodes: Option<TypedPath>,
    /// A Parquet file for its edges
    #[arg(long = "output-edges", value_name = "PATH")]
    pub edges: Option<TypedPath>,
    /// A Parquet file for its edges of each color
    #[arg(long = "output-colors", id = "output_colors", value_name = "PATH")]
    pub colors: Option<TypedPath>,
    /// A Parquet file for the rules' rows inside it
    #[arg(long = "output-rows", value_name = "PATH")]
    pub rows: Option<TypedPath>,
    /// A Parquet file with one row for each group
    #[arg(long = "output-groups", id = "output_groups", value_name = "PATH")]
    pub groups: Option<TypedPath>,
    /// A Parquet file with what each member sent and received, and its attributes
    #[arg(long = "output-members", value_name = "PATH")]
    pub members: Option<TypedPath>,
    /// A Parquet file with each case and the nodes that it has held
    #[arg(long = "output-cases", value_name = "PATH")]
    pub cases: Option<TypedPath>,
    /// A JSON file for the summary
    #[arg(long, value_name = "PATH")]
    pub summary: Option<TypedPath>,
    /// An HTML file for the report
    #[arg(long, value_name = "PATH")]
    pub report: Option<TypedPath>,
}

impl OutputSettings {
    pub(super) fn locate(self, vars: &mut Variables) -> Result<Outputs> {
        Ok(Outputs {
            nodes: vars.locate_if_set(self.nodes, "output nodes")?,
            edges: vars.locate_if_set(self.edges, "output edges")?,
            colors: vars.locate_if_set(self.colors, "output colors")?,
            rows: vars.locate_if_set(self.rows, "output rows")?,
            groups: vars.locate_if_set(self.groups, "output groups")?,
            members: vars.locate_if_set(self.members, "output members")?,
            cases: vars.locate_if_set(self.cases, "output cases")?,
            summary: vars.locate_if_set(self.summary, "output summary")?,
            report: vars.locate_if_set(self.report, "output report")?,
        })
    }

    pub(super) fn all(&mut self) -> [&mut Option<TypedPath>; 9] {
        let Self {
            nodes,
            edges,
            colors,
            rows,
            groups,
            members,
            cases,
            summary,
            report,
        } = self;
        [
            nodes, edges, colors, rows, groups, members, cases, summary, report,
        ]
    }
}

#[derive(Clone, Debug, Default)]
pub struct Outputs {
    pub nodes: Option<Location>,
    pub edges: Option<Location>,
    pub colors: Option<Location>,
    pub rows: Option<Location>,
    pub groups: Option<Location>,
    pub members: Option<Location>,
    pub cases: Option<Location>,
    pub summary: Option<Location>,
    pub report: Option<Location>,
}

impl Outputs {
    /// Whether some output says what the members sent and received.
    pub fn describe_members(&self) -> bool {
        self.members.is_some() || self.report.is_some()
    }

    /// Whether the rules must run again once the groups are known.
    pub fn need_second_pass(&self) -> bool {
        self.rows.is_some() || self.describe_members()
    }

    /// The first table that is made from that second pass. The report can do without the pass, and no table can.
    pub fn table_of_second_pass(&self) -> Option<&'static str> {
        let rows = self.rows.as_ref().map(|_| "rows");
        rows.or(self.members.as_ref().map(|_| "members"))
    }

    pub fn named(&self) -> Vec<(&'static str, &Location)> {
        let Self {
            nodes,
            edges,
            colors,
            rows,
            groups,
            members,
            cases,
            summary,
            report,
        } = self;
        let all = [
            ("nodes", nodes),
            ("edges", edges),
            ("colors", colors),
            ("rows", rows),
            ("groups", groups),
            ("members", members),
            ("cases", cases),
            ("summary", summary),
            ("report", report),
        ];
        all.into_iter()
            .filter_map(|(name, location)| Some((name, location.as_ref()?)))
            .collect()
    }
}
