//! The first sight of an API key.

use http::HeaderMap;
use http::header::AUTHORIZATION;

use super::Problem;
use super::clients::Client;
use super::codes::{API_KEYS_OFF, MALFORMED_API_KEY};
use super::decision::GuardState;
use super::head::Head;
use super::sessions::{Kind, Session};
use crate::ApiKey;
use crate::api_key::Audience;
use crate::web::bearer::X_API_KEY;

impl GuardState {
    /// Checks a key as a login is checked, so false ones share the logins' part of the budget of calls.
    pub(super) async fn open_api_key(
        &self,
        head: Head<'_>,
        text: &[u8],
    ) -> Result<Session, Problem> {
        if !self.takes_api_keys {
            let cause =
                format!("this API takes no API keys; log in at POST {}", self.endpoints.login);
            return Err(API_KEYS_OFF.because(cause));
        }
        let key =
            ApiKey::from_ascii(text).map_err(|why| MALFORMED_API_KEY.because(why.to_string()))?;
        let (id, expires_at) = (key.token_id(), key.expires_at().unwrap_or(u64::MAX));
        if self.clock.now() >= expires_at {
            return Err(Kind::ApiKey.expired());
        }
        let server = &self.sessions.issuer;
        let signed_by = |client: &Client| {
            let audience = Audience {
                contract: &server.contract,
                server: server.id,
                holder: &client.owner_id,
            };
            client.key.is_some_and(|public| key.is_signed_by(&public, &audience))
        };
        let (_, holder) = self.prove(head, id, signed_by, || Kind::ApiKey.ended()).await?;
        let session =
            Session { token_id: id, holder, issued_at: 0, expires_at, kind: Kind::ApiKey };
        self.sessions.remember_api_key(text, session);
        Ok(session)
    }
}

/// A key would be as good in the app's logs as in the caller's hands.
pub(super) fn withhold(headers: &mut HeaderMap) {
    for name in [AUTHORIZATION, X_API_KEY] {
        if headers.get_all(&name).iter().any(|value| ApiKey::is_in(value.as_bytes())) {
            headers.remove(name);
        }
    }
}
