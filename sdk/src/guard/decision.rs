//! Whether a request is admitted.

use std::sync::Arc;

use http::Request;
use rodit_core::Grant;

use super::clients::Client;
use super::location::LocationCheck;
use super::login_budget::LoginBudget;
use super::reader::Lane;
use super::routing::Routing;
use super::sessions::{Session, Sessions};
use super::store::{Charge, Store};
use super::token_cache::{Snapshot, TokenCache};
use super::{Caller, Problem};
use crate::AnySigner;
use crate::login::Clock;

/// Everything that the clones of a guard share.
pub(super) struct GuardState {
    pub(super) signer: AnySigner,
    pub(super) clock: Clock,
    pub(super) sessions: Sessions,
    pub(super) clients: Arc<TokenCache<Client>>,
    pub(super) store: Store,
    pub(super) location: LocationCheck,
    pub(super) routing: Routing,
    /// If there are any, a login must name one of them.
    pub(super) origins: Vec<String>,
    /// Reads for ids that were never seen here.
    pub(super) unknown_id_reads: LoginBudget,
    /// Reads for known ids whose last snapshot refuses the login. It is apart from the other, so
    /// that a flood of unknown ids does not keep a client from using a new key.
    pub(super) known_id_reads: LoginBudget,
}

impl GuardState {
    /// The decision, if it needs no waiting.
    pub(super) fn decide_at_once<B>(
        &self,
        request: &Request<B>,
        session: Session,
    ) -> Option<Result<Caller, Problem>> {
        let counters = self.store.in_memory()?;
        let snapshot =
            self.clients.fresh(session.token_id).filter(|it| !session.is_newer_than(it))?;
        let now = (self.clock)();
        Some(self.authorize(request, session, snapshot, now).and_then(|(caller, grant)| {
            counters.take(&Charge::new(&caller, grant), now).map(|()| caller)
        }))
    }

    /// Takes the request as `&mut` because its body need not be `Sync`.
    pub(super) async fn decide<B>(
        &self,
        request: &mut Request<B>,
        session: Session,
    ) -> Result<Caller, Problem> {
        session.check_time((self.clock)())?;
        let mut snapshot = self.clients.current(session.token_id).await?;
        if session.is_newer_than(&snapshot) {
            snapshot = self.clients.read(session.token_id, Lane::Needed).await.unwrap_or(snapshot);
        }
        let now = (self.clock)();
        let (caller, grant) = self.authorize(request, session, snapshot, now)?;
        self.store.take(&Charge::new(&caller, grant), now).await?;
        Ok(caller)
    }

    /// Every check but the counters, which come last so that a refused request costs nothing.
    fn authorize<B>(
        &self,
        request: &Request<B>,
        session: Session,
        snapshot: Snapshot<Client>,
        now: u64,
    ) -> Result<(Caller, Grant), Problem> {
        session.check_time(now)?;
        let client = snapshot.token?;
        client.check_dates(now)?;
        session.check_holder(&client)?;
        let address =
            self.location.check(&client.policy, request.headers(), request.extensions())?;
        let (route, grant) = self.routing.grant(&client, request)?;
        Ok((Caller { client, route, scope: grant.scope, address }, grant))
    }
}
