//! Calling a protected API.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use http::header::WWW_AUTHENTICATE;
use http::{Request, Response, StatusCode};
use rodit_core::{TokenId, excerpt};
use tokio::sync::Mutex;

use super::handshake::Credentials;
use super::transport::Transport;
use super::{ChainSource, Error, Session, message};
use crate::chain::AnySource;
use crate::clock::Clock;
use crate::{AnySigner, Signer};

const MAX_BODY_BYTES: usize = 64 * 1024 * 1024;
/// The wait after a failed renewal, while the present session still serves.
const RENEW_AGAIN_SECONDS: u64 = 5;

/// Calls one API with one token. It logs in when first used, renews before the session expires,
/// and follows no redirect. Clones share the session. The [module](super) shows it in use.
#[derive(Clone)]
pub struct Client(Arc<Shared>);

struct Shared {
    credentials: Credentials,
    api: Transport,
    /// Locked through a login, so that concurrent calls share one.
    session: Mutex<Option<TimedSession>>,
}

/// A session, timed by this machine's clock so that a difference from the server's does not matter.
struct TimedSession {
    session: Session,
    renew_at: u64,
    ends_at: u64,
}

/// Settings of a [`Client`].
#[must_use]
pub struct ClientBuilder {
    credentials: Credentials,
    base_url: String,
    timeout: Duration,
}

impl ClientBuilder {
    /// How long each HTTP request may take. Default: 30 s.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Reads Unix seconds from `clock` in place of [the network's](crate::chain::NetworkBuilder::clock).
    pub fn clock(mut self, clock: impl Fn() -> u64 + Send + Sync + 'static) -> Self {
        self.credentials.clock = Clock::new(clock);
        self
    }

    /// Checks the settings. Nothing is sent yet.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the API's URL is wrong.
    pub fn build(self) -> Result<Client, Error> {
        let api = Transport::new(&self.base_url, self.timeout)?;
        Ok(Client(Arc::new(Shared {
            credentials: self.credentials,
            api,
            session: Mutex::default(),
        })))
    }
}

impl Client {
    /// A client that logs in as `token_id`, with that token's `key`, at `base_url` + `/api/login`.
    pub fn builder(
        contract: impl ChainSource,
        token_id: TokenId,
        key: impl Signer + 'static,
        base_url: impl Into<String>,
    ) -> ClientBuilder {
        let (source, signer) = (AnySource::new(contract), AnySigner::new(key));
        let credentials = Credentials { clock: source.clock(), source, token_id, signer };
        ClientBuilder { credentials, base_url: base_url.into(), timeout: Duration::from_secs(30) }
    }

    /// [`Self::send`] for a `GET` of `path`, which may have a query.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the target is no path, [`Error::Transport`] if there is no whole
    /// reply, and those of [`Self::session`].
    pub async fn get(&self, path: &str) -> Result<Response<Vec<u8>>, Error> {
        let invalid = |cause| Error::Invalid(format!("the path is {}: {cause}", excerpt(path)));
        self.send(Request::get(path).body(Vec::new()).map_err(invalid)?).await
    }

    /// Sends `request`, whose URI is a path and query under the base URL, and returns the response
    /// whatever its status. If the guard refuses the session, this logs in and sends it once more.
    /// A body over 64 MiB is an error: to stream, use [`Self::session`] with your own HTTP client.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the target is no path, [`Error::Transport`] if there is no whole
    /// reply, and those of [`Self::session`].
    pub async fn send(&self, request: Request<Vec<u8>>) -> Result<Response<Vec<u8>>, Error> {
        let api = &self.0.api;
        let target = request.uri();
        if target.authority().is_some() || !target.path().starts_with('/') {
            let form = "a request's target must be a path that starts with /, with no host";
            return Err(Error::Invalid(form.to_owned()));
        }
        let session = self.session().await?;
        let response = api.send(&request, Some(&session), MAX_BODY_BYTES).await?;
        let by_guard =
            response.headers().get(WWW_AUTHENTICATE).is_some_and(|v| v == message::REALM);
        if response.status() != StatusCode::UNAUTHORIZED || !by_guard {
            return Ok(response);
        }
        let session = self.session_other_than(Some(&session)).await?;
        api.send(&request, Some(&session), MAX_BODY_BYTES).await
    }

    /// The present session, after a login if there is none or nine tenths of it have passed.
    ///
    /// # Errors
    ///
    /// [`Error::Token`] or [`Error::Refused`] if the token may not log in, and [`Error::Impostor`]
    /// if the host is not its server. The others say what could not be reached.
    pub async fn session(&self) -> Result<Session, Error> {
        self.session_other_than(None).await
    }

    async fn session_other_than(&self, refused: Option<&Session>) -> Result<Session, Error> {
        let Shared { credentials, api, session } = &*self.0;
        let mut current = session.lock().await;
        let now = credentials.clock.now();
        match &mut *current {
            Some(current) if refused == Some(&current.session) => {
                (current.renew_at, current.ends_at) = (0, 0)
            }
            Some(current) if now < current.renew_at => return Ok(current.session.clone()),
            _ => {}
        }
        let earlier = current.as_ref().map(|current| &current.session);
        match credentials.log_in(api, earlier).await {
            Ok(session) => {
                let ends_at = now.saturating_add(session.lifetime());
                let renew_at = ends_at - session.lifetime() / 10;
                *current = Some(TimedSession { session: session.clone(), renew_at, ends_at });
                Ok(session)
            }
            Err(error) => {
                let now = credentials.clock.now();
                let Some(current) = current.as_mut().filter(|current| now < current.ends_at) else {
                    return Err(error);
                };
                tracing::warn!(%error, "the session was not renewed, and serves until it expires");
                current.renew_at = current.ends_at.min(now + RENEW_AGAIN_SECONDS);
                Ok(current.session.clone())
            }
        }
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Client").field("token_id", &self.0.credentials.token_id))
            .field("origin", &self.0.api.origin())
            .finish_non_exhaustive()
    }
}
