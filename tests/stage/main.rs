//! Tests of the real binary. They form one program, since each would otherwise link DataFusion again.

mod analyst;
mod answers;
mod bad_input;
mod cases;
mod claims;
mod cleared;
mod commits;
mod csv;
mod delta;
mod dialect;
mod differing_types;
mod faults;
mod files;
mod guards;
mod job_files;
mod lakes;
mod leads;
mod memory;
mod partitions;
mod recipes;
mod rules;
mod s3;
mod sample;
mod skipping;
mod support;
