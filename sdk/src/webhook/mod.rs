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

mod address;
mod event;
mod receiver;
mod sender;

pub use event::{Event, MAX_BODY_BYTES};
pub use http;
pub use receiver::{ReceiveError, Receiver};
pub use sender::{DeliveryError, FailedAttempt, Sender, SenderBuilder};
