//! What the user typed. Each field is both a key of the job file and a flag.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Deserializer, de};

use super::amount::Amount;
use super::guards::Expectations;
use super::outputs::OutputSettings;
use super::scalar::Scalar;
use super::spellings::IfInfeasible;
use super::typed_path::TypedPath;
use crate::error::{Result, invalid};
use crate::graph::Count;
use crate::solve::Algorithm;
use crate::text;

/// Of the line at fault, so that a message stays one line of a log.
const MOST_QUOTED_CHARACTERS: usize = 120;

#[derive(Clone, Debug, Default, clap::Args, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// A Parquet or CSV file, folder or glob, or a Delta Lake table (PATH@v12 for a version), local or s3://. SQL sees it as `edges`. Repeatable
    #[arg(long, value_name = "PATH", help_heading = "Input")]
    #[serde(deserialize_with = "one_or_many")]
    pub input: Vec<TypedPath>,
    /// Another table for the rules to join. Repeatable
    #[arg(long = "table", value_name = "NAME=PATH", value_parser = named::<TypedPath>, help_heading = "Input")]
    #[serde(deserialize_with = "entries")]
    pub tables: Vec<(String, TypedPath)>,
    /// Exit with code 4, as for late input, unless each input folder holds _SUCCESS
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", help_heading = "Input")]
    pub require_success: Option<bool>,
    /// The SQL file that gives src, dst and the colors
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub rules: Option<TypedPath>,
    /// A variable: ${NAME} in paths and the label, $NAME in SQL. Repeatable
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = named::<Scalar>, help_heading = "Input")]
    #[serde(deserialize_with = "entries")]
    pub vars: Vec<(String, Scalar)>,
    /// The zone in which SQL sees instants, such as Europe/Stockholm [default: UTC]
    #[arg(
        long,
        value_name = "ZONE",
        allow_hyphen_values = true,
        help_heading = "Input"
    )]
    pub time_zone: Option<String>,
    /// How the rows between two nodes count as edges [default: pair-colors]
    #[arg(long, help_heading = "Input")]
    pub count: Option<Count>,
    /// Treat src and dst as separate id spaces
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", help_heading = "Input")]
    pub bipartite: Option<bool>,
    /// A row with no color is not an edge
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", help_heading = "Input")]
    pub colored_only: Option<bool>,
    /// Only these are colors, with commas between. Other boolean columns are carried along
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        // A later flag replaces the list, as the flags that `evaluate` gives must.
        action = clap::ArgAction::Set,
        help_heading = "Input"
    )]
    pub colors: Option<Vec<String>>,
    /// Multiply a pair's weight by 1 + ln(1 + the partners that its ends share)
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", help_heading = "Input")]
    pub shared_partners: Option<bool>,

    /// A query that gives true once the input is complete. Until then, the exit code is 4
    #[arg(long, value_name = "SQL", help_heading = "Guards")]
    pub ready: Option<String>,
    #[command(flatten)]
    pub expect: Expectations,

    /// At least N edges of a color, or N% of its edges. * is every other color. Repeatable
    #[arg(long, value_name = "COLOR=N", value_parser = requirement, help_heading = "Requirements")]
    #[serde(deserialize_with = "entries")]
    pub at_least: Vec<(String, Amount)>,
    /// At most N edges of a color, or N%. Repeatable
    #[arg(long, value_name = "COLOR=N", value_parser = requirement, help_heading = "Requirements")]
    #[serde(deserialize_with = "entries")]
    pub at_most: Vec<(String, Amount)>,
    /// Exactly N edges of a color, or N%. Repeatable
    #[arg(long, value_name = "COLOR=N", value_parser = requirement, help_heading = "Requirements")]
    #[serde(deserialize_with = "entries")]
    pub exactly: Vec<(String, Amount)>,
    /// At least N edges in all
    #[arg(long, value_name = "N", help_heading = "Requirements")]
    pub min_edges: Option<u64>,
    /// At least N nodes
    #[arg(long, value_name = "N", help_heading = "Requirements")]
    pub min_nodes: Option<u64>,
    /// At most N nodes
    #[arg(long, value_name = "N", help_heading = "Requirements")]
    pub max_nodes: Option<u64>,
    /// Each group is one connected piece
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", help_heading = "Requirements")]
    pub connected: Option<bool>,
    /// What to do if no group meets the requirements [default: fail]
    #[arg(long, value_name = "ACTION", help_heading = "Requirements")]
    pub if_infeasible: Option<IfInfeasible>,

    /// How to search [default: refine]
    #[arg(long, help_heading = "Search")]
    pub algorithm: Option<Algorithm>,
    /// For multilayer: how much each further color is worth [default: 1]
    #[arg(long, value_name = "NUMBER", help_heading = "Search")]
    pub beta: Option<f64>,
    /// Stop searching after this long, such as 30s, and take the best answer so far
    #[arg(long, value_name = "DURATION", help_heading = "Search")]
    pub time_limit: Option<Scalar>,
    /// Find up to K groups that share no node [default: 1]
    #[arg(long, value_name = "K", help_heading = "Search")]
    pub groups: Option<u32>,
    /// A table with a `node` column, and `side` if bipartite. Finds a connected group around each
    #[arg(long, value_name = "PATH", help_heading = "Search")]
    pub seeds: Option<TypedPath>,
    /// How many of the nodes nearest a seed, itself among them, its group is chosen from [default: 200]
    #[arg(long, value_name = "N", help_heading = "Search")]
    pub reach: Option<u32>,

    /// A folder of earlier cases tables. The run goes on from the one with the greatest label below its own
    #[arg(long, value_name = "FOLDER", help_heading = "Cases")]
    pub history: Option<TypedPath>,
    /// A node leaves its case after N runs unseen [default: 30]
    #[arg(long, value_name = "N", help_heading = "Cases")]
    pub forget_after: Option<u32>,
    /// A table of harmless cases and nodes, with `case_id` or `node`, and optionally `until`
    #[arg(long, value_name = "PATH", help_heading = "Cases")]
    pub cleared: Option<TypedPath>,
    /// List no group that is less dense
    #[arg(long, value_name = "NUMBER", help_heading = "Cases")]
    pub min_density: Option<f64>,

    /// The column of the rules that holds a row's amount, for the members table and the report
    #[arg(long, value_name = "COLUMN", help_heading = "Review")]
    pub amount: Option<String>,
    /// The column of the rules that holds a row's time, for the report
    #[arg(long, value_name = "COLUMN", help_heading = "Review")]
    pub time: Option<String>,
    /// A table with a `node` column, and `side` if bipartite. Its other columns describe the members
    #[arg(long, value_name = "PATH", help_heading = "Review")]
    pub attributes: Option<TypedPath>,

    /// The most memory to use, such as 2GB [default: the container's or the machine's]
    #[arg(long, value_name = "SIZE", help_heading = "Resources")]
    pub memory_limit: Option<Scalar>,
    /// A folder, local or s3://, for pairs that do not fit in memory [default: the temporary folder]
    #[arg(long, value_name = "PATH", help_heading = "Resources")]
    pub scratch: Option<TypedPath>,
    /// A Ballista scheduler, as df://host:port
    #[arg(long, value_name = "URL", help_heading = "Resources")]
    pub cluster: Option<String>,
    /// The threads to compute on [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    pub threads: Option<usize>,

    /// Text for the label column of every output row, such as '${day}'
    #[arg(long, value_name = "TEXT", help_heading = "Output")]
    pub label: Option<Scalar>,
    #[arg(skip)]
    pub output: OutputSettings,
}

