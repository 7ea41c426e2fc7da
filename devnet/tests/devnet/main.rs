//! The local chain, as its clients see it.

mod accounts;
mod admission;
mod contracts;
mod fixture;
mod lifecycle;
mod promises;
mod rpc;
mod time;
