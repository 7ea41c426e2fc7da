//! Building and signing orders.
//!
//! The token's definition gives each field to one of three parties, and so do the types: a request
//! holds the front end's fields, a config the API's, and a backend the rest.

mod client;
mod desk;
mod draft;
mod form;
mod forms;
mod parent;
mod root;
mod server;

pub use client::ClientIssuer;
#[cfg(feature = "webhook")]
pub(crate) use desk::NO_WEBHOOK;
pub use draft::{Draft, SignError};
pub use forms::{
    ClientBackend, ClientRequest, RenewalRequest, RootConfig, RootRequest, ServerBackend,
    ServerConfig, ServerRequest,
};
pub use parent::ParentToken;
pub use root::RootIssuer;
pub use server::ServerIssuer;