impl Settings {
    pub fn from_file(path: &Path) -> Result<Self> {
        let text = text::read(path, "job file")?;
        if text.trim().is_empty() {
            return Err(invalid!(
                "the job file {} is empty. Restore it, or leave it out and use flags",
                path.display()
            ));
        }
        let mut settings: Self = toml::from_str(&text).map_err(|error| {
            let before = error
                .span()
                .and_then(|span| text.get(..span.start))
                .unwrap_or_default();
            let line = before.matches('\n').count();
            let typed = text.lines().nth(line).unwrap_or_default().trim();
            invalid!(
                "job file {}, line {}: {}",
                path.display(),
                line + 1,
                explain(error.message(), typed)
            )
        })?;
        let Self {
            input,
            tables,
            rules,
            scratch,
            seeds,
            history,
            cleared,
            attributes,
            output,
            ..
        } = &mut settings;
        let optional = [rules, scratch, seeds, history, cleared, attributes]
            .into_iter()
            .chain(output.all())
            .flatten();
        for typed in input
            .iter_mut()
            .chain(tables.iter_mut().map(|(_, typed)| typed))
            .chain(optional)
        {
            typed.base = path.parent().unwrap_or(path).to_owned();
        }
        Ok(settings)
    }

    /// These settings, with the `flags` in place of the values that they name. In a table, a later entry wins.
    pub fn overridden_by(mut self, mut flags: Self) -> Self {
        macro_rules! each {
            ($($value:ident),*; $($table:ident),*) => {
                // With no `..`, a field that is left out of the lists below does not compile.
                let Self { input: _, output: _, expect: _, $($value: _,)* $($table: _,)* } = flags;
                $(self.$value = flags.$value.or(self.$value);)*
                $(self.$table.extend(flags.$table);)*
            };
        }
        each!(rules, time_zone, count, bipartite, min_edges, min_nodes, max_nodes, if_infeasible, algorithm, beta,
              time_limit, groups, memory_limit, scratch, cluster, threads, label, require_success,
              colored_only, connected, seeds, reach, ready, history, forget_after, cleared, min_density,
              colors, shared_partners, amount, time, attributes;
              tables, vars, at_least, at_most, exactly);
        self.expect = self.expect.overridden_by(flags.expect);
        if !flags.input.is_empty() {
            self.input = flags.input;
        }
        for (own, flag) in self.output.all().into_iter().zip(flags.output.all()) {
            *own = flag.take().or(own.take());
        }
        self
    }
}

