//! Benchmarks of the SDK and the service beside their peers.

pub mod clients;
pub mod load;
pub mod ratio;
pub mod table;

/// A runtime on the calling thread.
pub fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().expect("a runtime")
}

/// Runs `start` on a new runtime, whose tasks then go on, on one thread, until the process ends.
pub fn on_own_thread<T>(start: impl Future<Output = T>) -> T {
    let runtime = runtime();
    let started = runtime.block_on(start);
    std::thread::spawn(move || runtime.block_on(std::future::pending::<()>()));
    started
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
    status_bytes(std::process::id(), "VmRSS:")
}

/// A size in Linux's status of a process.
pub fn status_bytes(process: u32, label: &str) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).expect("Linux's /proc");
    let kibibytes = status.split_whitespace().skip_while(|word| *word != label).nth(1);
    kibibytes.and_then(|it| it.parse::<u64>().ok()).expect(label) * 1024
}
