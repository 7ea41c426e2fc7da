//! Whether a request is admitted.

use std::sync::Arc;

use http::Request;
use rodit_core::Grant;

use super::allowance::Allowance;
use super::clients::Client;
use super::mirror::{Keep, Mirror, Reading};
use super::place::Place;
use super::routing::Routing;
use super::sessions::{Session, Sessions};
use super::store::{Charge, Store};
use super::{Caller, Problem};
use crate::AnySigner;
use crate::login::Clock;

/// Everything that the clones of a guard share.
pub(super) struct Gate {
    pub(super) signer: AnySigner,
    pub(super) clock: Clock,
    pub(super) sessions: Sessions,
    pub(super) clients: Arc<Mirror<Client>>,
    pub(super) store: Store,
    pub(super) place: Place,
    pub(super) routing: Routing,
    /// If there are any, a login must name one of them.
    pub(super) origins: Vec<String>,
    /// Reads for ids that were never seen here.
    pub(super) for_strangers: Allowance,
    /// Reads for known ids whose last reading refuses the login. It is apart from the other, so
    /// that a flood of unknown ids does not keep a client from using a new key.
    pub(super) for_changes: Allowance,
}

impl Gate {
    /// The decision, if it needs no waiting.
    pub(super) fn decide_at_once<B>(
        &self,
        request: &Request<B>,
        session: Session,
    ) -> Option<Result<Caller, Problem>> {
        let counters = self.store.in_memory()?;
        let reading = self.clients.fresh(session.token_id).filter(|it| !session.outdates(it))?;
        let now = (self.clock)();
        Some(self.authorize(request, session, reading, now).and_then(|(caller, grant)| {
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
        let mut reading = self.clients.current(session.token_id).await?;
        if session.outdates(&reading) {
            reading = self.clients.read(session.token_id, Keep::Always).await.unwrap_or(reading);
        }
        let now = (self.clock)();
        let (caller, grant) = self.authorize(request, session, reading, now)?;
        self.store.take(&Charge::new(&caller, grant), now).await?;
        Ok(caller)
    }

    /// Every check but the counters, which come last so that a refused request costs nothing.
    fn authorize<B>(
        &self,
        request: &Request<B>,
        session: Session,
        reading: Reading<Client>,
        now: u64,
    ) -> Result<(Caller, Grant), Problem> {
        session.check_time(now)?;
        let client = reading.token?;
        client.check_dates(now)?;
        session.check_holder(&client)?;
        let address = self.place.check(&client.policy, request.headers(), request.extensions())?;
        let (route, grant) = self.routing.grant(&client, request)?;
        Ok((Caller { client, route, scope: grant.scope, address }, grant))
    }
}
