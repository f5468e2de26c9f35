//! How the rows between two nodes count as edges.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Count {
    /// One edge for each color that a pair has, or one if it has none.
    #[default]
    PairColors,
    /// One edge for each pair.
    Pairs,
    /// One edge for each row.
    Rows,
}

impl Count {
    /// The edges of a pair that has this many rows and distinct colors.
    pub(super) fn size(self, rows: u64, colors: usize) -> u64 {
        match self {
            Self::PairColors => colors.max(1) as u64,
            Self::Pairs => 1,
            Self::Rows => rows,
        }
    }
}
