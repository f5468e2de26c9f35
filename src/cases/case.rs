//! A case, and the nodes that it has held.

use std::sync::Arc;

use super::node_key::NodeKey;

/// Many rows share each.
pub type Label = Arc<str>;

/// In the order in which an analyst should look at them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    New,
    Grew,
    Same,
    Gone,
    Cleared,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Grew => "grew",
            Self::Same => "same",
            Self::Gone => "gone",
            Self::Cleared => "cleared",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Case {
    pub id: String,
    pub first_seen: Label,
    /// In the order of their nodes.
    pub members: Vec<Member>,
    /// These two are of this run alone, and are not read back.
    pub status: Status,
    pub group_id: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub node: NodeKey,
    pub joined: Label,
    pub last_seen: Label,
    pub runs_unseen: u64,
}

impl Case {
    /// The nodes that it had in the latest run that listed it.
    pub(super) fn last_listed(&self) -> impl Iterator<Item = &NodeKey> {
        let least = self.members.iter().map(|member| member.runs_unseen).min();
        let latest = self
            .members
            .iter()
            .filter(move |member| Some(member.runs_unseen) == least);
        latest.map(|member| &member.node)
    }

    pub(super) fn place_of(&self, node: &NodeKey) -> Option<usize> {
        self.members
            .binary_search_by(|member| member.node.cmp(node))
            .ok()
    }
}
