//! Refuses outputs that would destroy an input or each other, or be read as input by the next run.

use super::Stage;
use crate::error::{Result, invalid};
use crate::storage::Location;

impl Stage<'_> {
    pub fn check_outputs(&self, outputs: &[(&str, &Location)]) -> Result<()> {
        let own_files = self
            .job
            .file
            .iter()
            .chain(self.job.rules.iter().map(|rules| &rules.path));
        let own_files: Vec<Location> = own_files
            .filter_map(|path| path.canonicalize().ok())
            .map(Location::Local)
            .collect();
        for (number, &(name, location)) in outputs.iter().enumerate() {
            let place = location.canonical();
            let overlaps = |other: &Location| {
                place.names_under(other).is_some() || other.names_under(&place).is_some()
            };
            let problem = match (outputs[..number].iter().find(|(_, other)| overlaps(&other.canonical())), &place) {
                (Some((other, _)), _) => {
                    format!("is also the place of output {other}. Give each output a path of its own")
                }
                _ if location.is_folder() => "is a folder. Name the file itself, such as nodes.parquet".into(),
                _ if own_files.contains(&place) => {
                    "would overwrite the job file or the rules. Choose another path".into()
                }
                _ if self.rules.would_read(location) => {
                    "would overwrite an input, or be read as input next time. Put it outside the input".into()
                }
                (_, Location::Local(path)) if path.exists() && !path.is_file() => {
                    "is a device or a pipe. Name a plain file".into()
                }
                (_, Location::Local(path)) if path.ancestors().skip(1).any(|above| above.is_file()) => {
                    "lies under a file. Choose a folder".into()
                }
                _ => continue,
            };
            return Err(invalid!("output {name} {location} {problem}"));
        }
        Ok(())
    }
}
