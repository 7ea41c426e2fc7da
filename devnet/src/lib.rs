//! A local NEAR chain for demos and tests, on NEAR's own VM.
