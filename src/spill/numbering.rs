//! From the ids and color names in stored rows to the graph's nodes and colors.

use arrow::array::{Array, RecordBatch};

use super::stored_rows::Measures;
use crate::error::{Result, failed};
use crate::graph::{ABSENT, Color, ColorNames, Columns, Interner, Node};

pub struct Numbering {
    pub columns: Columns,
    pub ids: Interner,
    pub node_at_place: Vec<Node>,
    pub color_names: ColorNames,
    /// The final number of each of `color_names`.
    pub colors: Vec<Option<Color>>,
    /// Of the stored weights, or else one.
    pub common_factor: u64,
}

impl Numbering {
    /// The node of each id at one `end` of the pairs.
    pub fn nodes(&self, ids: &dyn Array, end: u32) -> Result<Vec<Node>> {
        let mut numbers = self.ids.find(&self.columns.id_type.keys("src", ids)?);
        for number in &mut numbers {
            if *number == ABSENT {
                return Err(failed!("a file under scratch changed during the run"));
            }
            *number = self.node_at_place[self.columns.place(*number, end) as usize];
        }
        Ok(numbers)
    }

    /// The final number of a color of [`Self::measures`].
    pub fn color(&self, stored: Color) -> Option<Color> {
        self.colors.get(stored as usize).copied().flatten()
    }

    pub fn measures(&self, batch: &RecordBatch) -> Result<Measures> {
        let measures = Measures::read(batch, &self.color_names, self.columns.flags.len())?;
        Ok(measures.without_common_factor(self.common_factor))
    }
}
