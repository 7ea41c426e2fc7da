//! A client token, in the form in which the guard keeps it.

use std::sync::Arc;

use parking_lot::Mutex;
use rodit_core::{Code, Policy, Profile, PublicKey, Refusals, TokenChain, TokenId, TokenMetadata};

use super::Problem;
use super::codes::{WRONG_SERVER, token_fault, unauthorized};
use super::compact_metadata::CompactMetadata;
use super::grants::Grants;
use super::route_table::RouteTable;
use super::sessions::Kind;
use crate::chain::follow;
use crate::login::jwt::{self, Holder};

/// A token as the chain last showed it: a client, or why it is none.
pub(super) type Snapshot = follow::Snapshot<Client, Problem>;

/// A client of this server that was active when it was read.
pub(super) struct Client {
    pub(super) id: TokenId,
    pub(super) owner_id: Box<str>,
    pub(super) holder_confirmed: bool,
    pub(super) key: Option<PublicKey>,
    pub(super) holder: Option<Holder>,
    /// Compared at each use, so that a guard with a new key can take over the cache.
    pub(super) server_key: Option<PublicKey>,
    pub(super) policy: Policy,
    /// Made from the same read as `policy`, so the two always agree.
    pub(super) grants: Grants,
    pub(super) metadata: CompactMetadata,
}

impl Client {
    /// A child's dates lie within those of its ancestors, so checking its own is enough.
    pub(super) fn check_dates(&self, now: u64) -> Result<(), Problem> {
        self.policy.status(now).check_active(self.id).map_err(unauthorized)
    }

    /// Checks that the token has the key and the owner that it had when a session of this kind began.
    pub(super) fn check_holder(&self, at_first: Option<Holder>, kind: Kind) -> Result<(), Problem> {
        if self.holder == at_first { Ok(()) } else { Err(kind.ended()) }
    }
}

/// The server token that the guard speaks for.
pub(super) struct Server {
    id: TokenId,
    last_seen: Mutex<Option<Shared>>,
}

/// A server's strings and its table of routes, which all its clients share.
type Shared = (Arc<TokenMetadata>, Arc<RouteTable>);

impl Server {
    pub(super) fn new(id: TokenId) -> Self {
        Self { id, last_seen: Mutex::default() }
    }

    /// The token `id`, if `chain` shows an active client of this server.
    pub(super) fn client(&self, id: TokenId, chain: Option<TokenChain>) -> Result<Client, Problem> {
        let missing =
            || token_fault(Code::TokenNotFound).because(format!("there is no token {id}"));
        let foreign =
            || WRONG_SERVER.because(format!("the token {id} is not a client of {}", self.id));
        let chain = chain.ok_or_else(missing)?;
        let token =
            chain.tokens.first().filter(|token| token.token_id == id).ok_or_else(missing)?;
        if token.profile != Profile::Client || token.terms.parent_id.parse() != Ok(self.id) {
            return Err(foreign());
        }
        chain.status.check_active(id).map_err(unauthorized)?;
        let server = chain.tokens.get(1).filter(|it| it.token_id == self.id).ok_or_else(foreign)?;
        let server_key = server.public_key;
        let unreadable = |refusals| Problem::refused(403, refusals);
        let policy = Policy::parse(&token.metadata).map_err(unreadable)?;
        let (server, table) = self.shared(&server.metadata).map_err(unreadable)?;
        Ok(Client {
            id,
            owner_id: token.owner_id.as_str().into(),
            holder_confirmed: token.holder_confirmed,
            key: token.public_key,
            holder: token.public_key.map(|key| jwt::holder(&key, &token.owner_id)),
            server_key,
            grants: Grants::new(&policy.routes, table),
            policy,
            metadata: CompactMetadata::new(&token.metadata, server),
        })
    }

    fn shared(&self, metadata: &TokenMetadata) -> Result<Shared, Refusals> {
        let mut last = self.last_seen.lock();
        if let Some(known) = last.as_ref().filter(|(known, _)| **known == *metadata) {
            return Ok(known.clone());
        }
        let table = Arc::new(RouteTable::new(&Policy::parse(metadata)?.routes));
        Ok(last.insert((Arc::new(metadata.clone()), table)).clone())
    }
}
