//! The scheme, host and port of a URL.

use http::Uri;

/// The origin as a browser writes it, which is without the scheme's default port. It is `None` for
/// a scheme other than http(s), or for a port that is not from 1 to 65535.
pub(crate) fn of(url: &Uri) -> Option<String> {
    let (scheme, authority, host) = (url.scheme_str()?, url.authority()?.as_str(), url.host()?);
    match (scheme, url.port_u16()) {
        ("http", Some(80)) | ("https", Some(443)) => Some(format!("{scheme}://{host}")),
        ("http" | "https", None) if host == authority => Some(format!("{scheme}://{host}")),
        ("http" | "https", Some(port @ 1..)) => Some(format!("{scheme}://{host}:{port}")),
        _ => None,
    }
}
