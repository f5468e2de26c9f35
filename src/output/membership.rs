//! Finds the groups' members among ids, for the second pass over the rules' rows and for the attributes.
//!
//! Rows come in no order, so a branch on a row's ends would often be mispredicted. The rows are sifted into lists instead.

use std::cmp::Ordering;
use std::sync::Arc;

use arrow::array::{Array, RecordBatch, UInt32Array};
use arrow::compute::take;

use super::group::Group;
use super::leading::BATCH_ROWS;
use super::seating::{Seat, Seating};
use crate::error::Result;
use crate::graph::{Columns, Exclusions, Interner, Node, NodeIds, sifted};

const NO_GROUP: u32 = u32::MAX;
const SEVERAL: u32 = u32::MAX - 1;

/// The seat that a node holds.
#[derive(Clone, Copy)]
struct Holding {
    /// The group's index, or [`NO_GROUP`], or [`SEVERAL`].
    group: u32,
    /// For a node of several groups, this is an index into [`Membership::shared`].
    seat: Seat,
}

const VACANT: Holding = Holding {
    group: NO_GROUP,
    seat: 0,
};

pub struct Membership {
    pub seating: Arc<Seating>,
    columns: Columns,
    exclusions: Option<Arc<Exclusions>>,
    /// Those of the members.
    ids: Interner,
    /// The number after those of the `ids`. Its places are vacant, and it stands for every other id.
    stranger: u32,
    holding_at_place: Vec<Holding>,
    /// For each node that is in several groups, its seats in order. Only seeds' groups share nodes.
    shared: Vec<Vec<Holding>>,
}

/// The ends of a row that must be members for the row to be picked.
#[derive(Clone, Copy)]
pub enum Ends {
    Both,
    Either,
}

/// The rows of a batch that have members as ends. None is a self-loop, and none is cleared.
///
/// A row is listed once for each group that it touches. The lists are in no order.
pub struct Picked {
    pub batch: RecordBatch,
    pub rows: UInt32Array,
    pub within: Vec<Within>,
    /// The rows from a member to a node outside its group.
    pub leaving: Vec<Crossing>,
    pub entering: Vec<Crossing>,
}

/// A row whose two ends are in one group.
#[derive(Clone, Copy, Default)]
pub struct Within {
    /// Among the picked rows.
    pub row: u32,
    /// Those of its `src` and its `dst`.
    pub seats: [Seat; 2],
}

/// A row that has one end in a group, and the other end outside that group.
#[derive(Clone, Copy, Default)]
pub struct Crossing {
    /// Among the picked rows.
    pub row: u32,
    pub seat: Seat,
}

impl Membership {
    /// `columns` describe the rules' rows.
    pub fn new(
        columns: &Columns,
        exclusions: Option<Arc<Exclusions>>,
        node_ids: &NodeIds,
        groups: &[Group],
    ) -> Result<Self> {
        let mut membership = Self {
            seating: Arc::new(Seating::new(groups)?),
            columns: columns.clone(),
            exclusions,
            ids: Interner::default(),
            stranger: 0,
            holding_at_place: vec![VACANT; columns.sides()],
            shared: Vec::new(),
        };
        for (group, Group { answer, .. }) in (0..).zip(groups) {
            let mut seats = membership.seating.of_group(group as usize);
            for members in answer.members.chunks(BATCH_ROWS) {
                let numbers = (membership.ids).number(&node_ids.keys_of(members.iter().copied())?);
                membership.stranger = membership.ids.len() as u32;
                let places = (membership.ids.len() + 1) * columns.sides();
                membership.holding_at_place.resize(places, VACANT);
                for ((&node, number), seat) in members.iter().zip(numbers).zip(&mut seats) {
                    let place = columns.place(number, node_ids.is_dst(node).into());
                    membership.add_holding(place, Holding { group, seat });
                }
            }
        }
        Ok(membership)
    }

    fn add_holding(&mut self, place: u32, holding: Holding) {
        let known = &mut self.holding_at_place[place as usize];
        match known.group {
            NO_GROUP => *known = holding,
            SEVERAL => self.shared[known.seat as usize].push(holding),
            _ => {
                let index = self.shared.len() as u32;
                self.shared.push(vec![*known, holding]);
                *known = Holding {
                    group: SEVERAL,
                    seat: index,
                };
            }
        }
    }

    /// For each of the `keys`, on the side that `ends` gives, its node if that is a member.
    pub fn find(&self, keys: &dyn Array, ends: &[u32]) -> Vec<Option<Node>> {
        let node = |(number, &end): (u32, &u32)| {
            let holding = self.holding(number, end);
            let first = self.each_of(&holding).first();
            first.map(|first| self.seating.node(first.seat))
        };
        let numbers = self.ids.find(keys).into_iter();
        numbers.zip(ends).map(node).collect()
    }

