//! A client token, in the form in which the guard keeps it.

use std::sync::Arc;

use parking_lot::Mutex;
use rodit_core::{Code, Policy, Profile, PublicKey, Refusals, TokenChain, TokenId, TokenMetadata};

use super::Problem;
use super::denial::{SESSION_ENDED, WRONG_SERVER, token_fault, unauthorized};
use super::grants::Grants;
use super::route_table::RouteTable;
use super::signer_watch::{check_key, inactive};
use crate::login::jwt::{self, Holder};

/// A client of this server that was active when it was read.
pub(super) struct Client {
    pub(super) id: TokenId,
    pub(super) owner_id: Box<str>,
    pub(super) holder_confirmed: bool,
    pub(super) key: Option<PublicKey>,
    pub(super) holder: Option<Holder>,
    pub(super) policy: Policy,
    /// Made from the same read as `policy`, so the two always agree.
    pub(super) grants: Grants,
    /// In Borsh: fifteen `String`s would double the size of an entry. The routes are left out.
    metadata: Box<[u8]>,
    /// `permissioned_routes`, shared with the server where the text is the same.
    routes_text: Arc<str>,
}

impl Client {
    pub(super) fn metadata(&self) -> TokenMetadata {
        let rest = borsh::from_slice(&self.metadata).expect("it was written from the same type");
        TokenMetadata { permissioned_routes: self.routes_text.to_string(), ..rest }
    }

    /// A child's dates lie within those of its ancestors, so checking its own is enough.
    pub(super) fn check_dates(&self, now: u64) -> Result<(), Problem> {
        self.policy.status(now).check_active(self.id).map_err(unauthorized)
    }

    /// Checks that the token has the key and the owner that it had at a login.
    pub(super) fn check_holder(&self, at_login: Option<Holder>) -> Result<(), Problem> {
        if self.holder == at_login {
            return Ok(());
        }
        Err(SESSION_ENDED.because("the token's key or holder has changed since this login"))
    }
}

/// The server token that the guard speaks for.
pub(super) struct Server {
    id: TokenId,
    key: PublicKey,
    /// Its routes as last seen, with their text, so that all its clients share one table.
    routes: Mutex<Option<(Arc<str>, Arc<RouteTable>)>>,
}

impl Server {
    pub(super) fn new(id: TokenId, key: PublicKey) -> Self {
        Self { id, key, routes: Mutex::default() }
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
        check_key(server, self.key).map_err(inactive)?;
        let unreadable = |refusals| Problem::refused(403, refusals);
        let policy = Policy::parse(&token.metadata).map_err(unreadable)?;
        let (server_text, table) = self.routes(&server.metadata).map_err(unreadable)?;
        let mut metadata = token.metadata.clone();
        let own_text = std::mem::take(&mut metadata.permissioned_routes);
        Ok(Client {
            id,
            owner_id: token.owner_id.as_str().into(),
            holder_confirmed: token.holder_confirmed,
            key: token.public_key,
            holder: token.public_key.map(|key| jwt::holder(&key, &token.owner_id)),
            grants: Grants::new(&policy.routes, table),
            policy,
            metadata: borsh::to_vec(&metadata).expect("strings always serialise")[..].into(),
            routes_text: if *server_text == own_text { server_text } else { own_text.into() },
        })
    }

    fn routes(&self, metadata: &TokenMetadata) -> Result<(Arc<str>, Arc<RouteTable>), Refusals> {
        let mut last = self.routes.lock();
        let text = &metadata.permissioned_routes;
        if let Some(known) = last.as_ref().filter(|(known, _)| **known == **text) {
            return Ok(known.clone());
        }
        let table = Arc::new(RouteTable::new(&Policy::parse(metadata)?.routes));
        Ok(last.insert((text.as_str().into(), table)).clone())
    }
}
