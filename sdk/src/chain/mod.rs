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
//! This client is tested on the local chain, and has not been run against testnet, mainnet or the real
//! faucet. It does not use `near-api`, which would add a vendored OpenSSL and a second reqwest to every
//! backend. Strings in tokens are returned as they are stored, so escape them before you print them.
//!
//! # Reads
//!
//! A read asks for the latest block, since the final one would miss a mint that a wallet has just
//! reported. `Ok(None)` means that the contract itself answered `null`, and never that the read failed.
//!
//! A node that has stopped following the chain still answers, but with old state. So an answer counts as
//! that endpoint's failure, and the next endpoint is tried, if the answer's block:
//!
//! - is lower than one that was seen before the request was sent;
//! - has been the highest for more than 10 s; or
//! - is more than 60 s old by this machine's clock. [`Network::with_max_block_age`] changes that.
//!
//! A local chain on this machine is judged by its own clock, so it may be fast-forwarded.
//!
//! # Transactions
//!
//! Make one [`Account`] for each key and clone it, since clones share the nonce. Separate processes may
//! share a key, though each slows the others. Dropping a call's future does not recall a transaction.
//!
//! | After | The client |
//! |---|---|
//! | A timeout, a 5xx, a lost connection or a congested shard | Sends the same bytes again, until [`NetworkBuilder::outcome_timeout`] |
//! | Another transaction took the nonce | Makes sure that its own never ran, and signs again |
//! | Both at once | Signs again only a mint or a renewal, which the contract never applies twice. Anything else gives [`Error::OutcomeUnknown`]. |
//!
//! Attached gas is bought in advance, and what is not burnt comes back. A mint or a renewal attaches
//! 15 Tgas, 25 more if it has a fee, and 1 for each 1,000 bytes of the tokens that it reads. A call that
//! runs another contract attaches 100 Tgas, a claim of fees 55, and any other call 30.
//!
//! # Deploying
//!
//! [`Account::deploy`] deploys or upgrades as `rodit deploy` does. It sends nothing if the account has
//! this very code already. With the feature `wasm`, the code is in `rodit_sdk::CONTRACT_WASM`.
//!
//! ```no_run
//! use rodit_sdk::chain::{Account, Deployment, Faucet, Network, neardev};
//! use rodit_sdk::{LocalKey, PublicKey, Signer};
//!
//! # async fn example(wasm: &[u8], key: LocalKey, authority: PublicKey) -> anyhow::Result<()> {
//! let network = Network::testnet();
//! Faucet::testnet().create_account(&network, "provider.testnet", key.public_key()).await?;
//! let account = Account::new(network, "provider.testnet", key);
//! let deployed = account.deploy(&Deployment::new(wasm, account.id(), [authority])).await?;
//! neardev::record("neardev", deployed.contract.id())?;
//! # Ok(()) }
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