    pub fn pick(&self, batch: &RecordBatch, ends: Ends) -> Result<Picked> {
        let Columns {
            src,
            dst,
            id_type,
            bipartite,
            ..
        } = &self.columns;
        let batch = self.columns.without_null_ends(batch)?;
        let src_keys = id_type.keys("src", batch.column(*src))?;
        let dst_keys = id_type.keys("dst", batch.column(*dst))?;
        let src_numbers = self.ids.find(&src_keys);
        let dst_numbers = self.ids.find(&dst_keys);
        let least_members = match ends {
            Ends::Both => 2,
            Ends::Either => 1,
        };
        let is_member = |number: u32, end: u32| self.holding(number, end).group != NO_GROUP;
        let is_picked = |(&src, &dst): (&u32, &u32)| {
            let members = u8::from(is_member(src, 0)) + u8::from(is_member(dst, 1));
            (members >= least_members) & (*bipartite | (src != dst))
        };
        let mut rows: Vec<u32> =
            sifted((0..).zip(src_numbers.iter().zip(&dst_numbers).map(is_picked)));
        if let Some(exclusions) = &self.exclusions {
            let picked = UInt32Array::from(rows.clone());
            let is_cleared = exclusions.left_out(
                &take(&src_keys, &picked, None)?,
                &take(&dst_keys, &picked, None)?,
            );
            rows = sifted(
                rows.into_iter()
                    .zip(is_cleared.iter().map(|is_cleared| !is_cleared)),
            );
        }
        let of_ends = |&row: &u32| {
            [
                self.holding(src_numbers[row as usize], 0),
                self.holding(dst_numbers[row as usize], 1),
            ]
        };
        let holdings: Vec<[Holding; 2]> = rows.iter().map(of_ends).collect();
        Ok(self.sort_out(batch, rows, &holdings))
    }

    /// `holdings` has those of the `src` and the `dst` of each of the `rows`.
    fn sort_out(&self, batch: RecordBatch, rows: Vec<u32>, holdings: &[[Holding; 2]]) -> Picked {
        let numbered = || (0..).zip(holdings);
        let within = sifted(numbered().map(|(row, &[src, dst])| {
            let seats = [src.seat, dst.seat];
            let is_within = (src.group == dst.group) & (src.group < SEVERAL);
            (Within { row, seats }, is_within)
        }));
        let crossing = |row: u32, own: Holding, other: Holding| {
            let seat = own.seat;
            let crosses =
                (own.group != other.group) & (own.group < SEVERAL) & (other.group != SEVERAL);
            (Crossing { row, seat }, crosses)
        };
        let mut picked = Picked {
            batch,
            rows: rows.into(),
            within,
            leaving: sifted(numbered().map(|(row, &[src, dst])| crossing(row, src, dst))),
            entering: sifted(numbered().map(|(row, &[src, dst])| crossing(row, dst, src))),
        };
        // The three lists still lack the rows that have an end in several groups.
        if !self.shared.is_empty() {
            for (row, [src, dst]) in numbered() {
                if src.group == SEVERAL || dst.group == SEVERAL {
                    picked.list_in_each_group(row, self.each_of(src), self.each_of(dst));
                }
            }
        }
        picked
    }

    /// `number` is that of an id among the members' own, and may be `ABSENT`.
    #[inline]
    fn holding(&self, number: u32, end: u32) -> Holding {
        let place = self.columns.place(number.min(self.stranger), end);
        self.holding_at_place[place as usize]
    }

    /// One for each group that the node is in.
    fn each_of<'a>(&'a self, holding: &'a Holding) -> &'a [Holding] {
        match holding.group {
            NO_GROUP => &[],
            SEVERAL => &self.shared[holding.seat as usize],
            _ => std::slice::from_ref(holding),
        }
    }
}

impl Picked {
    /// The holdings of the row's two ends are in the order of their groups.
    fn list_in_each_group(&mut self, row: u32, mut of_src: &[Holding], mut of_dst: &[Holding]) {
        let crossing = |&Holding { seat, .. }: &Holding| Crossing { row, seat };
        while let ([src, later_of_src @ ..], [dst, later_of_dst @ ..]) = (of_src, of_dst) {
            match src.group.cmp(&dst.group) {
                Ordering::Less => {
                    self.leaving.push(crossing(src));
                    of_src = later_of_src;
                }
                Ordering::Greater => {
                    self.entering.push(crossing(dst));
                    of_dst = later_of_dst;
                }
                Ordering::Equal => {
                    let seats = [src.seat, dst.seat];
                    self.within.push(Within { row, seats });
                    (of_src, of_dst) = (later_of_src, later_of_dst);
                }
            }
        }
        self.leaving.extend(of_src.iter().map(crossing));
        self.entering.extend(of_dst.iter().map(crossing));
    }
}
