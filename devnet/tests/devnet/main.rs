//! The local chain, as its clients see it.

mod accounts;
mod admission;
mod contracts;
mod cors;
mod fixture;
mod holding;
mod lifecycle;
mod promises;
mod rpc;
mod time;
