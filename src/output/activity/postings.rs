//! Says which sums each row of a batch adds to.
//!
//! Each thread works that out for its own batch, so that little is left to do under the lock on the sums.

use super::flow::{Dealings, Flow};
use crate::output::membership::{Seat, seat_in};

/// A row, as it counts for one member of one group.
#[derive(Clone, Copy)]
pub struct Posting {
    /// Among the picked rows.
    pub row: u32,
    pub group: u32,
    position: u32,
    is_sent: bool,
    is_within: bool,
}

/// A row whose two ends are in one group.
#[derive(Clone, Copy)]
pub struct Within {
    pub row: u32,
    pub group: u32,
    /// The positions of the sender and the receiver in the group.
    pub ends: [u32; 2],
}

pub struct Postings {
    pub to_members: Vec<Posting>,
    pub within: Vec<Within>,
}

impl Postings {
    /// From the seats of each row's sender and receiver.
    pub fn new(seats: &[[&[Seat]; 2]]) -> Self {
        let mut to_members = Vec::with_capacity(2 * seats.len());
        let mut within = Vec::with_capacity(seats.len());
        for (row, &[src_seats, dst_seats]) in (0..).zip(seats) {
            let mut post = |seat: &Seat, is_sent: bool, is_within: bool| {
                to_members.push(Posting {
                    row,
                    group: seat.group,
                    position: seat.position,
                    is_sent,
                    is_within,
                });
            };
            for src in src_seats {
                let dst = seat_in(dst_seats, src.group);
                post(src, true, dst.is_some());
                within.extend(dst.map(|dst| Within {
                    row,
                    group: src.group,
                    ends: [src.position, dst.position],
                }));
            }
            for dst in dst_seats {
                post(dst, false, seat_in(src_seats, dst.group).is_some());
            }
        }
        Self { to_members, within }
    }
}

impl Posting {
    /// `dealings` has those of each group's members.
    #[inline]
    pub fn flow_in(self, dealings: &mut [Vec<Dealings>]) -> &mut Flow {
        let member = &mut dealings[self.group as usize][self.position as usize];
        // Rows come in no order, so a branch here would often be mispredicted.
        let choose = std::hint::select_unpredictable;
        let sent = choose(self.is_within, &mut member.sent, &mut member.sent_outside);
        let received = choose(
            self.is_within,
            &mut member.received,
            &mut member.received_outside,
        );
        choose(self.is_sent, sent, received)
    }
}
