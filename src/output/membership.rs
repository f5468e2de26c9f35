//! Finds the groups' members among ids, for the second pass over the rules' rows and for the attributes.

use std::sync::Arc;

use arrow::array::{Array, RecordBatch, UInt32Array};
use arrow::compute::take;
use foldhash::HashMap;

use super::group::Group;
use super::leading::BATCH_ROWS;
use crate::error::Result;
use crate::graph::{ABSENT, Columns, Exclusions, Interner, Node, NodeIds, sifted};

const NO_GROUP: u32 = u32::MAX;
const SEVERAL: u32 = u32::MAX - 1;

/// A node as a member of one group.
#[derive(Clone, Copy)]
pub struct Seat {
    /// The group's index, from 0.
    pub group: u32,
    /// Among that group's members.
    pub position: u32,
    pub node: Node,
}

pub struct Membership {
    columns: Columns,
    exclusions: Option<Arc<Exclusions>>,
    /// Those of the members.
    ids: Interner,
    /// The only seat of the node there. If it has none or several, the group is [`NO_GROUP`] or [`SEVERAL`].
    seat_at_place: Vec<Seat>,
    /// For the places that are in several groups, the seats in the order of groups. Only seeds' groups share nodes.
    shared_places: HashMap<u32, Vec<Seat>>,
}

/// The ends of a row that must be members for the row to be picked.
#[derive(Clone, Copy)]
pub enum Ends {
    Both,
    Either,
}

/// The rows of a batch that have members as ends. None is a self-loop, and none is cleared.
pub struct Picked<'a> {
    pub batch: RecordBatch,
    pub rows: UInt32Array,
    /// For each of the `rows`, the seats of its `src` and of its `dst`.
    pub seats: Vec<[&'a [Seat]; 2]>,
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
            columns: columns.clone(),
            exclusions,
            ids: Interner::default(),
            seat_at_place: Vec::new(),
            shared_places: HashMap::default(),
        };
        for (group, Group { answer, .. }) in (0..).zip(groups) {
            let mut positions = 0..;
            for members in answer.members.chunks(BATCH_ROWS) {
                let numbers = (membership.ids).number(&node_ids.keys_of(members.iter().copied())?);
                for ((&node, number), position) in members.iter().zip(numbers).zip(&mut positions) {
                    let place = columns.place(number, node_ids.is_dst(node).into());
                    membership.add_seat(
                        place,
                        Seat {
                            group,
                            position,
                            node,
                        },
                    );
                }
            }
        }
        Ok(membership)
    }

    fn add_seat(&mut self, place: u32, seat: Seat) {
        if place as usize >= self.seat_at_place.len() {
            let vacant = Seat {
                group: NO_GROUP,
                ..seat
            };
            self.seat_at_place.resize(place as usize + 1, vacant);
        }
        let known = &mut self.seat_at_place[place as usize];
        if known.group == NO_GROUP {
            *known = seat;
        } else {
            let seats = self
                .shared_places
                .entry(place)
                .or_insert_with(|| vec![*known]);
            seats.push(seat);
            known.group = SEVERAL;
        }
    }

    /// For each of the `keys`, on the side that `ends` gives, its node if that is a member.
    pub fn find(&self, keys: &dyn Array, ends: &[u32]) -> Vec<Option<Node>> {
        let node =
            |(number, &end): (u32, &u32)| self.seats(number, end).first().map(|seat| seat.node);
        self.ids
            .find(keys)
            .into_iter()
            .zip(ends)
            .map(node)
            .collect()
    }

    pub fn pick(&self, batch: &RecordBatch, ends: Ends) -> Result<Picked<'_>> {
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
        let is_picked = |(&src, &dst): (&u32, &u32)| {
            let members = u8::from(src != ABSENT) + u8::from(dst != ABSENT);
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
        let seats_of_ends = |&row: &u32| {
            [
                self.seats(src_numbers[row as usize], 0),
                self.seats(dst_numbers[row as usize], 1),
            ]
        };
        Ok(Picked {
            batch,
            seats: rows.iter().map(seats_of_ends).collect(),
            rows: rows.into(),
        })
    }

    #[inline]
    fn seats(&self, number: u32, end: u32) -> &[Seat] {
        if number == ABSENT {
            return &[];
        }
        let place = self.columns.place(number, end);
        match self.seat_at_place.get(place as usize) {
            None
            | Some(Seat {
                group: NO_GROUP, ..
            }) => &[],
            Some(Seat { group: SEVERAL, .. }) => &self.shared_places[&place],
            Some(only) => std::slice::from_ref(only),
        }
    }
}

/// Of a node's `seats`, the one in this `group`.
#[inline]
pub fn seat_in(seats: &[Seat], group: u32) -> Option<Seat> {
    let at = seats.binary_search_by_key(&group, |seat| seat.group).ok()?;
    Some(seats[at])
}
