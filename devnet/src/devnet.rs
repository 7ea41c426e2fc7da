//! The handle that tests and demos hold.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use near_crypto::{KeyType, PublicKey, SecretKey};
use near_primitives::types::AccountId;

use crate::chain::ROOT_ACCOUNT;
use crate::clock::{self, Clock};
use crate::node::Node;
use crate::protocol::VmProtocol;
use crate::server::Server;
use crate::{Error, HeldReceipt, rpc, runtime};

/// Settings for a [`Devnet`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    port: u16,
    genesis_time: Option<SystemTime>,
    vm_protocol: Option<u32>,
}

impl Builder {
    /// Listens on this port of 127.0.0.1. The default, 0, takes any free one.
    pub fn port(mut self, port: u16) -> Self {
        self.port = port;
        self
    }

    /// Starts the chain's clock here instead of at the present. It runs on at the usual speed.
    pub fn genesis_time(mut self, time: SystemTime) -> Self {
        self.genesis_time = Some(time);
        self
    }

    /// Runs contracts with the wasm features, host functions and costs of this protocol, from 84 to
    /// the default, 88. `status` reports it. The fees outside the VM stay those of 88.
    pub fn vm_protocol(mut self, version: u32) -> Self {
        self.vm_protocol = Some(version);
        self
    }

    /// Starts the chain. It answers as soon as this returns.
    ///
    /// # Errors
    /// If a setting is out of range, or the port or a thread cannot be had.
    pub async fn start(self) -> Result<Devnet, Error> {
        let clock = Arc::new(Clock::new(self.genesis_time)?);
        let root_key = SecretKey::from_random(KeyType::ED25519);
        let vm = VmProtocol::new(self.vm_protocol)?;
        let node = Node::spawn(Arc::clone(&clock), root_key.public_key(), vm)?;
        let server = Server::start(self.port, rpc::router(node.clone())).await?;
        // Loading the protocol's parameters takes a moment, which no request should be timed on.
        node.run(|_| ()).await?;
        Ok(Devnet {
            url: format!("http://{}", server.address),
            root_secret_key: root_key.to_string(),
            clock,
            node,
            _server: server,
        })
    }
}

/// A running local chain. It stops when dropped.
///
/// It runs on threads of its own, so tests on different async runtimes can share one.
pub struct Devnet {
    url: String,
    root_secret_key: String,
    clock: Arc<Clock>,
    node: Node,
    _server: Server,
}

impl Devnet {
    /// Starts a chain on a free port, at the present time.
    ///
    /// # Errors
    /// If a setting is out of range, or the port or a thread cannot be had.
    pub async fn start() -> Result<Self, Error> {
        Self::builder().start().await
    }

    /// Chooses the port, the genesis time or the protocol.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// The JSON-RPC endpoint, such as `http://127.0.0.1:3030`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// `test.near`, which starts with a billion NEAR and may create top-level accounts.
    pub fn root_account(&self) -> &str {
        ROOT_ACCOUNT.as_str()
    }

    /// The root account's full-access key as `ed25519:` text. Each start makes a new one.
    pub fn root_secret_key(&self) -> &str {
        &self.root_secret_key
    }

    /// Creates an account of any free name with one full-access key (`ed25519:` text) and a
    /// balance in yoctoNEAR. The money is new: no other account pays.
    ///
    /// # Errors
    /// If the name is taken, or an argument does not parse.
    pub async fn create_account(
        &self,
        account: &str,
        public_key: &str,
        balance: u128,
    ) -> Result<(), Error> {
        let account = account_id("account", account)?;
        // The parser's message can quote its input, which might be a secret key given by mistake.
        let key: PublicKey = public_key.parse().map_err(|_| {
            Error::invalid("public_key", "expected `ed25519:` and 32 bytes in base58")
        })?;
        self.node.run(move |chain| chain.create_account(account, &key, balance)).await?
    }

    /// Moves the chain's clock forward, in one block.
    ///
    /// # Errors
    /// If the clock would pass the year 2500.
    pub async fn fast_forward(&self, time: Duration) -> Result<(), Error> {
        self.node.run(move |chain| chain.blocks.skip_time(time)).await?
    }

    /// Skips blocks, and a second for each, as the RPC's `sandbox_fast_forward` does.
    ///
    /// # Errors
    /// If the clock would pass the year 2500.
    pub async fn fast_forward_blocks(&self, blocks: u64) -> Result<(), Error> {
        self.node.run(move |chain| chain.blocks.skip_blocks(blocks)).await?
    }

    /// The chain's time: the wall clock, plus what was fast-forwarded.
    pub fn now(&self) -> SystemTime {
        clock::system_time(self.clock.nanos())
    }

    /// The same RPC as a router, to serve on a port of yours: `POST /` and `GET /status`.
    ///
    /// It has no authentication. Any program that reaches it can patch state and move the clock;
    /// a web page can call every method but those.
    pub fn router(&self) -> axum::Router {
        rpc::router(self.node.clone())
    }

    /// Holds the next transaction that the chain accepts: its signer is charged, and each of its
    /// receipts waits for [`Self::release`]. Later transactions run as usual, so they can land
    /// between a call and its callback.
    ///
    /// Send the transaction without waiting. Until its last receipt has run, asking for its outcome
    /// gives `TIMEOUT_ERROR`.
    ///
    /// # Errors
    /// [`Error::Stopped`] if the chain has stopped.
    pub async fn hold_next_transaction(&self) -> Result<(), Error> {
        self.node.run(|chain| chain.hold_next = true).await
    }

    /// The held receipts that can run now, by transaction and then in the order in which they were
    /// sent. A callback is listed once the results that it waits for have come.
    ///
    /// # Errors
    /// [`Error::Stopped`] if the chain has stopped.
    pub async fn held_receipts(&self) -> Result<Vec<HeldReceipt>, Error> {
        self.node.run(|chain| chain.held_receipts()).await
    }

    /// Runs one of [`Self::held_receipts`], in a new block. The receipts that it sends are held too.
    ///
    /// # Errors
    /// If no such receipt can run now.
    pub async fn release(&self, receipt_id: &str) -> Result<(), Error> {
        let id = receipt_id.parse().map_err(|error| Error::invalid("receipt_id", error))?;
        self.node.run(move |chain| chain.release(id)).await?
    }

    /// The gas that the VM burnt for a receipt, without the fees for the receipt and its actions.
    /// `None` if no receipt has this id.
    pub async fn vm_gas(&self, receipt_id: &str) -> Option<u64> {
        let receipt_id = receipt_id.parse().ok()?;
        self.node.run(move |chain| chain.vm_gas(&receipt_id)).await.ok()?
    }

    /// Runs a view call and returns the gas that the VM burnt, which the RPC does not report.
    ///
    /// # Errors
    /// If the account does not exist, or the view fails.
    pub async fn view_gas(&self, contract: &str, method: &str, args: &[u8]) -> Result<u64, Error> {
        let (contract, method, args) =
            (account_id("contract", contract)?, method.to_owned(), args.to_vec());
        let viewed = self.node.run(move |chain| {
            runtime::view(&mut chain.state, &chain.blocks.current(), &contract, &method, &args)
        });
        viewed.await?.map(|viewed| viewed.gas_burnt).map_err(|error| Error::View(error.to_string()))
    }
}

fn account_id(field: &'static str, name: &str) -> Result<AccountId, Error> {
    name.parse().map_err(|error| Error::invalid(field, error))
}

impl Drop for Devnet {
    fn drop(&mut self) {
        self.node.stop();
    }
}

impl fmt::Debug for Devnet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Devnet").field("url", &self.url).finish_non_exhaustive()
    }
}
