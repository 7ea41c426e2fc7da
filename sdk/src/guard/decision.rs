//! Whether a request is admitted.

use std::net::IpAddr;
use std::sync::Arc;

use rodit_core::Grant;

use super::clients::Client;
use super::endpoints::Discovery;
use super::head::Head;
use super::location::LocationCheck;
use super::login_budget::LoginBudget;
use super::origins::Origins;
use super::reader::Lane;
use super::routing::Routing;
use super::sessions::{Session, Sessions};
use super::store::{Charge, Counted, Store};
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
    pub(super) origins: Origins,
    pub(super) discovery: Discovery,
    /// Reads for ids that were never seen here.
    pub(super) unknown_id_reads: LoginBudget,
    /// Reads for known ids whose last snapshot refuses the login. It is apart from the other, so
    /// that a flood of unknown ids does not keep a client from using a new key.
    pub(super) known_id_reads: LoginBudget,
}

impl GuardState {
    /// The decision, if it needs no waiting.
    pub(super) fn decide_at_once(
        &self,
        head: Head<'_>,
        session: Session,
    ) -> Option<Result<Caller, Problem>> {
        let counters = self.store.in_memory()?;
        let snapshot =
            self.clients.fresh(session.token_id).filter(|it| !session.is_newer_than(it))?;
        let now = (self.clock)();
        Some(self.authorize(head, session, snapshot, now).and_then(|(mut caller, grant)| {
            caller.counted = counters.take(&Charge::new(&caller, grant), now)?;
            Ok(caller)
        }))
    }

    pub(super) async fn decide(&self, head: Head<'_>, session: Session) -> Result<Caller, Problem> {
        let snapshot = self.snapshot_for(session).await?;
        let now = (self.clock)();
        let (mut caller, grant) = self.authorize(head, session, snapshot, now)?;
        caller.counted = self.store.take(&Charge::new(&caller, grant), now).await?;
        Ok(caller)
    }

    /// The session's token, read again if the session shows that the cache is behind.
    pub(super) async fn snapshot_for(&self, session: Session) -> Result<Snapshot<Client>, Problem> {
        session.check_time((self.clock)())?;
        let snapshot = self.clients.current(session.token_id).await?;
        if !session.is_newer_than(&snapshot) {
            return Ok(snapshot);
        }
        Ok(self.clients.read(session.token_id, Lane::Needed).await.unwrap_or(snapshot))
    }

    /// The token and the caller's address, if the session may be used now and from there.
    #[inline]
    pub(super) fn identify(
        &self,
        head: Head<'_>,
        session: Session,
        snapshot: Snapshot<Client>,
        now: u64,
    ) -> Result<(Arc<Client>, IpAddr), Problem> {
        session.check_time(now)?;
        let client = snapshot.token?;
        client.check_dates(now)?;
        client.check_holder(Some(session.holder))?;
        let address = self.location.check(&client.policy, head)?;
        Ok((client, address))
    }

    /// Every check but the counters, which come last so that a refused request costs nothing.
    #[inline]
    fn authorize(
        &self,
        head: Head<'_>,
        session: Session,
        snapshot: Snapshot<Client>,
        now: u64,
    ) -> Result<(Caller, Grant), Problem> {
        let (client, address) = self.identify(head, session, snapshot, now)?;
        let (route, grant) = self.routing.grant(&client, head)?;
        let counted = Counted::default();
        Ok((Caller { client, route, scope: grant.scope, address, counted }, grant))
    }
}
