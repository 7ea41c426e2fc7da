//! Signroot: signs a root with one of the contract's root keys.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{Request, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use rodit_sdk::chain::{Contract, Priority};
use rodit_sdk::web::{Problem, ProblemCode, chain_unavailable};
use rodit_sdk::{LocalKey, PublicKey, Refusals, RootIssuer, RootRequest, Signer};
use tokio::sync::Mutex;

use super::replies::{ANYBODY, Form, Reply, Signed};
use super::schemas;
use crate::admission::Admission;
use crate::problem::{self, refused};
use crate::secret::Secret;
use crate::{Config, ConfigError, Key};

/// In an outage, visitors to the form cause one attempt to read in this time.
const RETRY_FOR_VISITORS: Duration = Duration::from_secs(10);
const LONGEST_READ: Duration = Duration::from_secs(5);
/// How much older than `refresh` an answer's block may be, since blocks take time and clocks differ.
const BLOCK_AND_CLOCK_ALLOWANCE: Duration = Duration::from_secs(10);

pub(crate) struct Signroot {
    admission: Arc<Admission>,
    secret: Secret,
    key: LocalKey,
    issuer: RootIssuer,
    /// The request that the form starts from.
    default_request: RootRequest,
    contract: Contract,
    refresh: Duration,
    last_check: Mutex<Option<KeyCheck>>,
}

/// Whether the key was among the contract's root keys, or why that could not be read.
struct KeyCheck {
    at: Instant,
    is_root_key: Result<bool, Problem>,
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
        let contract = contract.with_max_block_age(refresh + BLOCK_AND_CLOCK_ALLOWANCE);
        let role =
            Self { admission, secret, key, issuer, default_request, contract, refresh, last_check };
        role.form().map_err(|why| ConfigError::new("root.config", why))?;
        role.check_root_key(Priority::Follow)
            .await
            .map_err(|why| ConfigError::new("signroot", why))?;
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
    async fn check_root_key(&self, priority: Priority) -> Result<(), Problem> {
        let mut last_check = self.last_check.lock().await;
        let is_current = |check: &KeyCheck| {
            let life = match (&check.is_root_key, priority) {
                (Ok(_), _) => self.refresh,
                (Err(_), Priority::Anonymous) => RETRY_FOR_VISITORS,
                (Err(_), _) => Duration::ZERO,
            };
            check.at.elapsed() < life
        };
        let check = match last_check.as_ref().filter(|check| is_current(check)) {
            Some(check) => check,
            None => {
                // Recorded first, so that a visitor who hangs up has still used the attempt.
                let is_root_key = Err(chain_unavailable());
                *last_check = Some(KeyCheck { at: Instant::now(), is_root_key });
                last_check.insert(self.read_root_keys(priority).await)
            }
        };
        if check.is_root_key.clone()? {
            return Ok(());
        }
        let cause = format!("{} is not a root key of {}", self.public_key(), self.contract.id());
        let detail = format!("this service can no longer sign: {cause}");
        Err(ProblemCode::SIGNER_INACTIVE.because(detail))
    }

    async fn read_root_keys(&self, priority: Priority) -> KeyCheck {
        let (key, asked) = (self.public_key(), Instant::now());
        let contract = self.contract.with_priority(priority);
        // Others wait for the lock meanwhile, so a node that is rationing is not waited out.
        let Ok(info) = tokio::time::timeout(LONGEST_READ, contract.info()).await else {
            tracing::warn!("the chain did not give the root keys in time");
            return KeyCheck { at: Instant::now(), is_root_key: Err(chain_unavailable()) };
        };
        match info {
            Ok(info) => {
                let is_root_key = info.root_keys.contains(&key);
                if !is_root_key {
                    tracing::error!(%key, "Signroot can no longer sign: this is not a root key");
                }
                KeyCheck { at: asked, is_root_key: Ok(is_root_key) }
            }
            Err(error) => {
                KeyCheck { at: Instant::now(), is_root_key: Err(problem::of_read(error)) }
            }
        }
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
    role.check_root_key(Priority::Follow).await?;
    Signed::new(role.issuer.draft(&asked).map_err(refused)?, &role.key, caller).map(Json)
}

/// The defaults of a root's request.
#[utoipa::path(
    get, path = "/api/forms/root", tag = "signroot",
    responses((status = OK, description = "The defaults", body = Form)),
)]
async fn root_form(State(role): State<Arc<Signroot>>, request: Request) -> Reply<Form> {
    role.admission.admit_read(&request)?;
    role.check_root_key(Priority::Anonymous).await?;
    role.form().map(Json).map_err(refused)
}
