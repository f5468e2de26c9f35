//! Refuses outputs that would destroy an input or each other, or be read as input by the next run.

use crate::error::{Result, invalid};
use crate::job::Job;
use crate::storage::Location;

pub fn check_outputs(
    outputs: &[(&str, &Location)],
    job: &Job,
    is_input: &dyn Fn(&Location) -> bool,
) -> Result<()> {
    for (number, &(name, location)) in outputs.iter().enumerate() {
        for &(other_name, other) in &outputs[..number] {
            if overlap(location, other) {
                return Err(invalid!(
                    "output {name} {location} is also the place of output {other_name}. Give each output a path of its own"
                ));
            }
        }
        if let Some(problem) = problem_with(location, job, is_input) {
            return Err(invalid!("output {name} {location} {problem}"));
        }
    }
    Ok(())
}

fn overlap(a: &Location, b: &Location) -> bool {
    let a = a.canonical();
    let b = b.canonical();
    a.names_under(&b).is_some() || b.names_under(&a).is_some()
}

fn problem_with(
    output: &Location,
    job: &Job,
    is_input: &dyn Fn(&Location) -> bool,
) -> Option<&'static str> {
    if output.is_folder() {
        return Some("is a folder. Name the file itself, such as nodes.parquet");
    }
    let place = output.canonical();
    let rules_file = job.rules.as_ref().map(|rules| &rules.path);
    for own_file in job.file.iter().chain(rules_file) {
        if own_file
            .canonicalize()
            .is_ok_and(|path| place == Location::Local(path))
        {
            return Some("would overwrite the job file or the rules. Choose another path");
        }
    }
    if is_input(output) {
        return Some(
            "would overwrite an input, or be read as input next time. Put it outside the input",
        );
    }
    if let Location::Local(path) = place {
        if path.exists() && !path.is_file() {
            return Some("is a device or a pipe. Name a plain file");
        }
        if path.ancestors().skip(1).any(|above| above.is_file()) {
            return Some("lies under a file. Choose a folder");
        }
    }
    None
}
