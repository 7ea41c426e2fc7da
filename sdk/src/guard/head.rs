//! What the guard reads of a request.

use std::net::{IpAddr, SocketAddr};

use axum::extract::{MatchedPath, OriginalUri};
use http::request::Parts;
use http::{Extensions, HeaderMap, Method, Request, Uri};

use crate::web::proxies::peer;

/// A request's head, with what axum has learnt about it.
#[derive(Clone, Copy)]
pub(super) struct Head<'a> {
    pub(super) method: &'a Method,
    /// With the prefix that a nested router has stripped.
    pub(super) uri: &'a Uri,
    pub(super) headers: &'a HeaderMap,
    /// The axum route that the request has matched, if it has been routed.
    pub(super) handler: Option<&'a str>,
    pub(super) peer: Option<IpAddr>,
}

impl<'a> Head<'a> {
    pub(super) fn of_request<B>(request: &'a Request<B>) -> Self {
        Self::routed(request.method(), request.uri(), request.headers(), request.extensions())
    }

    pub(super) fn of_parts(parts: &'a Parts) -> Self {
        Self::routed(&parts.method, &parts.uri, &parts.headers, &parts.extensions)
    }

    /// A request that has passed through no axum router.
    pub(super) fn unrouted(parts: &'a Parts, peer: SocketAddr) -> Self {
        let Parts { method, uri, headers, .. } = parts;
        Self { method, uri, headers, handler: None, peer: Some(peer.ip()) }
    }

    fn routed(
        method: &'a Method,
        uri: &'a Uri,
        headers: &'a HeaderMap,
        extensions: &'a Extensions,
    ) -> Self {
        Self {
            method,
            uri: extensions.get::<OriginalUri>().map_or(uri, |original| &original.0),
            headers,
            handler: extensions.get::<MatchedPath>().map(MatchedPath::as_str),
            peer: peer(extensions),
        }
    }
}