fn explain(message: &str, line: &str) -> String {
    // Serde lists the name that it met, then those that it knows, each in backticks.
    let mut names = message.split('`').skip(1).step_by(2);
    if let Some(kind) = [("unknown field", "key"), ("unknown variant", "value")]
        .iter()
        .find(|kind| message.starts_with(kind.0))
        && let Some(typed) = names.next()
    {
        return format!(
            "unknown {} {typed}. Did you mean {}?",
            kind.1,
            text::nearest(typed, names, 1).concat()
        );
    }
    let advice = match line {
        _ if line.contains(['“', '”', '‘', '’']) => {
            ". Replace the curly quotes with straight ones"
        }
        _ if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) => {
            ". Replace the no-break space with a plain one"
        }
        _ if line.contains('\\') => ". Write paths with / or in single quotes",
        _ if line.ends_with('%')
            || line.contains("..") && !line.contains(['"', '\''])
            || message.contains("key") && !line.is_ascii() =>
        {
            ". Put it in quotes"
        }
        _ => "",
    };
    format!(
        "{}, in `{}`{advice}",
        message.trim().replace('\n', "; "),
        line.chars()
            .take(MOST_QUOTED_CHARACTERS)
            .collect::<String>()
    )
}

fn one_or_many<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<Vec<TypedPath>, D::Error> {
    let paths = match toml::Value::deserialize(deserializer)? {
        toml::Value::Array(paths) => paths,
        path => vec![path],
    };
    let path = |path: toml::Value| path.as_str().map(|path| path.to_owned().into());
    paths
        .into_iter()
        .map(path)
        .collect::<Option<_>>()
        .ok_or(de::Error::custom("expected a path or a list of paths"))
}

fn entries<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> std::result::Result<Vec<(String, T)>, D::Error> {
    Ok(BTreeMap::deserialize(deserializer)?.into_iter().collect())
}

fn named<T: From<String>>(flag: &str) -> std::result::Result<(String, T), String> {
    let (name, value) = flag
        .split_once('=')
        .filter(|(name, _)| !name.is_empty())
        .ok_or("expected NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned().into()))
}

fn requirement(flag: &str) -> std::result::Result<(String, Amount), String> {
    let (color, amount) = flag
        .rsplit_once('=')
        .ok_or("expected COLOR=N or COLOR=N%")?;
    Ok((color.to_owned(), amount.parse()?))
}
