//! A local NEAR chain for demos and tests, on NEAR's own VM.
//!
//! [`Devnet`] serves NEAR's JSON-RPC on loopback and runs contracts with the VM and the fees of
//! protocol 88. It has no consensus, keeps nothing, and runs on Unix only. The runtime around the VM is
//! this project's own, and has not been compared with a running nearcore node.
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
//!
//! near-api-js works with [`Devnet::url`] too, and so does a web page of any origin. For a chain that has the
//! RODiT contract on it, use `rodit-fixture`.
//!
//! # Calls between callbacks
//!
//! On NEAR, other transactions can land between a call and its callback. Here a transaction runs to its end
//! at once, unless you hold it.
//!
//! ```no_run
//! # async fn example(net: rodit_devnet::Devnet, call: near_workspaces::operations::CallTransaction)
//! # -> anyhow::Result<()> {
//! net.hold_next_transaction().await?;
//! let sent = call.transact_async().await?;
//! net.release(&net.held_receipts().await?[0].id).await?;
//!
//! // The call has run. Whatever you send now lands before its callback.
//!
//! while let Some(receipt) = net.held_receipts().await?.first() {
//!     net.release(&receipt.id).await?;
//! }
//! let outcome = sent.await?;
//! # Ok(()) }
//! ```
//!
//! # Gas
//!
//! A receipt's `gas_burnt` includes the fees for the receipt and its actions. [`Devnet::vm_gas`] and
//! [`Devnet::view_gas`] give the VM's part alone. Gas burns at 10⁸ yoctoNEAR. Protocol 88 buys attached gas at
//! ten times that and refunds the difference, so a call with 300 Tgas needs 0.3 NEAR up front.
//!
//! # What is supported
//!
//! | Area | Supported |
//! |---|---|
//! | Node | `status`, `health`, `block`, `gas_price`, `EXPERIMENTAL_protocol_config` |
//! | `query` | `view_account`, `view_code`, `view_state`, `view_access_key`, `view_access_key_list`, `call_function` |
//! | Transactions | `send_tx`, `broadcast_tx_commit`, `broadcast_tx_async`, `tx`, `EXPERIMENTAL_tx_status` |
//! | Sandbox | `sandbox_fast_forward`, and `sandbox_patch_state` with `Data` records |
//! | Actions | `CreateAccount`, `Transfer`, `AddKey`, `DeleteKey`, `DeployContract`, `FunctionCall`, `DeleteAccount` |
//! | Checks | Signature, nonce, block hash, both kinds of access key, allowance, balance and storage stake |
//! | Promises | Batches, callbacks, joins, returned promises, gas weights and refunds |
//!
//! Any other RPC call gets `METHOD_NOT_FOUND`, and any other action `UnsupportedProtocolFeature`.
//!
//! # How it differs from nearcore
//!
//! | | Local chain | nearcore |
//! |---|---|---|
//! | Ordering | One transaction at a time, unless it is held | Receipts interleave |
//! | Finality | Immediate, with no timeouts or congestion | A `final` read can miss a recent write |
//! | Concurrent nonces | Checked in order of arrival | Sorted in the pool |
//! | Gas | A fixed price, and no charge for trie nodes | The price follows load, and trie nodes cost gas |
//! | Receipts, `view_state` and lists of keys | No limit of size | Limited |
//! | Blocks | Made on demand, with no chunks, proofs or signatures. The height says nothing of time. | Made continuously |
//! | History | Only the latest state | Several epochs |
//! | Top-level accounts | The root account creates them | `registrar` does |
//! | Implicit accounts | Only the 64-digit kind | Also other kinds |
//! | A refund to a missing account | Burnt, and shown in `tokens_burnt` | Burnt, and not shown |
//! | A refused transaction that nobody waits for | `tx` says why | Dropped |
//! | Patched storage | Counted in `storage_usage` | Not counted |
//! | An unknown method | HTTP 200, so that clients show the reason | HTTP 400 |
//! | Validators | None, and contracts see no stake | Real stakes |
//! | Receipt ids | Derived differently, with no data receipts, and outcome metadata of version 3 | Version 4 |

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
