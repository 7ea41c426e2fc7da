//! The chain client against the built contract on the local chain, and against nodes that misbehave.

mod credentials;
mod deploy;
mod fates;
mod following;
mod freshness;
mod methods;
mod nearcore;
mod orders;
mod provisioning;
mod rationing;
mod reads;
mod rejections;
mod secrets;
mod sending;
