//! The guard without tower, for a proxy or another server that is not an axum app.

use std::net::SocketAddr;

use axum::response::Response;
use http::request::Parts;
use rodit_core::{TokenId, TokenMetadata};

use super::head::Head;
use super::layer::log_admission;
use super::store::IfSet;
use super::{Caller, Guard, Problem, endpoints};

impl Guard {
    /// Decides on a request from `peer`, and counts it if it is admitted.
    ///
    /// No axum router has seen the request, so `{name}` routes count only under
    /// [`unrouted_patterns`](super::GuardBuilder::unrouted_patterns). Answer an error with
    /// [`Self::refusal`], and finish any other reply with [`Caller::write_rate_limit`].
    pub async fn admit(&self, head: &Parts, peer: SocketAddr) -> Result<Caller, Problem> {
        let head = Head::unrouted(head, peer);
        let session = self.0.sessions.presented(head.headers)?;
        if let Some(decision) = self.0.decide_at_once(head, session) {
            return decision.inspect(log_admission);
        }
        // The box keeps this future small for the requests that do not wait.
        Box::pin(self.0.decide(head, session)).await.inspect(log_admission)
    }

    /// Logs a refusal and returns its response, as the layer does.
    pub fn refusal(&self, head: &Parts, problem: Problem) -> Response {
        self.0.refuse(Head::of_parts(head), problem)
    }

    /// Whether `path` is one of those that [`Self::login_router`] answers.
    pub fn serves(&self, path: &str) -> bool {
        endpoints::PATHS.contains(&path)
    }

    /// Takes back the count of an admitted request that never reached the API. Call it at most once
    /// for a request. A window that has been replaced since then is left alone.
    pub async fn give_back(&self, caller: &Caller) {
        self.0.store.give_back(caller).await;
    }

    /// Checks that an admitted caller's token is still active, with the same key and holder. Use it
    /// to end an open stream. It counts nothing, and ignores the expiry of the caller's JWT.
    pub async fn recheck(&self, caller: &Caller) -> Result<(), Problem> {
        let client = self.0.clients.current(caller.token_id()).await?.token?;
        client.check_dates((self.0.clock)())?;
        client.check_holder(caller.client.holder)
    }

    /// The metadata of the token `id`, if it is an active client of this server.
    pub async fn token(&self, id: TokenId) -> Result<TokenMetadata, Problem> {
        let client = self.0.clients.current(id).await?.token?;
        client.check_dates((self.0.clock)())?;
        Ok(client.metadata())
    }

    /// Sets the mark `key` for `seconds` and returns `true`, unless it is set already.
    ///
    /// Marks are kept where the counts are. So among replicas and across restarts, one caller gets
    /// `true`, and can do something once.
    pub async fn claim_mark(&self, key: &str, seconds: u64) -> Result<bool, Problem> {
        self.0.store.mark(key, seconds, IfSet::Keep, (self.0.clock)()).await
    }

    /// Sets the mark `key` for `seconds` from now, whether or not it is set.
    pub async fn set_mark(&self, key: &str, seconds: u64) -> Result<(), Problem> {
        self.0.store.mark(key, seconds, IfSet::Replace, (self.0.clock)()).await.map(drop)
    }
}
