//! What the user typed, resolved into a validated [`Job`].
//!
//! `settings` has the keys and flags as they are typed, and `spellings` the names of their choices. `resolve` turns
//! them into a job. The `requirements` stay as typed until the graph is known, since a percentage needs its totals.

mod amount;
mod dates;
mod definition;
mod guards;
mod outputs;
mod requirements;
mod resolve;
mod scalar;
mod settings;
mod spellings;
mod typed_path;
mod variables;

pub use amount::Amount;
pub use dates::{Over, date_of_label};
pub use definition::{CaseSettings, Job};
pub use guards::{Expectations, Range};
pub use outputs::{OutputSettings, Outputs};
pub use requirements::{EVERY_COLOR, OnShortfall, TypedRequirements};
pub use resolve::resolve;
pub use settings::Settings;
pub use spellings::{IfInfeasible, Spelled};
pub use typed_path::TypedPath;
pub use variables::Variables;
