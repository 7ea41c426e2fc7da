//! The guard without tower, for a proxy or another server that is not an axum app.

use std::net::SocketAddr;

use axum::response::Response;
use http::request::Parts;
use http::{HeaderMap, StatusCode};
use rodit_core::{TokenId, TokenMetadata};

use super::head::Head;
use super::store::{IfSet, Refund};
use super::{Caller, Guard, Problem, caching, costs};

impl Guard {
    /// Decides on a request from `peer`, and counts it if it is admitted.
    ///
    /// No axum router has seen the request, so `{name}` routes count only under
    /// [`unrouted_patterns`](super::GuardBuilder::unrouted_patterns). Answer an error with
    /// [`Self::refusal`], and finish any other reply with [`Self::settle`].
    ///
    /// # Errors
    ///
    /// The refusal to send to the caller. `docs/refusals.md` lists the codes.
    pub async fn admit(&self, head: &Parts, peer: SocketAddr) -> Result<Caller, Problem> {
        self.0.decide(Head::unrouted(head, peer)).await
    }

    /// Settles an admitted request's cost by its reply, as the layer does. Call it once for a request.
    ///
    /// What the reply's `Rodit-Cost` or a 5xx spares goes back to the quota. A `status` of `None` says
    /// that the request never reached the API, and takes all of its count back. The reply gets
    /// `Rodit-Cost` and the `RateLimit` headers, and is kept out of shared caches.
    pub async fn settle(
        &self,
        caller: &mut Caller,
        status: Option<StatusCode>,
        reply: &mut HeaderMap,
    ) {
        let taken = caller.cost();
        let refund = match status {
            Some(status) => {
                Refund::Cost(taken - self.0.routing.costs.after_reply(taken, status, reply))
            }
            None => Refund::Request,
        };
        if refund != Refund::Cost(0) {
            caller.counted = Box::pin(self.0.store.give_back(caller, refund)).await;
        }
        if let Some(reservation) = caller.reservation.take() {
            reservation.end();
        }
        let is_outdated =
            |name: &str| caching::outranks_cache_control(name) || caller.counted.replaces(name);
        while let Some(name) = reply.keys().find(|name| is_outdated(name.as_str())).cloned() {
            reply.remove(name);
        }
        caching::make_private(reply);
        caller.write_rate_limit(reply);
        costs::write_header(reply, caller.cost());
    }

    /// Checks that no router could read `path` in two ways, for a request that needs no token.
    ///
    /// # Errors
    ///
    /// 403 `UNSAFE_ROUTE`.
    pub fn check_path(&self, path: &str) -> Result<(), Problem> {
        self.0.routing.check_path(path)
    }

    /// Logs a refusal and returns its response, as the layer does.
    pub fn refusal(&self, head: &Parts, problem: Problem) -> Response {
        self.0.refuse(Head::of_parts(head), problem)
    }

    /// The token whose session `headers` present, if this guard has verified that session. It is for a
    /// log, and says nothing of whether the session is still good.
    pub fn token_of(&self, headers: &HeaderMap) -> Option<TokenId> {
        Some(self.0.sessions.known(self.0.credential(headers)?)?.token_id)
    }

    /// Whether `path` is one of those that [`Self::login_router`] answers.
    pub fn serves(&self, path: &str) -> bool {
        self.0.endpoints.serves(path)
    }

    /// Takes back the count of an admitted request that never reached the API. Call it at most once
    /// for a request. It goes back to the period in which it was counted.
    pub async fn give_back(&self, caller: &Caller) {
        self.0.store.give_back(caller, Refund::Request).await;
    }

    /// Checks that an admitted caller's token is still active, with the same key and holder. Use it
    /// to end an open stream. It counts nothing, and ignores the expiry of the caller's JWT or API key.
    ///
    /// # Errors
    ///
    /// A 401 that says why the token is no good, a 403 if it is suspended or its route closed, or a 503
    /// if the chain or the server's own token fails.
    pub async fn recheck(&self, caller: &Caller) -> Result<(), Problem> {
        self.0.blocks.borrow().check(caller)?;
        let client = self.0.clients.current(caller.token_id()).await?.token?;
        self.0.check_usable(&client, self.0.clock.now())?;
        client.check_holder(caller.client.holder, caller.kind)
    }

    /// The metadata of the token `id`, if it is an active client of this server.
    ///
    /// # Errors
    ///
    /// A 401 that says why the token is no good, or a 503 if the chain or the server's own token
    /// fails.
    pub async fn token(&self, id: TokenId) -> Result<TokenMetadata, Problem> {
        let client = self.0.clients.current(id).await?.token?;
        self.0.check_usable(&client, self.0.clock.now())?;
        Ok(client.metadata.expand())
    }

    /// Sets the mark `key` for `seconds` and returns `true`, unless it is set already.
    ///
    /// Marks are kept where the counts are. So among replicas and across restarts, one caller gets
    /// `true`, and can do something once.
    ///
    /// # Errors
    ///
    /// 503 `STORE_UNAVAILABLE`.
    pub async fn claim_mark(&self, key: &str, seconds: u64) -> Result<bool, Problem> {
        self.0.store.mark(key, seconds, IfSet::Keep, self.0.clock.now()).await
    }

    /// Sets the mark `key` for `seconds` from now, whether or not it is set.
    ///
    /// # Errors
    ///
    /// 503 `STORE_UNAVAILABLE`.
    pub async fn set_mark(&self, key: &str, seconds: u64) -> Result<(), Problem> {
        self.0.store.mark(key, seconds, IfSet::Replace, self.0.clock.now()).await.map(drop)
    }
}
