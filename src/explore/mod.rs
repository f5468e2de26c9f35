//! Commands that help to choose requirements.

pub mod inspect;
pub mod sweep;
