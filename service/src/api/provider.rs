//! The routes that need no key: who this provider is, and what its contract holds.

use std::sync::Arc;

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, Request, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use rodit_config::AccountRule;
use rodit_sdk::chain::{Contract, Priority};
use rodit_sdk::{TokenChain, TokenId};
use serde::Serialize;
use utoipa::ToSchema;

use super::replies::Reply;
use super::schemas;
use super::signportal::Signportal;
use crate::admission::Admission;
use crate::{Config, problem};

struct Shared {
    admission: Arc<Admission>,
    /// At the lowest priority, since anybody can cause these reads.
    contract: Contract,
    accounts: AccountRule,
    portal: Option<Arc<Signportal>>,
    about: Provider,
}

/// What a page needs to know of the service.
#[derive(Clone, Serialize, ToSchema)]
struct Provider {
    /// The contract's account.
    contract: String,
    /// `testnet`, `mainnet` or `custom`.
    network: String,
    /// The arguments that point the `rodit` command at this contract.
    cli_args: Vec<String>,
    /// The roles that are enabled.
    roles: Vec<String>,
    /// Whether Signportal is enabled and has some budget left.
    portal_mints: bool,
    /// Where buyers call the API. Absent without Signclient.
    #[serde(skip_serializing_if = "Option::is_none")]
    api_url: Option<String>,
    /// The URL of the shop's list of wallets. Absent if it uses the connector's own list.
    #[serde(skip_serializing_if = "Option::is_none")]
    wallets: Option<String>,
    /// Whether the API and the shop take API keys. Absent if they do not.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    api_keys: bool,
}

pub(crate) fn router(
    config: &Config,
    contract: Contract,
    admission: Arc<Admission>,
    portal: Option<Arc<Signportal>>,
    api_url: Option<String>,
) -> Router {
    // An RPC URL may hold an API key, so only a network's name is ever sent.
    let network = config.network_name();
    let flags = ["--network", network, "--contract", contract.id()].map(str::to_owned);
    let flags = if network == "custom" { &flags[2..] } else { &flags[..] };
    let about = Provider {
        contract: contract.id().to_owned(),
        network: network.to_owned(),
        cli_args: config.service().cli_args().unwrap_or(flags).to_vec(),
        roles: config.service().roles().iter().map(|role| role.name().to_owned()).collect(),
        portal_mints: false,
        api_url,
        wallets: config.service().wallets().map(str::to_owned),
        api_keys: config.gateway().api_keys,
    };
    let contract = contract.with_priority(Priority::Anonymous);
    let accounts = config.account_rule();
    Router::new()
        .route("/healthz", get(healthz))
        .route("/api/provider", get(provider))
        .route("/api/deposit", post(deposit))
        .route("/api/tokens/{id}", get(token))
        .with_state(Arc::new(Shared { admission, contract, accounts, portal, about }))
}

#[derive(Serialize, ToSchema)]
pub(crate) struct Health {
    /// Always `ok`.
    status: &'static str,
}

/// Shows that the process answers. It does not read the chain.
#[utoipa::path(
    get, path = "/healthz", tag = "provider",
    responses((status = OK, description = "It answers", body = Health)),
)]
pub(crate) async fn healthz() -> Json<Health> {
    Json(Health { status: "ok" })
}

/// The contract, the network and the roles.
#[utoipa::path(
    get, path = "/api/provider", tag = "provider",
    responses((status = OK, description = "The provider", body = Provider)),
)]
async fn provider(State(shared): State<Arc<Shared>>) -> Json<Provider> {
    let portal_mints = shared.portal.as_ref().is_some_and(|portal| portal.has_budget());
    Json(Provider { portal_mints, ..shared.about.clone() })
}

/// The fee and the storage. The contract returns what it does not need.
#[derive(Serialize, ToSchema)]
struct Deposit {
    /// In yoctoNEAR.
    deposit: String,
    /// The same in NEAR, such as `0.02 NEAR`.
    deposit_text: String,
    /// The order's accounts that do not exist yet, if any. Show these to whoever submits it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<String>,
}

/// What must be attached to submit an order.
///
/// An order with a fee is refused if its holder or fee account is a name that does not exist.
#[utoipa::path(
    post, path = "/api/deposit", tag = "provider",
    request_body = schemas::Order,
    responses((status = OK, description = "The deposit", body = Deposit)),
)]
async fn deposit(State(shared): State<Arc<Shared>>, request: Request) -> Reply<Deposit> {
    let caller = shared.admission.admit_read(&request)?;
    let order = shared.admission.order(request).await?;
    order.parse().map_err(problem::refused)?;
    shared.admission.admit_chain_read(caller)?;
    let amount = shared.contract.quote(&order).await.map_err(problem::of_read)?;
    shared.admission.admit_chain_read(caller)?;
    let warnings = shared.accounts.check_order(&shared.contract, &order).await;
    Ok(Json(Deposit {
        deposit: amount.as_yocto().to_string(),
        deposit_text: amount.to_string(),
        warnings: warnings.map_err(problem::of_read)?,
    }))
}

/// A token, its ancestors and their status, as the contract has them now.
#[utoipa::path(
    get, path = "/api/tokens/{id}", tag = "provider",
    params(("id" = String, Path, description = "The token's id")),
    responses((status = OK, description = "The token first, the root last", body = schemas::Chain)),
)]
async fn token(
    State(shared): State<Arc<Shared>>,
    id: Result<Path<String>, PathRejection>,
    request: Request,
) -> Reply<TokenChain> {
    let caller = shared.admission.admit_read(&request)?;
    let text = id.map_or_else(|_| request.uri().path().to_owned(), |Path(id)| id);
    let missing = || problem::token_not_found(&text);
    let id: TokenId = text.trim().to_ascii_uppercase().parse().map_err(|_| missing())?;
    shared.admission.admit_chain_read(caller)?;
    shared.contract.chain(id).await.map_err(problem::of_read)?.map(Json).ok_or_else(missing)
}
