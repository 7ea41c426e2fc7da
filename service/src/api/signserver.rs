//! Signserver: signs a server with the root token's key.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use rodit_sdk::chain::Contract;
use rodit_sdk::{Refusals, ServerIssuer, ServerRequest};

use super::parent::Parent;
use super::replies::{ANYBODY, Form, Reply, Signed};
use super::schemas;
use crate::admission::{Admission, check_address};
use crate::problem::refused;
use crate::secret::Secret;
use crate::{Config, ConfigError, Key};

pub(crate) struct Signserver {
    admission: Arc<Admission>,
    secret: Secret,
    root: Parent<ServerIssuer>,
    /// The request that the form starts from.
    default_request: ServerRequest,
}

impl Signserver {
    pub(crate) async fn start(
        config: &Config,
        contract: Contract,
        admission: Arc<Admission>,
        secret: Secret,
    ) -> Result<Self, ConfigError> {
        let token = (config.root_token(), Key::Root);
        let root = Parent::follow(config, contract, token, |config, root| {
            let issuer = config.server_issuer(root)?;
            form(&issuer, &default_request(config)).map(|_| issuer)
        });
        let root = root.await.map_err(|why| ConfigError::new("signserver", why))?;
        Ok(Self { admission, secret, root, default_request: default_request(config) })
    }

    pub(crate) fn router(self) -> Router {
        let routes = Router::new().route("/api/signserver", post(signserver));
        routes.route("/api/forms/server", get(server_form)).with_state(Arc::new(self))
    }
}

fn default_request(config: &Config) -> ServerRequest {
    config.server_defaults(ServerRequest::new(ANYBODY))
}

fn form(issuer: &ServerIssuer, default_request: &ServerRequest) -> Result<Form, Refusals> {
    Ok(Form::new(&issuer.draft(default_request)?, ServerRequest::FIELDS))
}

/// Signs a server, for an operator within the root's `allowed_cidr`.
#[utoipa::path(
    post, path = "/api/signserver", tag = "signserver", security(("operator" = [])),
    request_body = schemas::ServerRequest,
    responses((status = OK, description = "The order", body = Signed)),
)]
async fn signserver(State(role): State<Arc<Signserver>>, request: Request) -> Reply<Signed> {
    role.secret.check(&request)?;
    let caller = role.admission.caller(&request)?;
    let body = role.admission.json(request).await?;
    let issuer = role.root.issuer.current().await?;
    check_address(issuer.parent(), caller)?;
    let draft = ServerRequest::from_json(&body).and_then(|asked| issuer.draft(&asked));
    Signed::new(draft.map_err(refused)?, &role.root.key, caller).map(Json)
}

/// The defaults of a server's request.
#[utoipa::path(
    get, path = "/api/forms/server", tag = "signserver",
    responses((status = OK, description = "The defaults", body = Form)),
)]
async fn server_form(State(role): State<Arc<Signserver>>, request: Request) -> Reply<Form> {
    role.admission.admit_read(&request)?;
    form(&*role.root.issuer.current().await?, &role.default_request).map(Json).map_err(refused)
}
