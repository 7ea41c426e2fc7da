//! Benchmarks of the SDK and the service beside their peers.

pub mod load;
pub mod provider;
pub mod ratio;

/// A runtime on the calling thread.
pub fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().expect("a runtime")
}
