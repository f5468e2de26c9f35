//! Gives each of a run's groups its case.

use crate::cases::{Found, NodeKey, follow};
use crate::error::Result;
use crate::graph::NodeIds;
use crate::output::{Cases, Group};
use crate::stage::{Stage, claim_for_cases};

/// `None` if the job follows no cases.
pub fn follow_groups<'a>(
    stage: &'a Stage,
    groups: &[Group],
    ids: &NodeIds,
) -> Result<Option<Cases<'a>>> {
    let Some(settings) = &stage.job.cases else {
        return Ok(None);
    };
    let members = groups.iter().map(|group| group.members.len()).sum();
    let _bytes = claim_for_cases(&stage.engine.memory, members)?;
    let mut found = Vec::new();
    for Group { answer, .. } in groups {
        found.push(Found {
            nodes: NodeKey::of_nodes(&answer.members, ids)?,
            seed: NodeKey::of_nodes(answer.seed.as_slice(), ids)?.pop(),
        });
    }
    let earlier = stage.earlier.cases.clone();
    Ok(Some(Cases {
        label: &settings.label,
        previous_label: stage.earlier.label.as_deref(),
        all: follow(
            earlier,
            &found,
            &stage.cleared_cases(),
            &settings.label,
            settings.forget_after.into(),
        ),
    }))
}
