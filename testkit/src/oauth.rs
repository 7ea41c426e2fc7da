//! The OAuth login, as a stock library makes it.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rodit_sdk::login::http::Request;
use serde_json::{Value, json};

use crate::api::{Answer, Api, ORIGIN};
use crate::ledger::{Holder, Ledger};
use crate::provider::new_id;

pub const TOKEN: &str = "/api/rodit/token";
pub const GRANT: &str = "grant_type=client_credentials&client_assertion_type=\
                     urn%3Aietf%3Aparams%3Aoauth%3Aclient-assertion-type%3Ajwt-bearer";
pub const ACCEPTED: &str = "200";
pub const REPLAYED: &str = "401 invalid_client LOGIN_REPLAYED";
pub const SKEW: &str = "401 invalid_client CLOCK_SKEW";

/// A signed assertion. `changes` replaces its claims, or `alg` and `crit` in its header, and a null
/// removes one.
pub fn assertion(ledger: &Ledger, holder: &Holder, changes: Value) -> String {
    let mut header = json!({"alg": "EdDSA"});
    let mut claims = json!({
        "iss": holder.id, "sub": holder.id, "aud": ORIGIN, "jti": new_id(),
        "iat": ledger.now(), "exp": ledger.now() + 3600,
    });
    for (name, value) in changes.as_object().unwrap() {
        let part = if matches!(name.as_str(), "alg" | "crit") { &mut header } else { &mut claims };
        part[name] = value.clone();
        part.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    }
    let signed = [header, claims].map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    format!("{signed}.{}", holder.key.sign_local(signed.as_bytes()))
}

pub async fn post(api: &Api, path: &str, assertion: &str) -> Answer {
    api.send(Request::post(path), format!("{GRANT}&client_assertion={assertion}")).await
}

/// `200`, or the status, OAuth's error and the guard's code.
pub fn outcome(answer: &Answer) -> String {
    let (status, body) = (answer.0.status().as_u16().to_string(), answer.json());
    let words = ["error", "code"].into_iter().filter_map(|name| body[name].as_str());
    words.fold(status, |all, word| all + " " + word)
}

pub async fn present(api: &Api, assertion: &str) -> String {
    outcome(&post(api, TOKEN, assertion).await)
}
