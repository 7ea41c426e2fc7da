//! Signclient: sanitizes, prices and signs a client with the server token's key.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use rodit_sdk::chain::Contract;
use rodit_sdk::guard::Problem;
use rodit_sdk::{ClientIssuer, ClientRequest, Code, Date, Field, Limit, Quota, Refusals, unix_now};
use serde::Serialize;
use utoipa::ToSchema;

use super::parent::Parent;
use super::replies::{ANYBODY, Dropped, Form, Reply, Signed};
use super::schemas;
use crate::admission::{Admission, check_address};
use crate::problem::refused;
use crate::{Config, ConfigError, Key};

const DAY: u64 = 86_400;
/// What the form suggests: this many requests a day, and this many days if "never" is not for sale.
const SUGGESTED: (u64, u64) = (100_000, 30);

pub(crate) struct Signclient {
    admission: Arc<Admission>,
    server: Parent<ClientIssuer>,
}

impl Signclient {
    pub(crate) async fn start(
        config: &Config,
        contract: Contract,
        admission: Arc<Admission>,
    ) -> Result<Self, ConfigError> {
        if let Some(account) = config.fee_account() {
            let exists = contract.network().check_account_exists("fees.account", account).await;
            exists.map_err(|why| ConfigError::caused_by("signclient", why))?;
        }
        let token = (config.server_token(), Key::Server);
        let server = Parent::follow(config, contract, token, |config, server| {
            let issuer = config.client_issuer(server)?;
            form(&issuer).map(|_| issuer)
        });
        Ok(Self {
            admission,
            server: server.await.map_err(|why| ConfigError::new("signclient", why))?,
        })
    }

    pub(crate) fn router(self) -> Router {
        Router::new()
            .route("/api/signclient", post(signclient))
            .route("/api/quote", post(quote))
            .route("/api/forms/client", get(client_form))
            .with_state(Arc::new(self))
    }

    async fn read_request(
        &self,
        caller: IpAddr,
        request: Request,
    ) -> Result<(Arc<ClientIssuer>, ClientRequest), Problem> {
        let body = self.admission.json(request).await?;
        let issuer = self.server.issuer.current().await?;
        check_address(issuer.parent(), caller)?;
        Ok((issuer, ClientRequest::from_json(&body).map_err(refused)?))
    }
}

/// A choice that the server allows and that is for sale.
fn form(issuer: &ClientIssuer) -> Result<Form, Refusals> {
    let ((requests, days), server) = (SUGGESTED, issuer.parent().policy());
    let daily = Quota::new(Limit::from_stored(requests), Limit::from_stored(DAY));
    let (requests, window) = match server.quota {
        Quota::Total(most) => (requests.min(most.get()), 0),
        Quota::PerWindow { requests: most, seconds } if !server.quota.covers(daily) => {
            (requests.min(most.get()), seconds.get())
        }
        _ => (requests, DAY),
    };
    let request = ClientRequest::new(ANYBODY).max_requests(requests).maxrq_window(window);
    let draft = match issuer.draft(&request) {
        Err(refusals) if refusals.code() == Code::NotForSale => {
            let first = unix_now().max(server.not_before.first_second());
            issuer.draft(&request.not_after(Date::from_unix(first + (days - 1) * DAY)))
        }
        draft => draft,
    };
    Ok(Form::new(&draft?, ClientRequest::FIELDS))
}

/// Signs a client, for a caller within the server's `allowed_cidr`.
#[utoipa::path(
    post, path = "/api/signclient", tag = "signclient",
    request_body = schemas::ClientRequest,
    responses((status = OK, description = "The order, and the routes left out", body = Signed)),
)]
async fn signclient(State(role): State<Arc<Signclient>>, request: Request) -> Reply<Signed> {
    let caller = role.admission.admit_order(&request)?;
    let (issuer, asked) = role.read_request(caller, request).await?;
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
    let (issuer, asked) = role.read_request(caller, request).await?;
    let owner_id = asked.get(Field::OwnerId).unwrap_or_else(|| ANYBODY.to_owned());
    let draft = issuer.draft(&asked.owner_id(owner_id)).map_err(refused)?;
    let (fee, dropped) = (draft.fee(), Dropped::of(&draft));
    Ok(Json(Price { fee: fee.as_yocto().to_string(), fee_text: fee.to_string(), dropped }))
}

/// The defaults of a client's request, with every route that the server offers.
#[utoipa::path(
    get, path = "/api/forms/client", tag = "signclient",
    responses((status = OK, description = "The defaults", body = Form)),
)]
async fn client_form(State(role): State<Arc<Signclient>>, request: Request) -> Reply<Form> {
    role.admission.admit_read(&request)?;
    form(&*role.server.issuer.current().await?).map(Json).map_err(refused)
}
