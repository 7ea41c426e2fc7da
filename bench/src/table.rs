//! The Markdown table with which each benchmark ends.

use crate::ratio::Comparison;

/// What a figure should be.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    /// No more than this.
    AtMost(f64),
    /// No less than this.
    AtLeast(f64),
    /// The figure is only for comparison.
    None,
}

impl Target {
    /// The target, and whether `figure` meets it.
    pub fn judge(self, figure: f64) -> String {
        let (sign, bound, met) = match self {
            Self::AtMost(most) => ('≤', most, figure <= most),
            Self::AtLeast(least) => ('≥', least, figure >= least),
            Self::None => return "none".to_owned(),
        };
        format!("{sign} {bound}: {}", if met { "met" } else { "MISSED" })
    }
}

/// Prints `rows` under `header`. Every line starts with `|`, by which `scripts/bench` finds it.
pub fn print<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
    println!("| {} |\n{}|", header.join(" | "), "|---".repeat(N));
    rows.into_iter().for_each(|row| println!("| {} |", row.join(" | ")));
}

/// Prints each work's time beside its peer's. The target is for their ratio.
pub fn print_times<'a>(rows: impl IntoIterator<Item = (&'a str, &'a str, Comparison, Target)>) {
    let micros = |seconds: f64| format!("{} µs", rounded(seconds * 1e6));
    let rows = rows.into_iter().map(|(work, peer, found, target)| {
        let (time, peer_time) = (micros(found.subject), micros(found.peer));
        let (ratio, verdict) = (spread(found.ratio), target.judge(found.ratio[1]));
        [work.to_owned(), time, peer.to_owned(), peer_time, ratio, verdict]
    });
    print(["Work", "Time", "Peer", "Peer's time", "Ratio (quartiles)", "Target"], rows);
}

/// A median with the quartiles around it.
pub fn spread(quartiles: [f64; 3]) -> String {
    let [low, median, high] = quartiles.map(rounded);
    format!("{median} ({low} to {high})")
}

/// With the decimals that three significant digits need.
pub fn rounded(figure: f64) -> String {
    let decimals = (2.0 - figure.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{figure:.decimals$}")
}
