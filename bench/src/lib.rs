//! Benchmarks of the SDK and the service beside their peers.

pub mod load;
pub mod node;
pub mod provider;
pub mod ratio;
pub mod table;

/// A runtime on the calling thread.
pub fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().expect("a runtime")
}

/// Criterion with short runs, since the ratios come from [`ratio::compare`].
pub fn criterion() -> criterion::Criterion {
    use std::time::Duration;
    (criterion::Criterion::default().warm_up_time(Duration::from_millis(500)))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args()
}

/// The size of this process's resident set. Linux only.
pub fn resident_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux's /proc");
    let kibibytes = status.lines().find_map(|line| {
        line.strip_prefix("VmRSS:")?.trim_end_matches("kB").trim().parse::<u64>().ok()
    });
    kibibytes.expect("a VmRSS line") * 1024
}
