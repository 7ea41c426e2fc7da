//! The built `rodit` command, run as a user runs it, against the local chain.

mod call;
mod check;
mod demos;
mod deploy;
mod folder;
mod gateway;
mod issue;
mod keys;
mod lifecycle;
mod list;
mod login;
mod mint;
mod relay;
mod release;
mod routes;
mod sales;
mod usage;
