//! Buying access from a provider's shop. Each order is checked before it is paid.
//!
//! ```no_run
//! use rodit_sdk::chain::buying::Api;
//! use rodit_sdk::chain::{Account, Network};
//! use rodit_sdk::{Amount, KeyFile};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let payer = Account::new(Network::testnet(), "alice.testnet", KeyFile::read("alice.json")?.key);
//! let api = Api::find("https://api.example").await?;
//! // Run it as often as you like: one file stands for one token.
//! let bought = api.buy(&payer, "Starter", Amount::from_near(2), "keys/weather.json").await?;
//! let api_key = bought.api_key.ok_or("this API takes only logins")?.expose_secret();
//! # Ok(()) }
//! ```

mod api;
mod purchase;
mod renewal;
mod shop;

use rodit_core::{Refusals, TokenId};

pub use self::api::Api;
pub use self::purchase::{Bought, Purchase};
pub use self::renewal::{HolderProof, RenewalQuote};
pub use self::shop::Shop;
use crate::problem::Problem;
use crate::{Amount, KeyFileError};

/// Why nothing was bought, or why that is not known. No message repeats a URL, which may hold a secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The API or its shop did not answer.
    #[error("there was no answer: {0}")]
    Unreachable(String),
    /// An argument is wrong, or what answers is not what it should be.
    #[error("{0}")]
    Invalid(String),
    /// The shop refused.
    #[error(transparent)]
    Refused(Problem),
    /// The shop signed something else.
    #[error("the shop's order is not what was asked for, so nothing was paid: {0}")]
    WrongOrder(Refusals),
    /// The plan costs too much.
    #[error("the price is {price}, but at most {limit} is allowed, so nothing was paid")]
    AboveMaxPrice {
        /// What the shop asks.
        price: Amount,
        /// The limit.
        limit: Amount,
    },
    /// The key file's token was bought, and has since expired, been revoked, or got another key or holder.
    #[error(
        "the key file's token {0} no longer works; renew it, or name a new file to buy another"
    )]
    Ended(TokenId),
    /// The chain refused or did not answer.
    #[error(transparent)]
    Chain(#[from] super::Error),
    /// The key file could not be read or written.
    #[error(transparent)]
    KeyFile(#[from] KeyFileError),
}
