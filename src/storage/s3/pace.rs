//! Spaces out all requests while S3 throttles them, for `AWS_RETRY_MODE=adaptive`.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::poison::IgnorePoison;

/// The gap after the first throttling. It allows a hundred requests a second, which is far below S3's own limits.
const FIRST_GAP: Duration = Duration::from_millis(10);
const LONGEST_GAP: Duration = Duration::from_secs(1);
/// A throttled request doubles the gap, and about seven successes halve it.
const SHRINKING: f64 = 0.9;

#[derive(Default)]
pub struct Pace(Mutex<State>);

#[derive(Default)]
struct State {
    gap: Duration,
    last_start: Option<Instant>,
}

impl Pace {
    /// Waits until a request may start.
    pub async fn wait(&self) {
        while let Some(rest) = self.start_or_rest_of_gap(Instant::now()) {
            tokio::time::sleep(rest).await;
        }
    }

    fn start_or_rest_of_gap(&self, now: Instant) -> Option<Duration> {
        let mut state = self.0.lock().ignore_poison();
        let rest = state
            .last_start
            .map(|last| (last + state.gap).saturating_duration_since(now));
        let rest = rest.filter(|rest| !rest.is_zero());
        if rest.is_none() {
            state.last_start = Some(now);
        }
        rest
    }

    pub fn slow_down(&self) {
        let gap = &mut self.0.lock().ignore_poison().gap;
        *gap = (2 * *gap).clamp(FIRST_GAP, LONGEST_GAP);
    }

    pub fn speed_up(&self) {
        let gap = &mut self.0.lock().ignore_poison().gap;
        *gap = gap.mul_f64(SHRINKING);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_are_spaced_after_throttling_until_enough_have_passed() {
        let (pace, now) = (Pace::default(), Instant::now());
        assert_eq!([(); 2].map(|()| pace.start_or_rest_of_gap(now)), [None; 2]);
        pace.slow_down();
        pace.slow_down();
        assert_eq!(pace.start_or_rest_of_gap(now), Some(2 * FIRST_GAP));
        assert_eq!(pace.start_or_rest_of_gap(now + 2 * FIRST_GAP), None);
        (0..100).for_each(|_| pace.slow_down());
        assert_eq!(
            pace.start_or_rest_of_gap(now + 2 * FIRST_GAP),
            Some(LONGEST_GAP)
        );
        (0..100).for_each(|_| pace.speed_up());
        assert_eq!(pace.start_or_rest_of_gap(now + 3 * FIRST_GAP), None);
    }
}
