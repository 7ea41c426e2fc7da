//! Signclient: prices and signs a client, by plan or as a custom order, with the server token's key.

use std::fmt::Display;
use std::net::IpAddr;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use rodit_sdk::chain::{Contract, Priority};
use rodit_sdk::guard::Problem;
use rodit_sdk::{ClientIssuer, ClientRequest, Field, Refusals, unix_now};
use serde::Serialize;
use utoipa::ToSchema;

use super::parent::Parent;
use super::replies::{ANYBODY, Dropped, Form, Reply, Signed};
use super::{accounts, plans, renewals, schemas};
use crate::admission::{Admission, check_address};
use crate::problem::refused;
use crate::{Config, ConfigError, Key};

pub(crate) struct Signclient {
    pub(super) admission: Arc<Admission>,
    pub(super) server: Parent<ClientIssuer>,
    /// The contract at the lowest priority, for reading buyers' tokens and accounts.
    pub(super) reader: Contract,
    /// Where buyers call the API.
    pub(crate) api_url: String,
}

impl Signclient {
    pub(crate) async fn start(
        config: &Config,
        contract: Contract,
        admission: Arc<Admission>,
    ) -> Result<Self, ConfigError> {
        let reader = contract.with_priority(Priority::Anonymous);
        let network = contract.network().clone();
        let token = (config.server_token(), Key::Server);
        let server = Parent::follow(config, contract, token, |config, server| {
            Ok(config.client_issuer(server)?)
        });
        let server = server.await.map_err(start_error)?;
        let issuer = server.issuer.current().await.map_err(start_error)?;
        // Only at the start: a plan that later outlives the server must not stop the other sales.
        issuer.check_at(unix_now()).map_err(start_error)?;
        let example = issuer.suggest_at(ANYBODY, unix_now()).map_err(start_error)?;
        let api_url = config.api_url(&example.order().metadata.openapijson_url);
        tracing::info!(api_url, "buyers are sent to this address; service.api_url changes it");
        if let Some(account) = config.fee_account() {
            let exists = network.check_account_exists("fees.account", account).await;
            exists.map_err(|why| ConfigError::caused_by("signclient", why))?;
        }
        for warning in issuer.warnings_at(unix_now()) {
            tracing::warn!("{warning}");
        }
        Ok(Self { admission, server, reader, api_url })
    }

    pub(crate) fn router(self) -> Router {
        Router::new()
            .route("/api/signclient", post(signclient))
            .route("/api/quote", post(quote))
            .route("/api/forms/client", get(client_form))
            .route("/api/plans", get(plans::plans))
            .route("/api/accounts/{account}/balance", get(accounts::balance))
            .route("/api/accounts/{account}/tokens", get(accounts::tokens))
            .route("/api/signrenewal", post(renewals::signrenewal))
            .route("/api/quote/renewal", post(renewals::quote_renewal))
            .with_state(Arc::new(self))
    }

    /// The issuer, and the body of a request from a caller whom the server may serve.
    pub(super) async fn read_request(
        &self,
        caller: IpAddr,
        request: Request,
    ) -> Result<(Arc<ClientIssuer>, Bytes), Problem> {
        let body = self.admission.json(request).await?;
        let issuer = self.server.issuer.current().await?;
        check_address(issuer.parent(), caller)?;
        Ok((issuer, body))
    }
}

fn start_error(cause: impl Display) -> ConfigError {
    ConfigError::new("signclient", cause)
}

fn form(issuer: &ClientIssuer) -> Result<Form, Refusals> {
    Ok(Form::new(&issuer.suggest_at(ANYBODY, unix_now())?, ClientRequest::FIELDS))
}

/// Signs a client, for a caller within the server's `allowed_cidr`.
#[utoipa::path(
    post, path = "/api/signclient", tag = "signclient",
    request_body = schemas::ClientRequest,
    responses((status = OK, description = "The order, and the routes left out", body = Signed)),
)]
async fn signclient(State(role): State<Arc<Signclient>>, request: Request) -> Reply<Signed> {
    let caller = role.admission.admit_order(&request)?;
    let (issuer, body) = role.read_request(caller, request).await?;
    let asked = ClientRequest::from_json(&body).map_err(refused)?;
    Signed::new(issuer.draft(&asked).map_err(refused)?, &role.server.key, caller).map(Json)
}

/// What the provider charges. Storage and gas come on top.
#[derive(Serialize, ToSchema)]
struct Price {
    /// In yoctoNEAR.
    fee: String,
    /// The same in NEAR, such as `0.5 NEAR`.
    fee_text: String,
    dropped: Vec<Dropped>,
}

/// Checks and prices a client without signing it.
#[utoipa::path(
    post, path = "/api/quote", tag = "signclient",
    request_body = schemas::QuoteRequest,
    responses((status = OK, description = "The price, and the routes left out", body = Price)),
)]
async fn quote(State(role): State<Arc<Signclient>>, request: Request) -> Reply<Price> {
    let caller = role.admission.admit_read(&request)?;
    let (issuer, body) = role.read_request(caller, request).await?;
    let asked = ClientRequest::from_json(&body).map_err(refused)?;
    let owner_id = asked.get(Field::OwnerId).unwrap_or_else(|| ANYBODY.to_owned());
    let draft = issuer.draft(&asked.owner_id(owner_id)).map_err(refused)?;
    let (fee, dropped) = (draft.fee(), Dropped::of(&draft));
    Ok(Json(Price { fee: fee.as_yocto().to_string(), fee_text: fee.to_string(), dropped }))
}

/// The defaults of a client's request, with every route that is on offer.
#[utoipa::path(
    get, path = "/api/forms/client", tag = "signclient",
    responses((status = OK, description = "The defaults", body = Form)),
)]
async fn client_form(State(role): State<Arc<Signclient>>, request: Request) -> Reply<Form> {
    role.admission.admit_read(&request)?;
    form(&*role.server.issuer.current().await?).map(Json).map_err(refused)
}
