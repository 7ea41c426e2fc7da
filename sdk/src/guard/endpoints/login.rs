//! `POST /api/login`.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::header::CACHE_CONTROL;
use http::request::Parts;

use super::proof::{Issued, Proof, check_time, log_login, parse_json, read_body};
use crate::guard::Problem;
use crate::guard::codes::{INVALID_LOGIN, WRONG_SERVER};
use crate::guard::decision::GuardState;
use crate::guard::head::Head;
use crate::login::message::{Login, Reply};

pub(super) async fn log_in(
    State(guard): State<Arc<GuardState>>,
    parts: Parts,
    body: Body,
) -> Result<Response, Problem> {
    let login = read_login(body).await;
    let token = login.as_ref().ok().map(|login| login.token_id);
    let outcome = async { accept(&guard, Head::of_parts(&parts), login?).await }.await;
    log_login(token, &outcome);
    Ok(([(CACHE_CONTROL, "no-store")], Json(Reply { jwt: outcome?.jwt })).into_response())
}

async fn read_login(body: Body) -> Result<Login, Problem> {
    let login: Login = parse_json(&read_body(body).await?)
        .map_err(|cause| INVALID_LOGIN.because(format!("not a login: {cause}")))?;
    login.fault().map_or(Ok(login), |fault| Err(INVALID_LOGIN.because(fault)))
}

async fn accept(guard: &GuardState, head: Head<'_>, login: Login) -> Result<Issued, Problem> {
    let server = &guard.sessions.issuer;
    if login.server_id != server.id || login.contract != server.contract {
        let (id, contract) = (server.id, &server.contract);
        return Err(WRONG_SERVER.because(format!("this is the server {id} of {contract}")));
    }
    guard.origins.check(&login.origin)?;
    check_time("time", login.time, guard.clock.now())?;
    let message = login.signed_bytes();
    let proof = Proof { token_id: login.token_id, message: &message, signature: &login.signature };
    let (client, holder) = guard.authenticate(head, &proof).await?;
    // The nonce is claimed last. Otherwise anybody could use up another's nonces, or fill the store.
    guard.store.claim(&login, guard.clock.now()).await?;
    guard.issue(&client, holder, login.nonce).await
}
