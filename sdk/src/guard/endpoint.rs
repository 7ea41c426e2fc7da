//! `POST /api/login`.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::body::{Body, to_bytes};
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::header::CACHE_CONTROL;
use http::request::Parts;
use rodit_core::{Code, Crypto, Date, Signature, TokenId, quote};

use super::Problem;
use super::clients::Client;
use super::decision::GuardState;
use super::denial::{
    CLOCK_SKEW, INVALID_LOGIN, SIGNER_FAILED, WRONG_ORIGIN, WRONG_SERVER, token_fault,
};
use super::login_budget::{Reservation, too_many_unproven};
use super::reader::Lane;
use super::store::SKEW_SECONDS;
use super::token_cache::Snapshot;
use super::web::caller_group;
use crate::Signer;
use crate::crypto::Dalek;
use crate::login::jwt::{Claims, Holder};
use crate::login::message::{Login, Reply};

const MAX_BODY_BYTES: usize = 4096;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) async fn log_in(
    State(guard): State<Arc<GuardState>>,
    head: Parts,
    body: Body,
) -> Response {
    let login = read_login(body).await;
    let token = login.as_ref().ok().map(|login| tracing::field::display(login.token_id));
    match async { guard.log_in(&head, login?).await }.await {
        Ok(jwt) => {
            tracing::info!(token, "login accepted");
            ([(CACHE_CONTROL, "no-store")], Json(Reply { jwt })).into_response()
        }
        Err(problem) => {
            tracing::info!(
                token,
                code = problem.code(),
                detail = problem.detail(),
                "login refused"
            );
            problem.into_response()
        }
    }
}

async fn read_login(body: Body) -> Result<Login, Problem> {
    let read = tokio::time::timeout(BODY_TIMEOUT, to_bytes(body, MAX_BODY_BYTES)).await;
    let Ok(Ok(bytes)) = read else {
        return Err(INVALID_LOGIN.because("the body must be at most 4096 bytes, sent within 10 s"));
    };
    let json = &mut serde_json::Deserializer::from_slice(&bytes);
    // Both serde's message and its path may quote the caller's text.
    let malformed =
        |cause: String| INVALID_LOGIN.because(format!("not a login: {}", quote(&cause)));
    let login: Login = serde_path_to_error::deserialize(&mut *json)
        .map_err(|error| malformed(error.to_string()))?;
    json.end().map_err(|error| malformed(error.to_string()))?;
    login.fault().map_or(Ok(login), |fault| Err(INVALID_LOGIN.because(fault)))
}

impl GuardState {
    async fn log_in(&self, head: &Parts, login: Login) -> Result<String, Problem> {
        self.check_addressed_here(&login)?;
        let (client, holder) = self.prove(head, &login).await?;
        let now = (self.clock)();
        client.check_dates(now)?;
        self.location.check(&client.policy, &head.headers, &head.extensions)?;
        // The nonce is claimed last. Otherwise anybody could use up another's nonces, or fill the store.
        self.store.claim(&login, now).await?;
        self.issue(&client, holder, login, now).await
    }

    fn check_addressed_here(&self, login: &Login) -> Result<(), Problem> {
        let (server, now) = (&self.sessions.issuer, (self.clock)());
        if login.server_id != server.id || login.contract != server.contract {
            let (id, contract) = (server.id, &server.contract);
            return Err(WRONG_SERVER.because(format!("this is the server {id} of {contract}")));
        }
        if !self.origins.is_empty() && !self.origins.contains(&login.origin) {
            let (held, allowed) = (quote(&login.origin), self.origins.join(" or "));
            return Err(WRONG_ORIGIN.because(format!("origin is {held}, but must be {allowed}")));
        }
        if login.time.abs_diff(now) > SKEW_SECONDS {
            let time = login.time;
            let cause = format!("time is {time}, but must be within {SKEW_SECONDS} s of {now}");
            return Err(CLOCK_SKEW.because(cause));
        }
        Ok(())
    }

