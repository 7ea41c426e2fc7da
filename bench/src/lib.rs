//! Benchmarks of the SDK and the service beside their peers.
