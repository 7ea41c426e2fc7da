//! HTTP to one API, and to nowhere else.

use std::error::Error as _;
use std::time::Duration;

use http::header::AUTHORIZATION;
use http::{HeaderValue, Request, Response, Uri};
use url::{Host, Url};

use super::{Error, Session, message};

pub(super) struct Transport {
    http: reqwest::Client,
    base: Url,
}

impl Transport {
    pub(super) fn new(base: &str, timeout: Duration) -> Result<Self, Error> {
        let base = message::parse_base(base)
            .map_err(|cause| Error::Invalid(format!("the API's URL is wrong: {cause}")))?;
        // A redirect could carry the JWT or a signed login to another host or path.
        let mut http = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
        let is_loopback = match base.host() {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            host => host == Some(Host::Domain("localhost")),
        };
        if is_loopback {
            http = http.no_proxy();
        }
        Ok(Self { http: http.timeout(timeout).build().map_err(failed)?, base })
    }

    pub(super) fn origin(&self) -> String {
        self.base.origin().ascii_serialization()
    }

    /// The URL of `target`, which may name a path and a query but no host.
    pub(super) fn url(&self, target: &Uri) -> Result<Url, Error> {
        if target.authority().is_some() || !target.path().starts_with('/') {
            let form = "a request's target must be a path that starts with /, with no host";
            return Err(Error::Invalid(form.to_owned()));
        }
        let mut url = self.base.clone();
        url.set_path(&[self.base.path().trim_end_matches('/'), target.path()].concat());
        url.set_query(target.query());
        Ok(url)
    }

    /// Sends `request`, and reads a reply of at most `limit` bytes.
    pub(super) async fn send(
        &self,
        request: &Request<Vec<u8>>,
        session: Option<&Session>,
        limit: usize,
    ) -> Result<Response<Vec<u8>>, Error> {
        let mut outgoing =
            reqwest::Request::new(request.method().clone(), self.url(request.uri())?);
        *outgoing.headers_mut() = request.headers().clone();
        if let Some(session) = session {
            let mut bearer = HeaderValue::try_from(["Bearer ", session.jwt()].concat())
                .expect("a verified JWT is base64url");
            bearer.set_sensitive(true);
            outgoing.headers_mut().insert(AUTHORIZATION, bearer);
        }
        if !request.body().is_empty() || !request.method().is_safe() {
            *outgoing.body_mut() = Some(request.body().clone().into());
        }
        let mut incoming = self.http.execute(outgoing).await.map_err(failed)?;
        let mut response = Response::new(Vec::new());
        *response.status_mut() = incoming.status();
        *response.version_mut() = incoming.version();
        *response.headers_mut() = incoming.headers().clone();
        while let Some(chunk) = incoming.chunk().await.map_err(failed)? {
            if response.body().len() + chunk.len() > limit {
                return Err(Error::Transport(format!("the reply is longer than {limit} bytes")));
            }
            response.body_mut().extend_from_slice(&chunk);
        }
        Ok(response)
    }
}

/// The error with its causes, and without the URL, whose query may hold a secret.
fn failed(error: reqwest::Error) -> Error {
    let error = error.without_url();
    let causes = std::iter::successors(error.source(), |cause| (*cause).source());
    Error::Transport(causes.fold(error.to_string(), |text, cause| format!("{text}: {cause}")))
}
