//! The default algorithm: Lagrangian relaxation for a proved bound, and local search for the answer.
//!
//! # The relaxation
//!
//! For sets of k nodes, let x(v) say whether node v is taken, and y(e) whether pair e is. Pair e weighs w(e) and has
//! c(e, i) edges toward constraint i, which asks for at least h(i). A cap is the same with both sides negated. Letting x
//! and y be fractions gives a linear program:
//!
//! ```text
//! maximize    Σ w(e) y(e)
//! subject to  y(e) ≤ x(u) and y(e) ≤ x(v)     for each pair e = {u, v}
//!             Σ c(e, i) y(e) ≥ h(i)           for each constraint i
//!             Σ x(v) = k,   0 ≤ x ≤ 1,   y ≥ 0
//! ```
//!
//! Its dual gives each constraint a **price** p(i) ≥ 0, its Lagrange multiplier. A pair's **value** is its weight plus the
//! prices of its edges, so a scarce color makes a pair worth more, and a capped one less. The dual then **splits** each
//! value between the pair's two ends, and what a node carries is its **load**:
//!
//! ```text
//! share(e, u) + share(e, v) ≥ w(e) + Σ p(i) c(e, i),   with both shares ≥ 0
//! load(v) = Σ share(e, v)                              over the pairs e of v
//! weight of any feasible set of k nodes ≤ (the k highest loads) − Σ p(i) h(i)
//! ```
//!
//! The last line is the bound, and it holds for any prices and any split. It is tightest when the loads are as **level**
//! as they can be. The nodes of the highest loads are then the linear program's own solution: nearly feasible, nearly
//! optimal, and a good place to search from.
//!
//! # The steps
//!
//! `phases::refine` reads top to bottom. It starts from ColApprox's answer, and tries a minimum cut if the plain
//! densest subgraph may be feasible. Then it repeats these steps, a **phase** at a time, with ever finer prices:
//!
//! | Step | File |
//! |---|---|
//! | 1. On a **working set** of promising nodes, level the loads and move the prices, in turn | `working_set`, `blocks`, `schedule`, `leveling`, `prices` |
//! | 2. Rank the nodes by load, which gives the relaxed solution | `relaxation` |
//! | 3. Give loads to the other nodes too, and lower the bound for each size | `working_set`, `bound` |
//! | 4. Round the relaxed solution to feasible sets | `rounding` |
//! | 5. Take parts out of the best set, and repair it greedily | `ruin_and_recreate`, `repair` |
//! | 6. Flip single nodes near the edge of the set, by tabu search | `tabu_setup`, `solve::tabu` |
//! | 7. Add the outside nodes whose load came near the solution's to the working set | `working_set` |
//!
//! Under caps the best set may lie far from the relaxation's. So `under_caps` then adds the search of `solve::growth`,
//! and `size_bound` a bound that sees `max_nodes`.
//!
//! `effort` tells a large graph, which is out of the cache. The steps then work on a copy of the working set, and on
//! all threads. There, a small group is left to `under_caps` alone.
//!
//! `search` holds the best set and the bounds so far, and `selection` is the set that steps 4 to 6 change.
//!
//! Only a recount can make a set the best one, so no fault in steps 4 to 6 can make a claim false. A bound rests on
//! `Search::start`, the minimum cut, `Leveling::recount`, the prices' `bonus` and `costs`, step 3 and `size_bound`.
//!
//! Steps 5 and 6 wait for a few phases if the working set is still growing, and in a large graph so does step 4.
//! There, step 5 also waits while the gap is narrow. Each step stops on a count of work, so the result does not depend on
//! the clock or the threads, unless the time is up.

mod blocks;
mod bound;
mod effort;
mod leveling;
mod phases;
mod prices;
mod relaxation;
mod repair;
mod rounding;
mod ruin_and_recreate;
mod schedule;
mod search;
mod selection;
mod size_bound;
mod tabu_setup;
#[cfg(test)]
mod tests;
mod under_caps;
mod working_set;

pub use bound::{Certificate, WeightBounds};
pub use effort::Effort;
pub use phases::{refine, refine_by_prices};
pub use prices::Prices;
pub use relaxation::threshold_of;
pub use search::Search;
pub use under_caps::quick_bound;
