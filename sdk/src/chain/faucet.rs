//! Testnet's faucet, which creates funded accounts.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rodit_core::PublicKey;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use super::delivery::BLOCK_TIME;
use super::error::account_argument;
use super::{Endpoint, Error, Network, wording};
use crate::http_client::HttpError;
use crate::retry_after;

const MOST_WORDS: usize = 60;

/// A service that creates a funded account for a public key.
#[derive(Clone, Debug)]
pub struct Faucet(Endpoint);

/// What a faucet's reply is worth.
enum Verdict {
    Refused(String),
    /// The account may exist, and the chain will tell. If it does not, this is why.
    Possible(String),
}

impl Faucet {
    /// The faucet that NEAR's own tools use for `.testnet` accounts.
    pub fn testnet() -> Self {
        Self(Endpoint::known("https://helper.nearprotocol.com/account"))
    }

    /// A faucet that takes the same request at `url`, path included.
    ///
    /// # Errors
    ///
    /// [`Error::Config`] unless it is an `http` or `https` URL.
    pub fn new(url: &str) -> Result<Self, Error> {
        Endpoint::new(url).map(Self)
    }

    /// Has the account `id` created with the full-access key `key`, and returns once `network`
    /// shows it. It is safe to repeat: an account that has this key already is a success.
    ///
    /// # Errors
    ///
    /// [`Error::Faucet`] if the name is taken or the faucet fails, and those of [a
    /// read](super#errors).
    pub async fn create_account(
        &self,
        network: &Network,
        id: &str,
        key: PublicKey,
    ) -> Result<(), Error> {
        let id = account_argument("account_id", id)?;
        if network.access_key(id, key).await?.is_some() {
            return Ok(());
        }
        match network.account(id).await {
            Err(Error::NoAccount(_)) => {}
            Ok(_) => return Err(Error::Faucet(format!("{id} exists already, with other keys"))),
            Err(error) => return Err(error),
        }
        let limits = network.shared.limits;
        let request = json!({"newAccountId": id, "newAccountPublicKey": key}).to_string();
        let reply = self.0.post(&request, limits.outcome_timeout, limits.max_reply_bytes).await;
        let failed = |cause: &str| {
            Error::Faucet(format!("{}: {}", self.0, network.printable(&self.0.redact(cause))))
        };
        let cause = match verdict(reply) {
            Verdict::Refused(cause) => return Err(failed(&(cause + &advice(id)))),
            Verdict::Possible(cause) => cause,
        };
        let deadline = Instant::now() + limits.timeout;
        while network.access_key(id, key).await?.is_none() {
            if Instant::now() >= deadline {
                return Err(failed(&format!(
                    "{cause}, and the chain does not show {id} yet{}",
                    advice(id)
                )));
            }
            sleep(BLOCK_TIME).await;
        }
        Ok(())
    }
}

fn verdict(reply: Result<http::Response<Vec<u8>>, HttpError>) -> Verdict {
    let (http::response::Parts { status, headers, .. }, body) = match reply {
        Ok(reply) => reply.into_parts(),
        Err(HttpError::NotSent(cause)) => return Verdict::Refused(cause),
        Err(error) => return Verdict::Possible(error.to_string()),
    };
    if status.is_server_error() {
        return Verdict::Possible(format!("HTTP {status}{}", reason(&body)));
    }
    if !status.is_success() {
        let wait =
            retry_after::of(&headers).map(|wait| format!("; try again in {} s", wait.as_secs()));
        return Verdict::Refused(format!(
            "HTTP {status}{}{}",
            reason(&body),
            wait.unwrap_or_default()
        ));
    }
    let outcome: Value = serde_json::from_slice(&body).unwrap_or_default();
    if let Some(failure) = outcome["status"].get("Failure") {
        return Verdict::Refused(wording::in_words(failure));
    }
    // The faucet calls a contract, whose transaction succeeds even when the creation fails.
    if outcome["status"]["SuccessValue"] == STANDARD.encode("false") {
        return Verdict::Refused("it answered false; the name may be taken or not allowed".into());
    }
    Verdict::Possible("it reported no failure".to_owned())
}

/// What the body of a refusal says, on one line. A web page says nothing of use.
fn reason(body: &[u8]) -> String {
    let json: Value = serde_json::from_slice(body).unwrap_or_default();
    let said =
        ["/message", "/error/message", "/error"].iter().find_map(|at| json.pointer(at)?.as_str());
    let text = String::from_utf8_lossy(body);
    let words: Vec<_> = said.unwrap_or(&text).split_whitespace().take(MOST_WORDS).collect();
    match words.first() {
        Some(first) if !first.starts_with('<') => format!(": {}", words.join(" ")),
        _ => String::new(),
    }
}

/// Only an account's parent can create it, and the faucet acts as `testnet`.
fn advice(id: &str) -> String {
    match id.strip_suffix(".testnet").filter(|name| name.contains('.')) {
        Some(name) => format!(
            "; it makes only names with one dot, such as {}.testnet",
            name.replace('.', "-")
        ),
        None => String::new(),
    }
}
