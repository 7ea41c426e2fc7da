//! A local NEAR chain for demos and tests, on NEAR's own VM.
//!
//! [`Devnet`] serves NEAR's JSON-RPC on loopback and runs contracts with the VM and the fees of
//! protocol 88. It has no consensus and keeps nothing. `docs/devnet.md` lists what it supports and
//! how it differs from nearcore.
//!
//! ```no_run
//! use near_workspaces::network::ValidatorKey;
//! use rodit_devnet::Devnet;
//!
//! # async fn example(wasm: &[u8]) -> anyhow::Result<()> {
//! let net = Devnet::start().await?;
//! let root = ValidatorKey::Known(net.root_account().parse()?, net.root_secret_key().parse()?);
//! let worker = near_workspaces::sandbox().rpc_addr(net.url()).validator_key(root).await?;
//! let contract = worker.dev_deploy(wasm).await?;
//! # Ok(())
//! # }
//! ```

// nearcore's error types are large, and are passed on as they are.
#![allow(clippy::result_large_err)]

mod blocks;
mod chain;
mod clock;
mod code;
mod devnet;
mod error;
mod held_receipt;
mod node;
mod protocol;
mod rpc;
mod runtime;
mod server;
mod state;

pub use devnet::{Builder, Devnet};
pub use error::Error;
pub use held_receipt::HeldReceipt;
