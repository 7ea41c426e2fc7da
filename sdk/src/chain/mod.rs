//! Typed calls to the contract over NEAR's JSON-RPC. They need a tokio runtime.
//!
//! A [`Network`] holds the endpoints, a [`Contract`] has a method for each of the contract's, and
//! an [`Account`] signs and pays. A read sees the latest block; a write returns once final.
//!
//! ```no_run
//! use rodit_sdk::chain::{Account, Contract, Network};
//! use rodit_sdk::{Amount, KeyFile, MintOrder};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let network = Network::testnet();
//! let contract = Contract::new(network.clone(), "rodit.provider.testnet");
//! let payer = Account::new(network, "provider.testnet", KeyFile::read("provider.json")?.key);
//!
//! let order = MintOrder::from_json(&std::fs::read("order.json")?)?;
//! contract.mint(&payer.with_max_deposit(Amount::from_near(1)), &order).await?;
//! assert!(contract.chain(order.token_id.parse()?).await?.is_some());
//! # Ok(())
//! # }
//! ```
//!
//! # Errors
//!
//! | Call | Gives | When |
//! |---|---|---|
//! | Any | [`Error::Unavailable`] | No endpoint gave a fresh answer |
//! | | [`Error::Refused`] | The contract refuses, or an argument is malformed |
//! | | [`Error::NoAccount`], [`Error::NotRodit`] | The account is missing, or holds no RODiT contract |
//! | A read | [`Error::View`] | The view failed for another cause |
//! | | [`Error::Busy`] | It is [`Priority::Anonymous`], and the budget is short |
//! | A write | [`Error::InsufficientBalance`], [`Error::DepositAboveLimit`], [`Error::Signer`], [`Error::Rejected`] | It never ran, and cost nothing |
//! | | [`Error::Failed`] | It ran and failed for another cause |
//! | | [`Error::OutcomeUnknown`] | It was sent, and may still take effect |
//! | A renewal | [`Error::Superseded`] | The chain cannot tell whether it took effect, and it no longer can |

mod account;
mod backoff;
mod budget;
#[cfg(feature = "client")]
pub mod buying;
mod calls;
mod contract;
mod credentials;
mod delivery;
mod deploy;
mod endpoint;
mod error;
mod fate;
mod faucet;
#[cfg(feature = "guard")]
pub(crate) mod follow;
mod following;
mod freshness;
mod meter;
pub mod neardev;
mod network;
mod nft;
mod node;
mod orders;
mod outcome;
mod provisioner;
mod query;
mod recipients;
mod rejection;
mod rpc;
mod source;
mod transaction;
mod wording;

pub use account::Account;
pub use budget::Priority;
pub use contract::Contract;
pub use deploy::{Change, Deployed, Deployment};
pub use endpoint::Endpoint;
pub use error::Error;
pub use faucet::Faucet;
pub use network::{Balance, Network, NetworkBuilder, NodeStatus};
pub use nft::{Nft, NftMetadata, SourceMetadata, Standard, Transfer};
pub use orders::Submitted;
pub use outcome::Outcome;
pub use provisioner::{Effect, Provisioned, Provisioner};
pub use rodit_core::{Changes, Checkpoint, ContractInfo};
pub use source::{AnySource, ChainSource};

pub use crate::issue::Entitlement;
