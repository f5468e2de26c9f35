//! The known outcomes, and the two halves that they are split into.

use arrow::array::Array;

use crate::error::{Result, invalid};
use crate::graph::{ABSENT, Columns, Interner, Node, NodeIds, hashes};
use crate::stage::{NodeList, NodeRows, Stage, as_texts};
use crate::storage::Location;

const WORDS_FOR_BAD: [&str; 6] = ["true", "t", "yes", "y", "1", "1.0"];
const WORDS_FOR_GOOD: [&str; 6] = ["false", "f", "no", "n", "0", "0.0"];

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Bad,
    Good,
    NotJudged,
}

/// What is known of one node.
#[derive(Clone, Copy)]
pub struct Verdict {
    pub outcome: Outcome,
    /// 0 or 1. It follows from the id alone, so a node is in the same half on every date.
    pub half: u8,
}

pub struct Labels {
    pub title: String,
    /// Those of the job's rules.
    columns: Columns,
    ids: Interner,
    outcome_at_place: Vec<Option<Outcome>>,
    /// Of a node that the table lacks.
    pub otherwise: Outcome,
}

impl Labels {
    pub fn read(stage: &Stage, location: &Location) -> Result<Self> {
        let Stage {
            engine, warnings, ..
        } = stage;
        let nodes = stage.open_node_list("labels", location)?;
        let bad_column = nodes.list.column("bad", warnings)?;
        if bad_column.is_none() {
            warn_of_other_columns(&nodes, stage);
        }
        let columns = &stage.rules.edges.columns;
        let mut labels = Self {
            title: nodes.list.title.clone(),
            columns: columns.clone(),
            ids: Interner::default(),
            outcome_at_place: Vec::new(),
            otherwise: if bad_column.is_some() {
                Outcome::NotJudged
            } else {
                Outcome::Good
            },
        };
        nodes.read(
            bad_column.as_slice(),
            &columns.id_type,
            engine,
            warnings,
            |rows| labels.add(&rows),
        )?;
        Ok(labels)
    }

    fn add(&mut self, rows: &NodeRows) -> Result<()> {
        let outcomes = match rows.values.first() {
            Some(column) => as_texts(column)?
                .iter()
                .map(outcome)
                .collect::<Result<_>>()?,
            None => vec![Outcome::Bad; rows.keys.len()],
        };
        let places = self.places(&rows.keys, &rows.ends);
        for (row, (place, outcome)) in places.into_iter().zip(outcomes).enumerate() {
            if outcome != Outcome::NotJudged
                && *self.outcome_at_place[place].get_or_insert(outcome) != outcome
            {
                let id = self
                    .columns
                    .id_type
                    .labels(&rows.keys.slice(row, 1))?
                    .concat();
                return Err(invalid!(
                    "node {id} is both bad and not bad. Keep one row for each node"
                ));
            }
        }
        Ok(())
    }

    /// It makes room for those that are new.
    fn places(&mut self, keys: &dyn Array, ends: &[u32]) -> Vec<usize> {
        let numbers = self.ids.number(keys);
        (self.outcome_at_place).resize(self.ids.len() * self.columns.sides(), None);
        let place = |(number, &end): (u32, &u32)| self.columns.place(number, end) as usize;
        numbers.into_iter().zip(ends).map(place).collect()
    }

    /// A seed is in its own group whatever the job does, so it would only flatter the score.
    pub fn leave_out(&mut self, seeds: &[Node], ids: &NodeIds) -> Result<()> {
        let ends: Vec<u32> = seeds.iter().map(|&seed| ids.is_dst(seed).into()).collect();
        for place in self.places(&ids.keys_of(seeds.iter().copied())?, &ends) {
            self.outcome_at_place[place] = Some(Outcome::NotJudged);
        }
        Ok(())
    }

    /// In the table, whether or not the input has them.
    pub fn count(&self, outcome: Outcome) -> u64 {
        self.outcome_at_place
            .iter()
            .filter(|&&own| own == Some(outcome))
            .count() as u64
    }

    /// One for each node of a graph.
    pub fn verdicts(&self, ids: &NodeIds) -> Vec<Verdict> {
        let numbers = (0..).zip(self.ids.find(&ids.keys));
        let verdict = |((node, number), hash): ((Node, u32), u64)| {
            let place =
                (number != ABSENT).then(|| self.columns.place(number, ids.is_dst(node).into()));
            let listed = place.and_then(|place| self.outcome_at_place[place as usize]);
            Verdict {
                outcome: listed.unwrap_or(self.otherwise),
                half: (hash % 2) as u8,
            }
        };
        numbers.zip(hashes(&ids.keys)).map(verdict).collect()
    }
}

fn outcome(text: Option<&str>) -> Result<Outcome> {
    let Some(text) = text else {
        return Ok(Outcome::NotJudged);
    };
    let is_among = |words: &[&str]| {
        words
            .iter()
            .any(|word| word.eq_ignore_ascii_case(text.trim()))
    };
    if is_among(&WORDS_FOR_BAD) {
        Ok(Outcome::Bad)
    } else if is_among(&WORDS_FOR_GOOD) {
        Ok(Outcome::Good)
    } else {
        Err(invalid!(
            "column bad holds {text}, but it must be true or false, 1 or 0, or yes or no. Leave it empty where that is not known"
        ))
    }
}

/// One of them may be the outcome under another name, and then good nodes would pass for bad.
fn warn_of_other_columns(nodes: &NodeList, stage: &Stage) {
    if nodes.list.column_names().count() > nodes.key_columns.len() {
        stage.warnings.add(format!(
            "{} has no column bad, so every node in it counts as bad. If another column says which are, name it bad",
            nodes.list.title
        ));
    }
}
