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

mod account;
mod allowance;
mod backoff;
mod calls;
mod contract;
mod credentials;
mod delivery;
mod deploy;
mod endpoint;
mod error;
mod faucet;
mod following;
mod freshness;
pub mod neardev;
mod network;
mod nft;
mod node;
mod orders;
mod outcome;
mod query;
mod recipients;
mod rejection;
mod rpc;
mod transaction;
mod wording;

pub use account::Account;
pub use allowance::Priority;
pub use contract::Contract;
pub use deploy::{Change, Deployed, Deployment};
pub use endpoint::Endpoint;
pub use error::Error;
pub use faucet::Faucet;
pub use network::{Balance, Network, NetworkBuilder, NodeStatus};
pub use nft::{Nft, NftMetadata, SourceMetadata, Standard, Transfer};
pub use orders::Submitted;
pub use outcome::Outcome;
pub use rodit_core::{Changes, Checkpoint, ContractInfo};
