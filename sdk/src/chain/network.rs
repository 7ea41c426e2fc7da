//! A NEAR network: its endpoints, and the limits on talking to them.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::budget::Purpose;
use super::error::account_argument;
use super::freshness::Progress;
use super::node::Node;
use super::rpc::parse;
use super::{Endpoint, Error, Priority};
use crate::Amount;
use crate::clock::Clock;

const LONGEST_TIMEOUT: Duration = Duration::from_secs(86_400);
/// In bytes. It leaves room for the longest refusal.
const LONGEST_TEXT: usize = 600;
/// Long enough for a machine whose clock is somewhat ahead.
const MAX_BLOCK_AGE: Duration = Duration::from_secs(60);

/// A NEAR network, reached through one or more endpoints. Clones share connections, the budget of
/// calls, and what is known of the chain and of each endpoint, so make one for each process.
///
/// ```
/// use rodit_sdk::chain::{Endpoint, Network};
///
/// let network = Network::builder()
///     .endpoint(Endpoint::new("https://rpc.example/near")?.api_key("a-secret-key")?)
///     .endpoint(Endpoint::new("https://backup.example/?key=another-key")?)
///     .build()?;
/// assert_eq!(network.to_string(), "https://rpc.example, https://backup.example");
/// # Ok::<(), rodit_sdk::chain::Error>(())
/// ```
///
/// Endpoints are tried in order. One goes to the back for 30 s if it fails, or if it leaves a read waiting
/// for 2 s while another is untried. An API key goes only to its own endpoint, and no redirect is followed.
/// Errors and logs show only a URL's origin, so a key may stand anywhere in it but the host name.
///
/// # The budget of calls
///
/// [`NetworkBuilder::calls_per_minute`] counts one process, so divide it among processes that share an
/// address. A quarter of it may be spent at once, and the rest comes evenly. When it runs short,
/// [`Priority`] says which calls go first.
///
/// HTTP 429, or the JSON-RPC error -429, pauses every call to that endpoint while the others stand in. The
/// pause doubles from 0.5 s to 16 s, or lasts as long as `Retry-After` asks, up to five minutes.
#[derive(Clone)]
pub struct Network {
    pub(super) shared: Arc<Shared>,
    pub(super) purpose: Purpose,
    pub(super) max_block_age: Duration,
}

pub(super) struct Shared {
    pub(super) nodes: Vec<Node>,
    pub(super) limits: Limits,
    pub(super) progress: Progress,
    pub(super) clock: Clock,
    /// Held by the ordinary call that has waited longest for an endpoint's budget.
    pub(super) queue: tokio::sync::Mutex<()>,
    #[cfg(feature = "guard")]
    pub(super) followers: super::follow::Followers,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) timeout: Duration,
    pub(super) retries: u32,
    pub(super) max_wait: Duration,
    pub(super) outcome_timeout: Duration,
    pub(super) max_reply_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            // A node gives up on a transaction after 10 s, and its answer says more than silence.
            timeout: Duration::from_secs(15),
            retries: 2,
            max_wait: Duration::from_secs(60),
            outcome_timeout: Duration::from_secs(60),
            max_reply_bytes: 16 << 20,
        }
    }
}

/// The settings of a [`Network`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct NetworkBuilder {
    endpoints: Vec<Endpoint>,
    limits: Limits,
    calls_per_minute: Option<u32>,
    clock: Clock,
}

/// What a node says of its network.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeStatus {
    /// `mainnet`, `testnet`, or a local chain's name.
    pub chain_id: String,
    /// The protocol that the network runs now.
    pub protocol_version: u32,
}

impl NodeStatus {
    pub(super) fn is_public(&self) -> bool {
        matches!(self.chain_id.as_str(), "mainnet" | "testnet")
    }
}

/// An account's money.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Balance {
    /// All that is not staked with a validator.
    pub total: Amount,
    /// What its storage leaves free to spend.
    pub available: Amount,
}

impl Network {
    /// Testnet, through FastNEAR.
    pub fn testnet() -> Self {
        Self::builder().endpoints(Endpoint::testnet()).assemble()
    }

    /// Mainnet, through FastNEAR's free endpoint.
    pub fn mainnet() -> Self {
        Self::builder().endpoints(Endpoint::mainnet()).assemble()
    }

    /// The network behind one URL.
    ///
    /// # Errors
    ///
    /// [`Error::Config`] unless it is an `http` or `https` URL.
    pub fn new(url: &str) -> Result<Self, Error> {
        Self::builder().endpoint(Endpoint::new(url)?).build()
    }

    /// A network with several endpoints, API keys or other limits.
    pub fn builder() -> NetworkBuilder {
        NetworkBuilder::default()
    }

    /// A clone whose calls have this priority when the budget runs short.
    #[must_use]
    pub fn with_priority(&self, priority: Priority) -> Self {
        Self { purpose: priority.into(), ..self.clone() }
    }

    /// A clone that refuses an answer whose block is older than `age` by this machine's clock. Allow
    /// some seconds for blocks and clocks. The default is 60 s.
    #[must_use]
    pub fn with_max_block_age(&self, age: Duration) -> Self {
        Self { max_block_age: age, ..self.clone() }
    }

    /// The present Unix second, by [its clock](NetworkBuilder::clock).
    pub fn now(&self) -> u64 {
        self.shared.clock.now()
    }

