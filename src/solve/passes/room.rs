//! The memory that passes may use.

/// Both figures must be the same in every run of a job, since they decide which part of the graph is searched.
#[derive(Clone, Copy)]
pub struct Room<'a> {
    /// Free beside what the stored graph holds for each node.
    pub bytes: u64,
    /// What it takes to hold and to search a part with this many nodes and pairs.
    pub part_bytes: &'a (dyn Fn(u64, u64) -> u64 + Sync),
}

impl Room<'_> {
    pub(super) fn fits(self, nodes: u64, pairs: u64) -> bool {
        (self.part_bytes)(nodes, pairs) <= self.bytes
    }

    pub(super) fn halved(self) -> Self {
        Self {
            bytes: self.bytes / 2,
            ..self
        }
    }

    /// What is left beside arrays that take this many bytes for each of the graph's `nodes`.
    pub(super) fn beside(self, bytes_per_node: u64, nodes: usize) -> u64 {
        self.bytes.saturating_sub(bytes_per_node * nodes as u64)
    }
}
