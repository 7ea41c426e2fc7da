//! A backend whose customers pay by card, and have no NEAR account. It has no database: the chain
//! holds what each customer may do. Its payment provider is a plain POST with a shared secret.

use std::net::SocketAddr;

use anyhow::{Context, bail};
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header::AUTHORIZATION};
use axum::routing::{get, post};
use axum::{Json, Router};
use rodit_sdk::chain::{Account, Contract, Entitlement, Error, Provisioner};
use rodit_sdk::guard::{Caller, Guard};
use rodit_sdk::{
    Amount, ClientIssuer, Date, KeyFile, Limit, MintOrder, ParentToken, Plan, PublicKey, Quota,
};
use serde::Deserialize;
use serde_json::{Value, json};
use subtle::ConstantTimeEq;
use tokio::net::TcpListener;

const TRIAL_DAYS: u32 = 14;

#[derive(Clone)]
struct Backend {
    contract: Contract,
    /// It pays for storage, and holds every customer's token.
    account: Account,
    provisioner: Provisioner,
    webhook_secret: String,
}

/// The plans have no price in NEAR, since they are paid for by card.
fn plans() -> [Plan; 3] {
    // A window of 31 days holds any calendar month.
    let monthly =
        |requests| Quota::new(Limit::from_stored(requests), Limit::from_stored(31 * 86_400));
    [
        Plan::new("Trial", Amount::ZERO, 31, monthly(100)).trial(true),
        Plan::new("Starter", Amount::ZERO, 31, monthly(10_000)),
        Plan::new("Pro", Amount::ZERO, 31, monthly(1_000_000)),
    ]
}

fn app(backend: Backend, guard: &Guard) -> Router {
    let api = Router::new().route("/forecast", get(forecast));
    guard
        .protect(api)
        .route("/sign-up", post(sign_up))
        .route("/payments", post(payment))
        .with_state(backend)
}

/// The backend's account holds every token, so the subject is what tells customers apart.
async fn forecast(caller: Caller) -> Json<Value> {
    Json(json!({"customer": caller.subject(), "forecast": "rain"}))
}

/// A customer is named after their first key, which makes a sign-up safe to repeat. Use an id of your
/// own, but no name or email address: this is public on the chain.
fn subject(customer: PublicKey) -> String {
    format!("https://app.example/customers/{customer}")
}

#[derive(Deserialize)]
struct SignUp {
    public_key: PublicKey,
}

/// Each new customer costs about 0.01 NEAR, so put your own checks in front of this.
async fn sign_up(State(backend): State<Backend>, Json(form): Json<SignUp>) -> Reply {
    let customer = form.public_key;
    let last_day = Date::from_unix(backend.contract.network().now()).plus_days(TRIAL_DAYS - 1);
    let trial = Entitlement::new(subject(customer), "Trial", last_day).public_key(customer);
    let token = backend.provisioner.provision(&trial).await.map_err(failure)?.token;
    Ok(Json(json!({"customer": customer, "token_id": token.token_id})))
}

/// Each event says what is now true, so it may come twice or late.
#[derive(Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
enum Payment {
    Paid { customer: PublicKey, plan: String, through: String },
    // This ends the token for good, as after a refund. A customer who only stops paying needs no event.
    Cancelled { customer: PublicKey },
}

async fn payment(
    State(backend): State<Backend>,
    headers: HeaderMap,
    Json(event): Json<Payment>,
) -> Reply {
    let Backend { contract, account, provisioner, webhook_secret } = &backend;
    let given = headers.get(AUTHORIZATION).map(|value| value.as_bytes()).unwrap_or_default();
    if !bool::from(given.ct_eq(format!("Bearer {webhook_secret}").as_bytes())) {
        return Err((StatusCode::UNAUTHORIZED, "the webhook's secret is wrong".to_owned()));
    }
    match event {
        Payment::Paid { customer, plan, through } => {
            let paid =
                Entitlement::new(subject(customer), plan, through).may_narrow_on_renewal(true);
            let token = provisioner.provision(&paid).await.map_err(failure)?.token;
            Ok(Json(json!({"through": token.metadata.not_after})))
        }
        Payment::Cancelled { customer } => {
            let token_id = provisioner.token_id(&subject(customer));
            contract.ensure_revoked(account, token_id).await.map_err(failure)?;
            Ok(Json(json!({"revoked": token_id})))
        }
    }
}

type Reply = Result<Json<Value>, (StatusCode, String)>;

/// A refusal needs a person. After any other error, the same request can be sent again.
fn failure(error: Error) -> (StatusCode, String) {
    eprintln!("{error}");
    match error {
        Error::Refused(why) => (StatusCode::UNPROCESSABLE_ENTITY, why.to_string()),
        _ => (StatusCode::SERVICE_UNAVAILABLE, "try again".to_owned()),
    }
}

/// Run it in a folder in which `rodit issue server --mint` has run.
#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let [network, account_id, account_key] = &Vec::from_iter(std::env::args().skip(1))[..] else {
        bail!("usage: billing NETWORK ACCOUNT ACCOUNT_KEY_FILE");
    };
    let webhook_secret = std::env::var("WEBHOOK_SECRET").ok().filter(|it| it.len() >= 16);
    let webhook_secret = webhook_secret.context("set WEBHOOK_SECRET to 16 characters or more")?;
    let server = std::fs::read("orders/server.json").context("cannot read orders/server.json")?;
    let server = ParentToken::from_order(&MintOrder::from_json(&server)?)?;
    let server_key = || KeyFile::read("keys/server.json").map(|file| file.key);

    let contract = Contract::new(network.parse()?, server.contract());
    let account =
        Account::new(contract.network().clone(), account_id, KeyFile::read(account_key)?.key);
    let guard = Guard::builder(contract.clone(), server.token_id(), server_key()?);
    let guard = guard.origin("http://127.0.0.1:3000").build().await?;
    let issuer = ClientIssuer::new(server)?.plans(plans()).narrowing(true);
    let provisioner = Provisioner::new(contract.clone(), issuer, server_key()?, account.clone());

    let app = app(Backend { contract, account, provisioner, webhook_secret }, &guard);
    let listener = TcpListener::bind("127.0.0.1:3000").await?;
    Ok(axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>()).await?)
}

#[cfg(test)]
mod tests;
