//! Comparing a subject with its peer on a machine that may be busy.

use std::time::Duration;

/// The turn for work on one thread: so short that the scheduler interrupts few of them.
pub const SHORT_TURN: Duration = Duration::from_millis(1);
/// The turn for a load on a server: so long that filling and draining it count for little.
pub const LONG_TURN: Duration = Duration::from_millis(20);
const ROUNDS: usize = 501;

/// The time of one run of each side, and how the two compare.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    /// The subject's median, in seconds.
    pub subject: f64,
    /// The peer's median, in seconds.
    pub peer: f64,
    /// The quartiles of the subject's time over the peer's, round by round.
    pub ratio: [f64; 3],
}

impl Comparison {
    /// The quartiles of the subject's runs a second over the peer's.
    pub fn rate_ratio(&self) -> [f64; 3] {
        let [low, median, high] = self.ratio;
        [high, median, low].map(f64::recip)
    }
}

/// Runs the two in short alternate turns, so that whatever slows one slows the other. Each is given
/// a number of runs and returns their time, as with criterion's `iter_custom`.
pub fn compare(
    turn: Duration,
    mut subject: impl FnMut(u64) -> Duration,
    mut peer: impl FnMut(u64) -> Duration,
) -> Comparison {
    let (subject_runs, peer_runs) =
        (runs_in_a_turn(turn, &mut subject), runs_in_a_turn(turn, &mut peer));
    let rounds: Vec<(f64, f64)> = (0..ROUNDS)
        .map(|_| {
            let subject = subject(subject_runs).as_secs_f64() / subject_runs as f64;
            (subject, peer(peer_runs).as_secs_f64() / peer_runs as f64)
        })
        .collect();
    Comparison {
        subject: quartiles(rounds.iter().map(|(subject, _)| *subject))[1],
        peer: quartiles(rounds.iter().map(|(_, peer)| *peer))[1],
        ratio: quartiles(rounds.iter().map(|(subject, peer)| subject / peer)),
    }
}

/// The fastest of a few tries, which also warms the work up.
fn runs_in_a_turn(turn: Duration, work: &mut impl FnMut(u64) -> Duration) -> u64 {
    const RUNS: u64 = 256;
    let fastest = (0..8).map(|_| work(RUNS)).min().expect("there are eight tries");
    (turn.div_duration_f64(fastest) * RUNS as f64).ceil() as u64
}

fn quartiles(values: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| values[values.len() * quarter / 4])
}
