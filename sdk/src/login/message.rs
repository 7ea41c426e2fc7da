//! The login request, its signed bytes and its reply.

use rodit_core::TokenId;
use serde::{Deserialize, Serialize};
use url::Url;

pub(crate) const PATH: &str = "/api/login";
/// Where the login is in an app that has its own at the usual path.
pub(crate) const OTHER_PATH: &str = "/api/rodit/login";
/// Marks a 401 as the guard's own, so that a client never repeats a request that a handler saw.
pub(crate) const REALM: &str = r#"Bearer realm="rodit""#;

/// The body of `POST /api/login`.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Login {
    pub(crate) contract: String,
    pub(crate) server_id: TokenId,
    pub(crate) token_id: TokenId,
    /// Where the client believes it is sending this, so that a relay shows.
    pub(crate) origin: String,
    pub(crate) time: u64,
    pub(crate) nonce: String,
    #[serde(default)]
    pub(crate) challenge: String,
    pub(crate) signature: String,
}

impl Login {
    /// The bytes that `signature` covers. They are unambiguous if [`Self::fault`] returns `None`.
    pub(crate) fn signed_bytes(&self) -> Vec<u8> {
        let Self { contract, server_id, token_id, origin, time, nonce, challenge, .. } = self;
        format!(
            "rodit-login-v1:{contract}\n{server_id}\n{token_id}\n{origin}\n{time}\n{nonce}\n{challenge}"
        )
        .into_bytes()
    }

    pub(crate) fn fault(&self) -> Option<&'static str> {
        let is_word = |text: &str, least| {
            (least..=64).contains(&text.len())
                && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        if rodit_core::check_account(&self.contract).is_err() {
            Some("contract must be a NEAR account id")
        } else if self.origin.len() > 300 || !self.origin.bytes().all(|b| b.is_ascii_graphic()) {
            Some("origin must be at most 300 visible ASCII characters")
        } else if !is_word(&self.nonce, 22) {
            Some("nonce must be 22 to 64 letters, digits, - or _")
        } else if !is_word(&self.challenge, 0) {
            Some("challenge must be at most 64 letters, digits, - or _")
        } else {
            None
        }
    }
}

/// The body of a successful login's reply.
#[derive(Serialize, Deserialize)]
pub(crate) struct Reply {
    pub(crate) jwt: String,
}

/// An API's address. Its text is never repeated in an error, since it may hold a password.
pub(crate) fn parse_base(text: &str) -> Result<Url, &'static str> {
    let plain = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && (url.username(), url.password(), url.query(), url.fragment())
                == ("", None, None, None)
    };
    (Url::parse(text).ok().filter(plain))
        .ok_or("it must be an absolute http(s) URL with no user, query or fragment")
}

/// 128 random bits, in the form of a nonce or a challenge.
pub(crate) fn random_word() -> Result<String, getrandom::Error> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map(|()| hex::encode(bytes))
}