    /// The client, if its present key signed `login`. A caller whose signature fits the cached key,
    /// or who has an earlier JWT for the token, is not limited in the reads that this takes.
    async fn prove(&self, head: &Parts, login: &Login) -> Result<(Arc<Client>, Holder), Problem> {
        let (id, message) = (login.token_id, login.signed_bytes());
        let bad_signature = |cause: String| token_fault(Code::BadSignature).because(cause);
        let signature: Signature =
            login.signature.parse().map_err(|why| bad_signature(format!("signature: {why}")))?;
        let address = self.location.proxies.caller(&head.headers, &head.extensions)?;
        let signed_by = |client: &Client| {
            client.key.filter(|key| Dalek::verify(key, &message, &signature)).and(client.holder)
        };

        let last = self.clients.last(id);
        let proven = last.as_ref().and_then(|last| signed_by(last.token.as_ref().ok()?));
        let has_earlier_jwt =
            || self.sessions.presented(&head.headers).is_ok_and(|it| it.token_id == id);
        let (snapshot, reservation) =
            if proven.is_some() || !self.clients.is_fresh(id) && has_earlier_jwt() {
                (self.clients.current(id).await?, None)
            } else {
                self.read_unproven(id, caller_group(address), last.is_some()).await?
            };

        let client = snapshot.token?;
        let unchanged = proven.filter(|holder| client.holder == Some(*holder));
        let holder = unchanged.or_else(|| signed_by(&client)).ok_or_else(|| {
            bad_signature(format!("signature is not by the present key of the token {id}"))
        })?;
        if let Some(reservation) = reservation {
            reservation.refund();
        }
        Ok((client, holder))
    }

    /// Reads a token for a login that has proved nothing yet. Where each read is a call of its own,
    /// it also returns the place in the budget that the read took.
    async fn read_unproven(
        &self,
        id: TokenId,
        caller: IpAddr,
        is_cached: bool,
    ) -> Result<(Snapshot<Client>, Option<Reservation<'_>>), Problem> {
        let (reader, lane) = (self.clients.reader(), Lane::Login(caller));
        if let Some(snapshot) = self.clients.join(id, lane).await? {
            return Ok((snapshot, None));
        }
        let reservation = if !reader.log.is_offered() {
            let budget = if is_cached { &self.known_id_reads } else { &self.unknown_id_reads };
            Some(budget.reserve(caller)?)
        } else if reader.has_room_for_login(caller) {
            None
        } else {
            return Err(too_many_unproven(1));
        };
        Ok((self.clients.read(id, lane).await?, reservation))
    }

    async fn issue(
        &self,
        client: &Client,
        holder: Holder,
        login: Login,
        now: u64,
    ) -> Result<String, Problem> {
        // The end of the calendar stands for "never", since JWT libraries expect an `exp`.
        let end = client.policy.not_after.last_second();
        let end = end.unwrap_or(Date::from_unix(u64::MAX).last_second());
        let longest = client.policy.jwt_duration.bound().unwrap_or(u64::MAX);
        let claims = Claims {
            contract: login.contract,
            iss: login.server_id,
            sub: client.id,
            iat: now,
            exp: now.saturating_add(longest).min(end),
            jti: login.nonce,
            holder: hex::encode(holder),
        };
        let failed = |cause: &str| {
            tracing::error!(cause, "the JWT was not signed");
            SIGNER_FAILED.because("the server could not sign a JWT").with_retry_after(1)
        };
        let input = claims.signing_input();
        let signed = self.signer.sign(input.as_bytes()).await;
        let jwt = format!("{input}.{}", signed.map_err(|error| failed(&error.to_string()))?);
        // This catches a KMS set up with the wrong key, and spares the first request the check.
        match self.sessions.verify(jwt.as_bytes()) {
            Some(_) => Ok(jwt),
            None => Err(failed("the signer's signature does not verify with its public key")),
        }
    }
}
