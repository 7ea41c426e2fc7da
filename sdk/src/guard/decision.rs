//! Whether a request is admitted.

use std::net::IpAddr;
use std::sync::Arc;

use http::HeaderMap;
use rodit_core::PublicKey;
use tokio::sync::watch;

use super::blocks::Blocks;
use super::clients::Client;
use super::codes::{INVALID_JWT, LOGIN_REQUIRED};
use super::credential::Credential;
use super::endpoints::{Discovery, Endpoints};
use super::head::Head;
use super::location::LocationCheck;
use super::origins::Origins;
use super::reservations::Reservations;
use super::routing::Routing;
use super::sessions::{Kind, Session, Sessions};
use super::signer_watch::{check_key, inactive};
use super::store::{Charge, Counted, Store};
use super::{Caller, Problem};
use crate::AnySigner;
use crate::chain::follow::TokenCache;
use crate::clock::Clock;
use crate::web::check_no_api_key;

/// Everything that the clones of a guard share.
pub(super) struct GuardState {
    pub(super) signer: AnySigner,
    pub(super) clock: Clock,
    /// The Unix time at which the first guard of this process was built.
    pub(super) started: u64,
    pub(super) key: PublicKey,
    pub(super) sessions: Arc<Sessions>,
    pub(super) takes_api_keys: bool,
    pub(super) clients: Arc<TokenCache<Client, Problem>>,
    pub(super) store: Arc<Store>,
    pub(super) reservations: Arc<Reservations>,
    pub(super) blocks: watch::Sender<Blocks>,
    pub(super) location: LocationCheck,
    pub(super) routing: Routing,
    pub(super) origins: Origins,
    pub(super) discovery: Discovery,
    pub(super) endpoints: Endpoints,
}

pub(super) struct Identity {
    pub(super) client: Arc<Client>,
    kind: Kind,
    address: IpAddr,
    /// The Unix time at which it was checked.
    pub(super) now: u64,
}

impl GuardState {
    /// The counters come last, so that a refused request costs nothing.
    pub(super) async fn decide(&self, head: Head<'_>) -> Result<Caller, Problem> {
        check_no_api_key(head.uri)?;
        let Identity { client, kind, address, now } =
            self.identify(head).await.map_err(|it| self.discovery.link_shop(it))?;
        self.blocks.borrow().check_route(head.method, head.uri.path())?;
        let (route, grant, cost) = self.routing.grant(&client, head)?;
        let mut caller = Caller {
            client,
            kind,
            route,
            scope: grant.scope,
            address,
            counted: Counted::default(),
            reservation: None,
            method: head.method.clone(),
            path: head.uri.path().into(),
        };
        let taken =
            self.store.take(&Charge::new(&caller, grant, cost, &self.reservations), now).await;
        caller.counted = taken.map_err(|problem| self.discovery.link_shop(problem))?;
        caller.reservation = self.reservations.add(caller.token_id(), cost);
        tracing::debug!(token = %caller.token_id(), route = caller.route(), %address, "request admitted");
        Ok(caller)
    }

    /// Who is calling, if the session may be used now and from there.
    pub(super) async fn identify(&self, head: Head<'_>) -> Result<Identity, Problem> {
        let session = self.session(head).await?;
        session.check_time(self.clock.now())?;
        let mut snapshot = self.clients.current(session.token_id).await?;
        if session.is_newer_than(&snapshot) {
            snapshot = Box::pin(self.clients.read(session.token_id)).await.unwrap_or(snapshot);
        }
        // Reading the chain may have taken a while.
        let now = self.clock.now();
        session.check_time(now)?;
        let client = snapshot.token?;
        self.check_usable(&client, now)?;
        client.check_holder(Some(session.holder), session.kind)?;
        self.blocks.borrow().suspended.check(client.id, &client.owner_id)?;
        let address = self.location.check(&client.policy, head)?;
        Ok(Identity { client, kind: session.kind, address, now })
    }

    pub(super) fn credential<'a>(&self, headers: &'a HeaderMap) -> Option<Credential<'a>> {
        Credential::of(headers, self.takes_api_keys)
    }

    /// The session that the request presents, expired or not.
    async fn session(&self, head: Head<'_>) -> Result<Session, Problem> {
        match self.credential(head.headers) {
            Some(Credential::Jwt(jwt)) => (self.sessions.verify(jwt))
                .ok_or_else(|| INVALID_JWT.because("the JWT is not one that this server signed")),
            Some(key @ Credential::ApiKey(text)) => {
                match self.sessions.known(key).filter(|_| self.takes_api_keys) {
                    Some(session) => Ok(session),
                    None => Box::pin(self.open_api_key(head, text)).await,
                }
            }
            None => {
                let login = self.endpoints.login;
                Err(LOGIN_REQUIRED.because(match self.takes_api_keys {
                    true => format!("send one Authorization: Bearer header, with an API key or a JWT from POST {login}"),
                    false => format!("log in at POST {login}, then send one Authorization: Bearer header"),
                }))
            }
        }
    }

    /// Checks the token's dates, and that this guard's key is still its server's.
    pub(super) fn check_usable(&self, client: &Client, now: u64) -> Result<(), Problem> {
        check_key(self.sessions.issuer.id, client.server_key, self.key).map_err(inactive)?;
        client.check_dates(now)
    }
}
