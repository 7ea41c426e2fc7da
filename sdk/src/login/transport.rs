//! HTTP to one API, and to nowhere else.

use std::time::Duration;

use http::header::AUTHORIZATION;
use http::{HeaderValue, Request, Response};

use super::{Error, Session, message};
use crate::http_client::{HttpClient, HttpError};

pub(super) struct Transport {
    http: HttpClient,
    timeout: Duration,
}

impl Transport {
    pub(super) fn new(base: &str, timeout: Duration) -> Result<Self, Error> {
        let base = message::parse_base(base)
            .map_err(|cause| Error::Invalid(format!("the API's URL is wrong: {cause}")))?;
        Ok(Self { http: HttpClient::new(base.as_str()).map_err(failed)?, timeout })
    }

    pub(super) fn origin(&self) -> String {
        self.http.url.origin().ascii_serialization()
    }

    /// Sends `request`, and reads a reply of at most `limit` bytes.
    pub(super) async fn send(
        &self,
        request: &Request<Vec<u8>>,
        session: Option<&Session>,
        limit: usize,
    ) -> Result<Response<Vec<u8>>, Error> {
        let mut request = request.clone();
        if let Some(session) = session {
            let mut bearer = HeaderValue::try_from(["Bearer ", session.jwt()].concat())
                .expect("a verified JWT is base64url");
            bearer.set_sensitive(true);
            request.headers_mut().insert(AUTHORIZATION, bearer);
        }
        self.http.send(request, self.timeout, limit).await.map_err(failed)
    }
}

fn failed(error: HttpError) -> Error {
    Error::Transport(match error {
        HttpError::TooLarge(limit) => format!("the reply is longer than {limit} bytes"),
        _ => error.to_string(),
    })
}
