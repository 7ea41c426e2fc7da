//! The chain client against the built contract on the local chain.

mod deploy;
mod methods;
mod orders;
mod provider;
mod proxy;
mod reads;
mod secrets;
mod sending;
