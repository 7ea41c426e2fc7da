//! The documents through which OAuth clients find the login: RFC 8414 and RFC 9728.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use http::request::Parts;
use serde_json::{Value, json};
use tokio::sync::OnceCell;

use super::assertion::ALGORITHMS;
use super::{TOKEN, USAGE, resource_in};
use crate::chain::Network;
use crate::guard::Problem;
use crate::guard::codes::QUOTA_EXCEEDED;
use crate::guard::decision::GuardState;
use crate::guard::head::Head;
use crate::login::message::parse_base;
use crate::web::{ProblemCode, chain_unavailable};

/// What the resource's document says beyond the contract and the server.
#[derive(Default)]
pub(in crate::guard) struct Discovery {
    pub(in crate::guard) shop: Option<String>,
    pub(in crate::guard) network_name: OnceCell<String>,
    /// Asked once for its name, unless that was set.
    pub(in crate::guard) network: Option<Network>,
}

impl Discovery {
    /// Links to the shop from the refusal of a caller who has no token, or whose quota is spent.
    pub(in crate::guard) fn link_shop(&self, problem: Problem) -> Problem {
        let words = match problem.status() {
            401 => "the shop is at",
            _ if problem.code() == QUOTA_EXCEEDED.as_str() => "buy more at",
            _ => return problem,
        };
        match self.shop.as_deref().map(parse_base) {
            Some(Ok(shop)) => problem.with_shop(words, &shop),
            _ => problem,
        }
    }

    async fn network_name(&self) -> Result<Option<&String>, Problem> {
        let Some(network) = &self.network else { return Ok(self.network_name.get()) };
        let ask = async || network.status().await.map(|status| status.chain_id);
        self.network_name.get_or_try_init(ask).await.map(Some).map_err(|error| {
            tracing::warn!(%error, "the node did not name its network");
            chain_unavailable()
        })
    }
}

pub(super) async fn authorization_server(
    State(guard): State<Arc<GuardState>>,
    parts: Parts,
) -> Result<Json<Value>, Problem> {
    let issuer = base_url(&guard, &parts)?;
    // There is no `jwks_uri`: a proxy that only verified the JWT would skip every other check.
    Ok(Json(json!({
        "issuer": issuer,
        "token_endpoint": format!("{issuer}{TOKEN}"),
        "grant_types_supported": ["client_credentials"],
        "token_endpoint_auth_methods_supported": ["private_key_jwt"],
        "token_endpoint_auth_signing_alg_values_supported": ALGORITHMS,
        // No flow uses these three, but some clients refuse a document that lacks them.
        "authorization_endpoint": format!("{issuer}{TOKEN}"),
        "response_types_supported": ["none"],
        "code_challenge_methods_supported": ["S256"],
    })))
}

pub(super) async fn protected_resource(
    State(guard): State<Arc<GuardState>>,
    parts: Parts,
) -> Result<Json<Value>, Problem> {
    let (base, server) = (base_url(&guard, &parts)?, &guard.sessions.issuer);
    let network = guard.discovery.network_name().await?;
    let mut document = json!({
        "resource": base.clone() + resource_in(parts.uri.path()).unwrap_or_default(),
        "authorization_servers": [base],
        "bearer_methods_supported": ["header"],
        "rodit": {
            "network": network,
            "contract": server.contract,
            "server_id": server.id,
            "shop": guard.discovery.shop,
            "login_endpoint": format!("{base}{}", guard.endpoints.login),
            "usage_endpoint": format!("{base}{USAGE}"),
        },
    });
    if guard.takes_api_keys {
        document["rodit"]["api_keys"] = true.into();
    }
    Ok(Json(document))
}

/// The URL under which the guard's routes stand. It is also the OAuth issuer.
pub(super) fn base_url(guard: &GuardState, parts: &Parts) -> Result<String, Problem> {
    let no_host = || ProblemCode::BAD_REQUEST.because("the request must have a Host header");
    Ok(guard.origins.of(Head::of_parts(parts)).ok_or_else(no_host)? + prefix(parts))
}

/// The path under which the app has nested the guard's routes.
pub(super) fn prefix(parts: &Parts) -> &str {
    Head::of_parts(parts).uri.path().strip_suffix(parts.uri.path()).unwrap_or_default()
}
