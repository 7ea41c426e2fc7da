//! The API behind the gateway, and the connections to it that are kept open.

mod link;
mod socket;
mod tls;

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use http::{HeaderValue, Uri};
use parking_lot::Mutex;
use rodit_config::{ConfigError, GatewaySettings};
use rodit_sdk::web::{Problem, ProblemCode};
use tokio::net::TcpStream;
use tokio_util::either::Either;

pub(crate) use self::link::{Link, Upgraded};
use self::tls::Tls;

pub(crate) const UPSTREAM_UNREACHABLE: ProblemCode = ProblemCode::new(502, "UPSTREAM_UNREACHABLE");
pub(crate) const UPSTREAM_FAILED: ProblemCode = ProblemCode::new(502, "UPSTREAM_FAILED");
pub(crate) const UPSTREAM_TIMEOUT: ProblemCode = ProblemCode::new(504, "UPSTREAM_TIMEOUT");

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// An idle link is closed after one or two of these. That is before the 2 s of Gunicorn, the
/// quickest of the common servers, so a request is never sent just as the API closes its link.
const IDLE_INTERVAL: Duration = Duration::from_millis(900);

pub(crate) struct Upstream {
    /// The scheme, host and port.
    pub(crate) origin: String,
    /// The value of `Host`.
    pub(crate) authority: HeaderValue,
    host: String,
    port: u16,
    tls: Option<Tls>,
    connect_timeout: Duration,
    idle: Mutex<IdleLinks>,
}

#[derive(Default)]
#[expect(clippy::vec_box, reason = "a link is large, and each request moves it several times")]
struct IdleLinks {
    recent: Vec<Box<Link>>,
    older: Vec<Box<Link>>,
}

impl Upstream {
    pub(crate) fn new(url: &Uri, settings: &GatewaySettings) -> Result<Self, ConfigError> {
        let invalid = || ConfigError::new("gateway.upstream", "it names no host");
        let (scheme, authority) = url.scheme_str().zip(url.authority()).ok_or_else(invalid)?;
        let host = authority.host().trim_matches(['[', ']']).to_owned();
        let (tls, usual_port) = match scheme {
            "https" => (Some(Tls::new(&host, settings.upstream_ca.as_deref())?), 443),
            _ => (None, 80),
        };
        Ok(Self {
            origin: format!("{scheme}://{authority}"),
            authority: authority.as_str().parse().map_err(|_| invalid())?,
            host,
            port: authority.port_u16().unwrap_or(usual_port),
            tls,
            connect_timeout: settings.timeout.min(CONNECT_TIMEOUT),
            idle: Mutex::default(),
        })
    }

    /// Whether its name alone shows that a connection to the API would reach `listener`.
    pub(crate) fn is_at(&self, listener: SocketAddr) -> bool {
        let host = if self.host == "localhost" { "127.0.0.1" } else { &self.host };
        let reaches =
            |ip: IpAddr| ip == listener.ip() || ip.is_loopback() && listener.ip().is_unspecified();
        self.port == listener.port() && host.parse().is_ok_and(reaches)
    }

    /// The link that was used last, which lets the links that are not needed grow old.
    pub(crate) fn take_idle(&self) -> Option<Box<Link>> {
        let mut idle = self.idle.lock();
        idle.recent.pop().or_else(|| idle.older.pop())
    }

    pub(crate) fn keep_if_reusable(&self, mut link: Box<Link>) {
        if link.is_reusable() {
            self.idle.lock().recent.push(link);
        }
    }

    pub(crate) async fn close_idle_links(self: Arc<Self>) {
        loop {
            tokio::time::sleep(IDLE_INTERVAL).await;
            let mut idle = self.idle.lock();
            let recent = std::mem::take(&mut idle.recent);
            let oldest = std::mem::replace(&mut idle.older, recent);
            // Requests need not wait while the sockets close.
            drop(idle);
            drop(oldest);
        }
    }

    /// The cause of a failure goes only to the log, because it may describe the private network.
    pub(crate) async fn connect(&self) -> Result<Box<Link>, Problem> {
        let (error, problem) = match tokio::time::timeout(self.connect_timeout, self.open()).await {
            Ok(Ok(link)) => return Ok(Box::new(link)),
            Ok(Err(error)) => (error, UPSTREAM_UNREACHABLE),
            Err(elapsed) => (elapsed.into(), UPSTREAM_TIMEOUT),
        };
        tracing::warn!(upstream = self.origin, %error, "the API could not be reached");
        Err(problem.because("the API could not be reached, so the request was not counted"))
    }

    async fn open(&self) -> std::io::Result<Link> {
        let stream = TcpStream::connect((self.host.as_str(), self.port)).await?;
        stream.set_nodelay(true)?;
        let stream = match &self.tls {
            Some(tls) => Either::Right(Box::new(tls.connect(stream).await?)),
            None => Either::Left(stream),
        };
        Link::new(stream).await.map_err(std::io::Error::other)
    }
}
