//! The API behind the gateway, and the connections to it that are kept open.

mod exchange;
mod link;
mod reply;
mod tls;
mod upload;

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

use axum::body::Bytes;
use http::Uri;
use parking_lot::Mutex;
use rodit_config::{ConfigError, GatewaySettings};
use rodit_sdk::web::{Problem, ProblemCode};
use tokio::net::TcpStream;

pub(crate) use self::link::Link;
pub(crate) use self::reply::Head;
use self::tls::Tls;
pub(crate) use self::upload::Upload;

const UPSTREAM_UNREACHABLE: ProblemCode = ProblemCode::new(502, "UPSTREAM_UNREACHABLE");
pub(crate) const UPSTREAM_FAILED: ProblemCode = ProblemCode::new(502, "UPSTREAM_FAILED");
pub(crate) const UPSTREAM_TIMEOUT: ProblemCode = ProblemCode::new(504, "UPSTREAM_TIMEOUT");

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// An idle link is closed after one or two of these. That is before the 2 s of Gunicorn, the
/// quickest of the common servers, so a request is never sent just as the API closes its link.
const IDLE_INTERVAL: Duration = Duration::from_millis(900);

pub(crate) struct Upstream {
    /// For the log.
    pub(crate) name: String,
    host: String,
    port: u16,
    socket: Option<PathBuf>,
    tls: Option<Tls>,
    connect_timeout: Duration,
    idle: Mutex<IdleLinks>,
}

#[derive(Default)]
struct IdleLinks {
    recent: Vec<Link>,
    older: Vec<Link>,
}

impl Upstream {
    pub(crate) fn new(url: &Uri, settings: &GatewaySettings) -> Result<Self, ConfigError> {
        let host = url.host().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        let (tls, usual_port) = match url.scheme_str() {
            Some("https") => (Some(Tls::new(&host, settings.upstream_ca.as_deref())?), 443),
            _ => (None, 80),
        };
        let (port, socket) =
            (url.port_u16().unwrap_or(usual_port), settings.upstream_socket.clone());
        Ok(Self {
            // A base path may be a secret.
            name: socket
                .as_ref()
                .map_or(format!("{host}:{port}"), |path| path.display().to_string()),
            host,
            port,
            socket,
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
        self.socket.is_none() && self.port == listener.port() && host.parse().is_ok_and(reaches)
    }

    /// The link that was used last, which lets the links that are not needed grow old.
    fn take_idle(&self, context: &mut Context<'_>) -> Option<Link> {
        loop {
            let mut idle = self.idle.lock();
            let mut link = idle.recent.pop().or_else(|| idle.older.pop())?;
            drop(idle);
            if link.is_quiet(context) {
                return Some(link);
            }
        }
    }

    /// Keeps a link whose exchange is complete, unless the API has sent more than its reply.
    pub(crate) fn keep(&self, link: Link) {
        if link.unread.is_empty() {
            self.idle.lock().recent.push(Link { unread: Bytes::new(), ..link });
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
    async fn connect(&self) -> Result<Link, Problem> {
        let (error, problem) = match tokio::time::timeout(self.connect_timeout, self.open()).await {
            Ok(Ok(link)) => return Ok(link),
            Ok(Err(error)) => (error, UPSTREAM_UNREACHABLE),
            Err(elapsed) => (elapsed.into(), UPSTREAM_TIMEOUT),
        };
        tracing::warn!(upstream = self.name, %error, "the API could not be reached");
        Err(problem.because("the API could not be reached"))
    }

    async fn open(&self) -> io::Result<Link> {
        if let Some(path) = &self.socket {
            return open_socket(path).await;
        }
        let stream = TcpStream::connect((self.host.as_str(), self.port)).await?;
        stream.set_nodelay(true)?;
        match &self.tls {
            Some(tls) => Box::pin(tls.connect(stream)).await.map(Link::new),
            None => Ok(Link::new(stream)),
        }
    }
}

/// Unlike a port, a socket whose queue is full refuses at once.
#[cfg(unix)]
async fn open_socket(path: &Path) -> io::Result<Link> {
    loop {
        match tokio::net::UnixStream::connect(path).await {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
            opened => return opened.map(Link::new),
        }
    }
}

#[cfg(not(unix))]
async fn open_socket(_: &Path) -> io::Result<Link> {
    Err(io::Error::other("this system has no Unix sockets; give the API a port"))
}
