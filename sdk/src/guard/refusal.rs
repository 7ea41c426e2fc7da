//! The answer to a request that the guard refuses.

use axum::response::{IntoResponse, Response};
use http::HeaderValue;
use http::header::WWW_AUTHENTICATE;
use rodit_core::excerpt;

use super::Problem;
use super::credential::Credential;
use super::decision::GuardState;
use super::endpoints::RESOURCE_DOCUMENT;
use super::head::Head;
use crate::login::message;

impl GuardState {
    /// Logs the refusal, and returns its response.
    pub(super) fn refuse(&self, head: Head<'_>, problem: Problem) -> Response {
        let credential = self.credential(head.headers);
        let session = credential.and_then(|credential| self.sessions.known(credential));
        let token = session.map(|session| tracing::field::display(session.token_id));
        let (path, code, detail) = (excerpt(head.uri.path()), problem.code(), problem.detail());
        if problem.status() == 500 {
            tracing::error!(token, %path, code, detail, "request refused");
        } else {
            tracing::info!(token, %path, code, detail, "request refused");
        }
        let mut response = match credential {
            Some(Credential::ApiKey(_)) => problem.with_error_member().into_response(),
            _ => problem.into_response(),
        };
        let headers = response.headers_mut();
        if let Some(first_line) = headers.get_mut(WWW_AUTHENTICATE) {
            // Clients compare the first line exactly, so all else goes in a second.
            *first_line = HeaderValue::from_static(message::REALM);
            if let Some(second_line) = self.oauth_challenge(head, credential.is_some()) {
                headers.append(WWW_AUTHENTICATE, second_line);
            }
        }
        response
    }

    /// RFC 6750 gives no `error` to a request that had no credentials.
    fn oauth_challenge(&self, head: Head<'_>, had_credential: bool) -> Option<HeaderValue> {
        let error = had_credential.then(|| r#"error="invalid_token""#.to_owned());
        let path = resource_path(head.uri.path());
        let document = (self.origins.of(head))
            .map(|origin| format!(r#"resource_metadata="{origin}{RESOURCE_DOCUMENT}{path}""#));
        let parameters = error.into_iter().chain(document).reduce(|all, next| all + ", " + &next);
        format!("Bearer {}", parameters?).try_into().ok()
    }
}

/// RFC 9728 has a client refuse a document whose resource is not the URL that it called. A path that
/// would not stay text in a header, or would make it too long for a proxy, gets the whole API's.
fn resource_path(path: &str) -> &str {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~%:@+".contains(&byte);
    let is_fit =
        (2..=512).contains(&path.len()) && path.starts_with('/') && path.bytes().all(is_plain);
    if is_fit { path } else { "" }
}
