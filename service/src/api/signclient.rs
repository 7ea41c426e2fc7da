//! Signclient: prices and signs a client, by plan or as a custom order, with the server token's key.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::net::IpAddr;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use rodit_config::{AccountRule, GatewaySettings};
use rodit_sdk::chain::{self, Contract, Priority};
use rodit_sdk::web::Problem;
use rodit_sdk::{ClientIssuer, ClientRequest, Code, Draft, Field, Refusal, excerpt};
use serde::Serialize;
use utoipa::ToSchema;

use super::parent::Parent;
use super::replies::{ANYBODY, Bill, Dropped, Form, Reply, Signed};
use super::{accounts, plans, renewals, schemas};
use crate::admission::{Admission, check_address};
use crate::pages::Api;
use crate::problem::refused;
use crate::site::Clock;
use crate::{Config, ConfigError, Key};

pub(crate) struct Signclient {
    pub(super) admission: Arc<Admission>,
    pub(super) server: Parent<ClientIssuer>,
    /// The contract at the lowest priority, for reading buyers' tokens and accounts.
    pub(super) reader: Contract,
    pub(super) costs: BTreeMap<String, u32>,
    pub(super) takes_api_keys: bool,
    pub(super) clock: Clock,
}

impl Signclient {
    pub(crate) async fn start(
        config: &Config,
        contract: Contract,
        admission: Arc<Admission>,
        clock: Clock,
    ) -> Result<(Self, Api), ConfigError> {
        let reader = contract.with_priority(Priority::Anonymous);
        let network = contract.network().clone();
        let token = (config.server_token(), Key::Server);
        let server = Parent::follow(config, contract, token, |config, server| {
            Ok(config.client_issuer(server)?)
        });
        let server = server.await.map_err(start_error)?;
        let issuer = server.issuer.current().await.map_err(start_error)?;
        check_settings(&issuer, clock())?;
        let document = issuer.openapijson_url();
        let api_url = config.api_url(&document);
        tracing::info!(api_url, "buyers are sent to this address; service.api_url changes it");
        if let Some(account) = config.fee_account() {
            match config.account_rule().check_receiver(&network, "fees.account", account).await {
                Ok(warnings) => warnings.iter().for_each(|warning| tracing::warn!("{warning}")),
                Err(why @ chain::Error::Refused(_)) => {
                    return Err(
                        ConfigError::caused_by("signclient", why).advise(AccountRule::OVERRIDE)
                    );
                }
                Err(why) => return Err(ConfigError::caused_by("signclient", why)),
            }
        }
        for warning in issuer.warnings_at(clock()) {
            tracing::warn!("{warning}");
        }
        let GatewaySettings { costs, api_keys: takes_api_keys, .. } = config.gateway();
        let role = Self { admission, server, reader, costs, takes_api_keys, clock };
        Ok((role, Api { origin: api_url, document }))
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

    /// Refuses a holder who is suspended, and a trial to one who holds one of this server's tokens.
    async fn check_holder(
        &self,
        issuer: &ClientIssuer,
        draft: &Draft,
        caller: IpAddr,
    ) -> Result<(), Problem> {
        let plan = issuer.plan_list().iter().find(|plan| Some(plan.name()) == draft.plan());
        let holder = &draft.order().terms.owner_id;
        self.admission.suspended.check(draft.token_id(), holder)?;
        let Some(trial) = plan.filter(|plan| plan.is_trial()) else { return Ok(()) };
        if !self.may_hold_a_client(holder, caller).await? {
            return Ok(());
        }
        let cause =
            format!("that is a trial, and {holder} is no new customer; choose another plan");
        Err(refused(Refusal::of_name(Code::NotForSale, "plan", &excerpt(trial.name()), &cause)))
    }
}

/// Checks that something can be sold at the Unix time `now`.
pub(crate) fn check_settings(issuer: &ClientIssuer, now: u64) -> Result<(), ConfigError> {
    issuer.check_at(now).map_err(start_error)?;
    // The check has tried the settings on each plan, if there is one.
    if issuer.plan_list().is_empty() {
        _ = issuer.suggest_at(ANYBODY, now).map_err(start_error)?;
    }
    Ok(())
}

fn start_error(cause: impl Display) -> ConfigError {
    ConfigError::new("signclient", cause)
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
    let draft = issuer.draft_at(&asked, (role.clock)()).map_err(refused)?;
    role.check_holder(&issuer, &draft, caller).await?;
    Signed::new(draft, &role.server.key, caller).map(Json)
}

/// What the provider charges. Storage and gas come on top.
#[derive(Serialize, ToSchema)]
struct Price {
    /// In yoctoNEAR.
    fee: String,
    /// The same in NEAR, such as `0.5 NEAR`.
    fee_text: String,
    dropped: Vec<Dropped>,
    bill: Bill,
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
    let named = asked.get(Field::OwnerId);
    let key = asked.get(Field::PublicKey).filter(|key| !key.is_empty());
    let asked = asked
        .owner_id(named.as_deref().unwrap_or(ANYBODY))
        .public_key(key.as_deref().unwrap_or("none"));
    let draft = issuer.draft_at(&asked, (role.clock)()).map_err(refused)?;
    if named.is_some() {
        role.check_holder(&issuer, &draft, caller).await?;
    }
    Ok(Json(Price {
        fee: draft.fee().as_yocto().to_string(),
        fee_text: draft.fee().to_string(),
        dropped: Dropped::of(&draft),
        bill: Bill::of(&draft),
    }))
}

/// The defaults of a client's request, with every route that is on offer.
#[utoipa::path(
    get, path = "/api/forms/client", tag = "signclient",
    responses((status = OK, description = "The defaults", body = Form)),
)]
async fn client_form(State(role): State<Arc<Signclient>>, request: Request) -> Reply<Form> {
    role.admission.admit_read(&request)?;
    let example = role.server.issuer.current().await?.suggest_at(ANYBODY, (role.clock)());
    Ok(Json(Form::new(&example.map_err(refused)?, ClientRequest::FIELDS)))
}