    /// Which network this is, and which protocol it runs.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn status(&self) -> Result<NodeStatus, Error> {
        let status: NodeStatus = self.ask("status", json!([]), |it| parse(it?)).await?;
        Ok(NodeStatus { chain_id: self.printable(&status.chain_id), ..status })
    }

    /// The account's balance.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn balance(&self, account_id: &str) -> Result<Balance, Error> {
        Ok(self.account(account_argument("account_id", account_id)?).await?.balance())
    }

    /// A transaction that may have been sent must never end in [`Error::Busy`].
    pub(super) fn for_transactions(mut self) -> Self {
        if self.purpose == Purpose::Anonymous {
            self.purpose = Purpose::Normal;
        }
        self
    }

    /// A node's text as a message may show it: short, on one line, without escape codes or secrets.
    pub(super) fn printable(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for node in &self.shared.nodes {
            text = node.endpoint.redact(&text);
        }
        let mut shown = String::new();
        for c in text.chars() {
            match c {
                _ if shown.len() >= LONGEST_TEXT => return shown + "…",
                '"' | '\'' | '\\' => shown.push(c),
                _ => shown.extend(c.escape_debug()),
            }
        }
        shown
    }
}

/// Reads `testnet`, `mainnet` or a URL.
impl FromStr for Network {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().as_str() {
            "testnet" => Ok(Self::testnet()),
            "mainnet" => Ok(Self::mainnet()),
            _ => Self::new(text).map_err(|_| {
                Error::Config("the network must be testnet, mainnet or an http(s) URL".to_owned())
            }),
        }
    }
}

/// The origins of its endpoints.
impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let origins: Vec<_> =
            self.shared.nodes.iter().map(|node| node.endpoint.to_string()).collect();
        f.write_str(&origins.join(", "))
    }
}

impl fmt::Debug for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Network({self})")
    }
}

impl NetworkBuilder {
    /// Adds an endpoint. The first is preferred, and the others stand in when it fails.
    pub fn endpoint(self, endpoint: Endpoint) -> Self {
        self.endpoints([endpoint])
    }

    /// Adds several endpoints, in order.
    pub fn endpoints(mut self, endpoints: impl IntoIterator<Item = Endpoint>) -> Self {
        self.endpoints.extend(endpoints);
        self
    }

    /// How long one request may take. The default is 15 s.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = timeout;
        self
    }

    /// How many more times each endpoint is tried after all have failed. The default is 2. A
    /// node's request to slow down uses up no retry, but with 0 the call fails at once.
    pub fn retries(mut self, retries: u32) -> Self {
        self.limits.retries = retries;
        self
    }

    /// The most calls to each endpoint in any 60 s, or 0 for no limit. The default is 180 for
    /// FastNEAR and 30 for near.org, with 75 in ten minutes, when they are used without a key, and no limit elsewhere.
    pub fn calls_per_minute(mut self, calls: u32) -> Self {
        self.calls_per_minute = Some(calls);
        self
    }

    /// How long a call waits for the budget, or for a node that is rationing. The default is 60 s.
    pub fn max_wait(mut self, time: Duration) -> Self {
        self.limits.max_wait = time;
        self
    }

    /// How long to wait for a transaction's outcome before [`Error::OutcomeUnknown`]. The default is
    /// 60 s.
    pub fn outcome_timeout(mut self, timeout: Duration) -> Self {
        self.limits.outcome_timeout = timeout;
        self
    }

    /// The largest reply that is read. The default is 16 MiB.
    pub fn max_reply_bytes(mut self, bytes: usize) -> Self {
        self.limits.max_reply_bytes = bytes;
        self
    }

    /// Reads Unix seconds from `clock`, for a test chain whose time is not the system's. Every guard,
    /// client and [`Provisioner`](super::Provisioner) on the network then goes by it.
    pub fn clock(mut self, clock: impl Fn() -> u64 + Send + Sync + 'static) -> Self {
        self.clock = Clock::new(clock);
        self
    }

    /// The network. Nothing is sent until its first call.
    ///
    /// # Errors
    ///
    /// [`Error::Config`] if there is no endpoint, or a time is zero or longer than a day.
    pub fn build(self) -> Result<Network, Error> {
        if self.endpoints.is_empty() {
            return Err(Error::Config("a network needs at least one endpoint".to_owned()));
        }
        let Limits { timeout, outcome_timeout, max_wait, .. } = self.limits;
        let times =
            [("timeout", timeout), ("outcome_timeout", outcome_timeout), ("max_wait", max_wait)];
        for (name, time) in times {
            if time.is_zero() || time > LONGEST_TIMEOUT {
                return Err(Error::Config(format!("{name} must be above 0 and at most a day")));
            }
        }
        Ok(self.assemble())
    }

    fn assemble(self) -> Network {
        let nodes = self.endpoints.into_iter().map(|it| Node::new(it, self.calls_per_minute));
        let shared = Arc::new(Shared {
            nodes: nodes.collect(),
            limits: self.limits,
            progress: Progress::default(),
            clock: self.clock,
            queue: tokio::sync::Mutex::default(),
            #[cfg(feature = "guard")]
            followers: Default::default(),
        });
        Network { shared, purpose: Purpose::Normal, max_block_age: MAX_BLOCK_AGE }
    }
}
