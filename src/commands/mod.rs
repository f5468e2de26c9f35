//! What each command does. Each returns plain data, which `cli` prints, and none imports another.

pub mod check;
pub mod evaluate;
pub mod init;
pub mod inspect;
pub mod run;
pub mod sweep;
