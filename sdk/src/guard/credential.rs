//! What a request presents as its proof.

use http::HeaderMap;

use crate::web::bearer::{X_API_KEY, api_key_text, bearer, only};

#[derive(Clone, Copy)]
pub(super) enum Credential<'a> {
    Jwt(&'a [u8]),
    /// Or what was meant for one, and may have lost its start.
    ApiKey(&'a [u8]),
}

impl<'a> Credential<'a> {
    /// Beside a JWT, `X-Api-Key` is left to the API, which may have keys of its own.
    pub(super) fn of(headers: &'a HeaderMap, takes_api_keys: bool) -> Option<Self> {
        let bearer = bearer(headers);
        // Every JWT starts so, which is `{"` in base64.
        if let Some(jwt) = bearer.filter(|text| text.starts_with(b"eyJ")) {
            return Some(Self::Jwt(jwt));
        }
        let other = || bearer.or_else(|| only(headers, &X_API_KEY)).filter(|_| takes_api_keys);
        let key = api_key_text(headers).or_else(|| other().filter(|text| !text.contains(&b'.')));
        key.map(Self::ApiKey).or(bearer.map(Self::Jwt))
    }
}
