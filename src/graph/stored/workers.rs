//! Shares out jobs that each take much memory.

use std::sync::Mutex;

use rayon::prelude::*;

use crate::error::Result;
use crate::poison::IgnorePoison;

/// Does the `jobs` on all threads, and returns each worker's state. The first failure stops all workers.
///
/// At most one job for each thread is under way. A parallel iterator would not promise that, since a thread that waits
/// within one job may start another.
pub fn share_out<Job, State: Send>(
    jobs: impl Iterator<Item = Job> + Send,
    new_state: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, Job) -> Result<()> + Sync,
) -> Result<Vec<State>> {
    let jobs = Mutex::new(Some(jobs));
    let next_job = || jobs.lock().ignore_poison().as_mut()?.next();
    let run_worker = |_| {
        let mut state = new_state();
        while let Some(job) = next_job() {
            work(&mut state, job).inspect_err(|_| *jobs.lock().ignore_poison() = None)?;
        }
        Ok(state)
    };
    let workers = (0..rayon::current_num_threads()).into_par_iter();
    workers.with_max_len(1).map(run_worker).collect()
}
