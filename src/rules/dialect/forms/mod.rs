//! A form of SQL is trusted only if it has been checked. `table.txt` says which forms are.
//!
//! A **form** is a clause, or a function, operator or cast with the kinds of its arguments. The rules are searched for
//! forms twice, and each form is looked up in the table:
//!
//! | File | Finds the forms of |
//! |---|---|
//! | `clauses`, `expressions`, `function_calls`, `orders` | The query as it was written. They take the syntax tree apart with no `..`, so a field that a new parser adds does not compile until it is placed |
//! | `typed` | The query's first plan, in which values have types |

mod clauses;
mod expressions;
mod form;
mod function_calls;
mod ledger;
mod orders;
mod table;
#[cfg(test)]
mod tests;
mod typed;

pub use clauses::note_written;
pub use ledger::Forms;
pub use typed::note_typed;
