//! Signroot: signs a root with one of the contract's root keys.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{Request, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use rodit_sdk::chain::Contract;
use rodit_sdk::guard::Problem;
use rodit_sdk::guard::web::ProblemCode;
use rodit_sdk::{LocalKey, PublicKey, Refusals, RootIssuer, RootRequest, Signer};
use tokio::sync::Mutex;

use super::replies::{ANYBODY, Form, Reply, Signed};
use super::schemas;
use crate::admission::Admission;
use crate::problem::{self, refused};
use crate::secret::Secret;
use crate::{Config, ConfigError, Key};

pub(crate) struct Signroot {
    admission: Arc<Admission>,
    secret: Secret,
    key: LocalKey,
    issuer: RootIssuer,
    /// The request that the form starts from.
    default_request: RootRequest,
    contract: Contract,
    refresh: Duration,
    /// When the contract was last asked for its root keys, and whether this was among them.
    last_check: Mutex<Option<(Instant, bool)>>,
}

impl Signroot {
    pub(crate) async fn start(
        config: &Config,
        contract: Contract,
        admission: Arc<Admission>,
        secret: Secret,
    ) -> Result<Self, ConfigError> {
        let key = config.key(Key::Authority)?;
        let issuer = config.root_issuer(key.public_key())?;
        let default_request = config.root_defaults(RootRequest::new(ANYBODY));
        let (refresh, last_check) = (config.service().refresh(), Mutex::default());
        let role =
            Self { admission, secret, key, issuer, default_request, contract, refresh, last_check };
        role.form().map_err(|why| ConfigError::new("root.config", why))?;
        role.check_root_key().await.map_err(|why| ConfigError::new("signroot", why))?;
        Ok(role)
    }

    pub(crate) fn public_key(&self) -> PublicKey {
        self.key.public_key()
    }

    pub(crate) fn router(self) -> Router {
        let routes = Router::new().route("/api/signroot", post(signroot));
        routes.route("/api/forms/root", get(root_form)).with_state(Arc::new(self))
    }

    fn form(&self) -> Result<Form, Refusals> {
        Ok(Form::new(&self.issuer.draft(&self.default_request)?, RootRequest::FIELDS))
    }

    /// Refuses once the key is no root key. Those who wait for the lock share one read.
    async fn check_root_key(&self) -> Result<(), Problem> {
        let key = self.public_key();
        let mut last_check = self.last_check.lock().await;
        let is_root_key = match last_check.filter(|(asked, _)| asked.elapsed() < self.refresh) {
            Some((_, known)) => known,
            None => {
                let asked = Instant::now();
                let info = self.contract.info().await.map_err(problem::of_read)?;
                let found = info.root_keys.contains(&key);
                if !found {
                    tracing::error!(%key, "Signroot can no longer sign: this is not a root key");
                }
                last_check.insert((asked, found)).1
            }
        };
        is_root_key.then_some(()).ok_or_else(|| {
            let cause = format!("{key} is not a root key of {}", self.contract.id());
            ProblemCode::SIGNER_INACTIVE
                .because(format!("this service can no longer sign: {cause}"))
        })
    }
}

/// Signs a root.
#[utoipa::path(
    post, path = "/api/signroot", tag = "signroot", security(("operator" = [])),
    request_body = schemas::RootRequest,
    responses((status = OK, description = "The order", body = Signed)),
)]
async fn signroot(State(role): State<Arc<Signroot>>, request: Request) -> Reply<Signed> {
    role.secret.check(&request)?;
    let caller = role.admission.caller(&request)?;
    let asked = RootRequest::from_json(&role.admission.json(request).await?).map_err(refused)?;
    role.check_root_key().await?;
    Signed::new(role.issuer.draft(&asked).map_err(refused)?, &role.key, caller).map(Json)
}

/// The defaults of a root's request.
#[utoipa::path(
    get, path = "/api/forms/root", tag = "signroot",
    responses((status = OK, description = "The defaults", body = Form)),
)]
async fn root_form(State(role): State<Arc<Signroot>>, request: Request) -> Reply<Form> {
    role.admission.admit_read(&request)?;
    role.check_root_key().await?;
    role.form().map(Json).map_err(refused)
}
