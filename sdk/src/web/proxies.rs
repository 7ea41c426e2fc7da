//! Finding the caller's address behind proxies.

use std::net::{IpAddr, SocketAddr};

use axum::extract::connect_info::{ConnectInfo, MockConnectInfo};
use http::header::FORWARDED;
use http::{Extensions, HeaderMap, HeaderName};
use rodit_core::Networks;

use super::{Problem, ProblemCode};

const ADDRESS_UNKNOWN: ProblemCode = ProblemCode::new(403, "ADDRESS_UNKNOWN");
const NO_PEER_ADDRESS: ProblemCode = ProblemCode::new(500, "NO_PEER_ADDRESS");

/// The proxies that are trusted to name a caller's address, and the one header that they set.
///
/// ```
/// let proxies = rodit_sdk::web::Proxies::new("10.0.0.0/8".parse()?).header("forwarded".parse()?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Proxies {
    pub(crate) trusted: Option<Networks>,
    header: HeaderName,
}

impl Default for Proxies {
    fn default() -> Self {
        Self::none()
    }
}

impl Proxies {
    /// No proxy: the caller is the peer, whatever its headers say.
    pub fn none() -> Self {
        Self { trusted: None, header: HeaderName::from_static("x-forwarded-for") }
    }

    /// Proxies at these addresses, which append to `X-Forwarded-For`.
    pub fn new(trusted: Networks) -> Self {
        Self { trusted: Some(trusted), ..Self::none() }
    }

    /// Reads another header: `Forwarded` (RFC 7239), or any that lists addresses.
    pub fn header(self, header: HeaderName) -> Self {
        Self { header, ..self }
    }

    /// The nearest address that is not a trusted proxy, with IPv4-mapped addresses as IPv4.
    ///
    /// The peer comes from axum's `ConnectInfo<SocketAddr>`.
    ///
    /// # Errors
    ///
    /// If that is missing, or if a trusted proxy names something other than an address.
    pub fn caller(&self, headers: &HeaderMap, extensions: &Extensions) -> Result<IpAddr, Problem> {
        self.trace(headers, peer(extensions)).map(|(caller, _)| caller)
    }

    /// [`Self::caller`], and whether the peer is a trusted proxy.
    pub(crate) fn trace(
        &self,
        headers: &HeaderMap,
        peer: Option<IpAddr>,
    ) -> Result<(IpAddr, bool), Problem> {
        let mut caller = peer.ok_or_else(no_peer)?.to_canonical();
        if !self.trusts(caller) {
            return Ok((caller, false));
        }
        // From the right, since the caller wrote whatever lies left of the first untrusted hop.
        let lines = headers.get_all(&self.header).iter().rev();
        for hop in lines.flat_map(|line| rsplit_unquoted(line.as_bytes(), b',')) {
            let node = if self.header == FORWARDED { forwarded_for(hop) } else { Some(hop) };
            caller = node.and_then(address).ok_or_else(|| {
                ADDRESS_UNKNOWN.because(format!("the proxy's {} holds no address", self.header))
            })?;
            if !self.trusts(caller) {
                break;
            }
        }
        Ok((caller, true))
    }

    fn trusts(&self, address: IpAddr) -> bool {
        self.trusted.as_ref().is_some_and(|trusted| trusted.contains(address))
    }
}

/// The address at the other end of the connection, if axum was asked to record it.
pub(crate) fn peer(extensions: &Extensions) -> Option<IpAddr> {
    let real = extensions.get::<ConnectInfo<SocketAddr>>().map(|info| info.0);
    let mocked = || extensions.get::<MockConnectInfo<SocketAddr>>().map(|info| info.0);
    real.or_else(mocked).map(|peer| peer.ip())
}

fn no_peer() -> Problem {
    NO_PEER_ADDRESS.because(
        "the server does not know the caller's address: \
         serve the router with into_make_service_with_connect_info::<SocketAddr>()",
    )
}

/// A proxy may quote the caller's own text, such as its `Host`, and that may hold a separator.
fn rsplit_unquoted(text: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let mut quoted = false;
    let parts = text.rsplit(move |byte| {
        quoted ^= *byte == b'"';
        *byte == separator && !quoted
    });
    parts.map(<[u8]>::trim_ascii)
}

/// The only `for` of one element. An escape would upset the count of quotes, so it is refused.
fn forwarded_for(element: &[u8]) -> Option<&[u8]> {
    let mut nodes = rsplit_unquoted(element, b';').filter_map(|pair| {
        let (name, value) = pair.split_at_checked(4)?;
        name.eq_ignore_ascii_case(b"for=").then_some(value)
    });
    let node = nodes.next().filter(|_| nodes.next().is_none() && !element.contains(&b'\\'))?;
    Some(node.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(node))
}

/// An address, with or without brackets and a port.
fn address(node: &[u8]) -> Option<IpAddr> {
    let node = str::from_utf8(node).ok()?;
    let bare = node.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(node);
    let address = bare.parse().or_else(|_| node.parse().map(|socket: SocketAddr| socket.ip()));
    address.ok().map(|address| address.to_canonical())
}
