//! `POST /api/rodit/token`: OAuth's `client_credentials` grant with `private_key_jwt`.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::header::{CACHE_CONTROL, RETRY_AFTER};
use http::request::Parts;
use rodit_core::{TokenId, excerpt};
use serde_json::json;

use super::TOKEN;
use super::assertion::Assertion;
use super::discovery::{base_url, prefix};
use super::proof::{Issued, log_login, read_body};
use crate::guard::Problem;
use crate::guard::codes::{INVALID_ASSERTION, INVALID_LOGIN, UNSUPPORTED_GRANT, WRONG_ORIGIN};
use crate::guard::decision::GuardState;
use crate::guard::head::Head;
use crate::guard::store::nonce_key;
use crate::login::message::parse_base;

const ASSERTION_TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

pub(super) async fn log_in(
    State(guard): State<Arc<GuardState>>,
    parts: Parts,
    body: Body,
) -> Response {
    let mut token = None;
    let outcome = async {
        let form = Form::parse(&read_body(body).await?)?;
        let assertion = Assertion::parse(&form.assertion, guard.clock.now())?;
        token = Some(assertion.proof.token_id);
        form.check_client(assertion.proof.token_id)?;
        accept(&guard, &parts, assertion).await
    }
    .await;
    log_login(token, &outcome);
    let response = match outcome {
        Ok(Issued { jwt, seconds }) => {
            // Clients add this to the time, and some of their types cannot hold the year 9999.
            let seconds = seconds.min(i32::MAX as u64);
            Json(json!({"access_token": jwt, "token_type": "Bearer", "expires_in": seconds}))
                .into_response()
        }
        Err(problem) => error_response(&problem),
    };
    ([(CACHE_CONTROL, "no-store")], response).into_response()
}

async fn accept(
    guard: &GuardState,
    parts: &Parts,
    assertion: Assertion<'_>,
) -> Result<Issued, Problem> {
    // Another audience could use the assertion here before its client does.
    assertion.audiences.iter().try_for_each(|audience| check_audience(guard, parts, audience))?;
    assertion.lifetime.check_not_forgotten(guard.started, guard.clock.now())?;
    let (client, holder) = guard.authenticate(Head::of_parts(parts), &assertion.proof).await?;
    let nonce = nonce_key(client.id, &assertion.id);
    guard.store.claim_assertion(client.id, nonce, assertion.lifetime, &guard.clock).await?;
    guard.issue(&client, holder, hex::encode(nonce)).await
}

/// Stock clients name either the issuer or the token endpoint.
fn check_audience(guard: &GuardState, parts: &Parts, audience: &str) -> Result<(), Problem> {
    let is_here = parse_base(audience).is_ok_and(|url| {
        let (origin, path) = (url.origin().ascii_serialization(), url.path());
        guard.origins.is_audience(&origin, Head::of_parts(parts))
            && matches!(path.strip_prefix(prefix(parts)), Some("" | "/" | TOKEN))
    });
    if is_here {
        return Ok(());
    }
    let (held, issuer) = (excerpt(audience), base_url(guard, parts)?);
    Err(WRONG_ORIGIN.because(format!("aud is {held}, but must be {issuer} or {issuer}{TOKEN}")))
}

/// The parameters of a token request. Others, such as `scope`, are ignored.
struct Form {
    assertion: String,
    client_id: Option<String>,
}

impl Form {
    fn parse(body: &[u8]) -> Result<Self, Problem> {
        let mut fields = HashMap::new();
        // RFC 6749 treats an empty parameter as absent, and RFC 8707 lets `resource` repeat.
        let given = url::form_urlencoded::parse(body).into_owned();
        for (name, value) in given.filter(|(name, value)| !value.is_empty() && name != "resource") {
            if fields.contains_key(&name) {
                return Err(INVALID_LOGIN.because(format!("{} is given twice", excerpt(&name))));
            }
            fields.insert(name, value);
        }
        let no_form = || INVALID_LOGIN.because("the body must be a form with a grant_type");
        if fields.remove("grant_type").ok_or_else(no_form)? != "client_credentials" {
            return Err(UNSUPPORTED_GRANT.because("grant_type must be client_credentials"));
        }
        let is_jwt = fields.get("client_assertion_type").is_some_and(|it| it == ASSERTION_TYPE);
        let assertion = fields.remove("client_assertion").filter(|_| is_jwt).ok_or_else(|| {
            INVALID_ASSERTION.because(format!(
                "use private_key_jwt: send a client_assertion, with the client_assertion_type \
                 {ASSERTION_TYPE}"
            ))
        })?;
        Ok(Self { assertion, client_id: fields.remove("client_id") })
    }

    fn check_client(&self, subject: TokenId) -> Result<(), Problem> {
        if self.client_id.as_ref().is_none_or(|id| id.parse() == Ok(subject)) {
            return Ok(());
        }
        Err(INVALID_ASSERTION.because("client_id must be the assertion's sub"))
    }
}

/// A refusal in the form of RFC 6749, with the guard's own `code` beside OAuth's `error`.
fn error_response(problem: &Problem) -> Response {
    let (status, error) = match problem.status() {
        400 if problem.code() == UNSUPPORTED_GRANT.as_str() => (400, "unsupported_grant_type"),
        400 => (400, "invalid_request"),
        401 => (401, "invalid_client"),
        403 => (400, "unauthorized_client"),
        500 => (500, "server_error"),
        status => (status, "temporarily_unavailable"),
    };
    // A description may hold only printable ASCII, with no double quote or backslash.
    let description =
        (problem.detail().replace('"', "'")).replace(|c| c == '\\' || !matches!(c, ' '..='~'), "?");
    let body = json!({"error": error, "error_description": description, "code": problem.code()});
    let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let retry_after = problem.retry_after().map(|seconds| [(RETRY_AFTER, seconds)]);
    (status, retry_after, Json(body)).into_response()
}
