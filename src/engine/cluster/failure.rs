//! A cluster's errors, in this program's classes.

use std::fmt::Display;

use crate::error::{Error, failed, invalid};

/// An executor's error arrives as text, so only its words can tell bad data from a lost machine.
const SIGNS_OF_BAD_DATA: [&str; 7] = [
    "CastError",
    "Cast error",
    "DivideByZero",
    "Divide by zero",
    "ParseError",
    "Parser error",
    "Overflow",
];

pub fn job_failed(address: &str, problem: &str) -> Error {
    // A reply from S3 can echo the executor's session token.
    let before_reply = problem.split("<?xml").next().unwrap_or_default();
    if SIGNS_OF_BAD_DATA
        .iter()
        .any(|sign| before_reply.contains(sign))
    {
        return invalid!("{before_reply}");
    }
    cluster_failed(address, before_reply)
}

pub fn cluster_failed(address: &str, problem: impl Display) -> Error {
    failed!("the cluster at df://{address} failed: {problem}")
}
