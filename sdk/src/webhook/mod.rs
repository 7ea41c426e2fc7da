//! Events from a server to its clients' `webhook_url`, in the Standard Webhooks format with its
//! Ed25519 signature.
//!
//! ```no_run
//! use rodit_sdk::webhook::{Event, Sender};
//!
//! # async fn run(server_key: rodit_sdk::LocalKey, client: rodit_sdk::ChainToken)
//! # -> Result<(), rodit_sdk::webhook::DeliveryError> {
//! let sender = Sender::builder(server_key).build()?;
//! let event = Event::new("quota.low", &serde_json::json!({ "left": 100 }))?;
//! sender.deliver(&client, &event).await?;
//! # Ok(()) }
//! ```
//!
//! [`Sender::deliver`] makes one attempt. To retry, deliver the same [`Event`], which keeps its id. Whom to
//! tell is your choice: the sender checks neither a token's status nor its server. The buyer chooses the
//! URL, so the sender follows no redirect, uses no proxy, and connects only to public addresses and to those
//! given to [`SenderBuilder::allow_private`].
//!
//! # Receiving
//!
//! ```
//! use std::net::IpAddr;
//!
//! use rodit_sdk::webhook::{ReceiveError, Receiver, http::HeaderMap};
//! use rodit_sdk::{TokenChain, unix_now};
//!
//! /// `receiver` is one for the whole process, and `mine` is the client's own chain.
//! fn is_new(
//!     receiver: &Receiver,
//!     mine: &TokenChain,
//!     peer: IpAddr,
//!     headers: &HeaderMap,
//!     body: &[u8],
//! ) -> Result<bool, ReceiveError> {
//!     match receiver.verify(mine, peer, headers, body, unix_now()) {
//!         Ok(_id) => Ok(true),
//!         Err(ReceiveError::Replayed) => Ok(false),
//!         Err(other) => Err(other),
//!     }
//! }
//! ```
//!
//! Read the chain again as often as a revocation or a new server key should take effect. Answer a repeated
//! event with a success. If you fail to handle one, call [`Receiver::forget`] so that its retry is accepted.
//! Ids are remembered only in this process and for minutes, so store them with your own data if an event
//! must never be handled twice. `docs/login.md#webhooks` has the format.

mod address;
mod event;
mod receiver;
mod sender;

pub use event::{Event, MAX_BODY_BYTES};
pub use http;
pub use receiver::{ReceiveError, Receiver};
pub use sender::{DeliveryError, FailedAttempt, Sender, SenderBuilder};
