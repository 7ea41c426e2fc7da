//! Building and signing orders.
//!
//! The token's definition gives each field to one of three parties, and so do the types: a request
//! holds the front end's fields, a config the API's, and a backend the rest.

mod bill;
mod catalog;
mod client;
mod draft;
mod drafter;
#[cfg(feature = "chain")]
mod entitlement;
mod form;
mod forms;
mod offer;
mod parent;
mod plan;
mod plan_renewal;
mod purchase;
mod root;
mod server;
mod setting;

pub use bill::Bill;
pub use client::ClientIssuer;
#[cfg(feature = "chain")]
pub(crate) use client::Need;
pub use draft::{Draft, SignError};
pub use drafter::NO_WEBHOOK;
#[cfg(feature = "chain")]
pub use entitlement::Entitlement;
pub use forms::{
    ClientBackend, ClientRequest, RenewalRequest, RootConfig, RootRequest, ServerBackend,
    ServerConfig, ServerRequest,
};
pub use offer::Offer;
pub use parent::ParentToken;
pub use plan::Plan;
pub use root::RootIssuer;
pub use server::ServerIssuer;
