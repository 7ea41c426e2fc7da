//! The head of a request as the API gets it.

use std::collections::HashSet;

use http::header::{AUTHORIZATION, CONTENT_LENGTH, HOST, TRAILER};
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, Method, Uri, response};
use rodit_config::{Config, ConfigError};
use rodit_sdk::ApiKey;

use crate::handler::Admission;
use crate::headers::{self, reads_as};
use crate::http1::{Lines, Reason};
use crate::identity;

const FORWARDED_HOST: &str = "x-forwarded-host";
const FORWARDED_PROTO: &str = "x-forwarded-proto";
const FORWARDED_FOR: &str = "x-forwarded-for";
/// A shorter secret could turn up in a header by chance.
const SHORTEST_SECRET: usize = 8;

/// What the settings add to every request.
pub(crate) struct HeadWriter {
    base_path: String,
    authority: String,
    preserve_host: bool,
    /// The hosts at which callers reach the API only over TLS.
    secure_hosts: Vec<String>,
    added: HeaderMap,
    /// Each without a scheme such as `Bearer`.
    secrets: Vec<Vec<u8>>,
}

/// What a request's head does not say for itself.
pub(crate) struct Passage<'a> {
    pub(crate) admission: &'a Admission,
    pub(crate) is_proxied: bool,
    pub(crate) is_websocket: bool,
    /// `None` for a body that comes in chunks.
    pub(crate) body_length: Option<u64>,
}

impl Passage<'_> {
    /// Some servers take a body that their handler did not read for the next request, which nobody has
    /// checked. So a body ends its link if anybody may send it, or if its method seldom has one.
    pub(crate) fn ends_link(&self, method: &Method) -> bool {
        let is_usual = self.admission.caller.is_some()
            && [Method::POST, Method::PUT, Method::PATCH].contains(method);
        self.body_length != Some(0) && !is_usual
    }
}

impl HeadWriter {
    pub(crate) fn new(url: &Uri, config: &Config, origins: &[String]) -> Result<Self, ConfigError> {
        let (added, preserve_host) = (config.upstream_headers()?, config.gateway().preserve_host);
        let is_ours = |name: &&HeaderName| {
            headers::is_hop_by_hop(name.as_str())
                || identity::is_identity(name.as_str())
                || [CONTENT_LENGTH.as_str(), FORWARDED_FOR].contains(&name.as_str())
                || preserve_host && *name == HOST
        };
        if let Some(name) = added.keys().find(is_ours) {
            let setting = format!("gateway.upstream_headers.{name}");
            return Err(ConfigError::new(
                setting,
                "the gateway sets this header itself; remove it",
            ));
        }
        let last_word = |value: &HeaderValue| {
            value.as_bytes().rsplit(|byte| *byte == b' ').next().map(<[u8]>::to_vec)
        };
        let secrets = added.values().filter(|value| value.is_sensitive()).filter_map(last_word);
        let hosts = |scheme| {
            let urls = origins.iter().filter_map(|origin| origin.trim().parse::<Uri>().ok());
            urls.filter(move |url| url.scheme_str() == Some(scheme))
                .filter_map(|url| Some(url.authority()?.to_string()))
        };
        Ok(Self {
            secure_hosts: hosts("https")
                .filter(|host| hosts("http").all(|plain| plain != *host))
                .collect(),
            base_path: url.path().trim_end_matches('/').to_owned(),
            authority: url.authority().map(ToString::to_string).unwrap_or_default(),
            preserve_host,
            secrets: secrets.filter(|secret| secret.len() >= SHORTEST_SECRET).collect(),
            added,
        })
    }

    /// Whether the reply to `method` would show the caller the headers that are added.
    pub(crate) fn is_shown_by(&self, method: &Method) -> bool {
        !self.added.is_empty() && matches!(method.as_str(), "TRACE" | "TRACK")
    }

    /// Removes each header of a reply that repeats a secret, and whatever else of its head could.
    pub(crate) fn hide_secrets(&self, head: &mut response::Parts) {
        let reply = &mut head.headers;
        if !self.secrets.is_empty() {
            head.extensions.remove::<Reason>();
            // No trailer is passed on unless it is announced.
            reply.remove(TRAILER);
        }
        for secret in &self.secrets {
            let holds_it =
                |value: &HeaderValue| value.as_bytes().windows(secret.len()).any(|it| it == secret);
            while let Some(name) =
                reply.iter().find(|(_, value)| holds_it(value)).map(|(name, _)| name.clone())
            {
                reply.remove(name);
            }
        }
    }

    /// The head, which the [upload](crate::upstream::Upload) finishes.
    pub(crate) fn write(&self, request: &Parts, passage: &Passage<'_>) -> Lines {
        let mut head = Lines(Vec::with_capacity(512));
        // A request may name a host in its target, and only the path was checked.
        let target = request.uri.path_and_query().map_or("/", |target| target.as_str());
        let slash = if target.starts_with('/') { "" } else { "/" };
        for part in [request.method.as_str(), " ", &self.base_path, slash, target, " HTTP/1.1\r\n"]
        {
            head.0.extend_from_slice(part.as_bytes());
        }
        let host = request.headers.get(HOST).map(HeaderValue::as_bytes);
        if !self.added.contains_key(HOST) {
            head.add(
                "host",
                host.filter(|_| self.preserve_host).unwrap_or(self.authority.as_bytes()),
            );
        }

        let (mut lacks_host, mut lacks_proto) = (true, true);
        for (name, value) in self.passed_on(request, passage).chain(&self.added) {
            lacks_host &= name.as_str() != FORWARDED_HOST;
            lacks_proto &= name.as_str() != FORWARDED_PROTO;
            head.add(name.as_str(), value);
        }
        if let Some(host) = host.filter(|_| lacks_host) {
            head.add(FORWARDED_HOST, host);
        }
        if lacks_proto {
            let is_at =
                |own: &String| host.is_some_and(|host| host.eq_ignore_ascii_case(own.as_bytes()));
            head.add(
                FORWARDED_PROTO,
                if self.secure_hosts.iter().any(is_at) { "https" } else { "http" },
            );
        }
        head.add(FORWARDED_FOR, passage.admission.address.to_string());
        identity::for_each(passage.admission.caller.as_ref(), |name, value| head.add(name, value));

        match passage.body_length {
            Some(0) if !request.headers.contains_key(CONTENT_LENGTH) => {}
            Some(length) => head.add_length(Some(length)),
            None => {}
        }
        if passage.is_websocket {
            head.add_websocket_upgrade();
        } else if passage.ends_link(&request.method) {
            head.add("connection", "close");
        }
        head
    }

    /// The caller's headers that the API may believe.
    fn passed_on<'a>(
        &'a self,
        request: &'a Parts,
        passage: &'a Passage<'_>,
    ) -> impl Iterator<Item = (&'a HeaderName, &'a HeaderValue)> {
        let options = headers::connection_options(&request.headers)
            .filter(|it| !it.eq_ignore_ascii_case(b"keep-alive"));
        let for_this_hop: HashSet<_> = options.flat_map(HeaderName::from_bytes).collect();
        request.headers.iter().filter(move |&(name, value)| {
            // The session would be as good in the API's logs as in the caller's hands.
            let is_session = name == AUTHORIZATION && passage.admission.caller.is_some()
                || ApiKey::is_in(value.as_bytes());
            let is_replaced = name == HOST
                || name == CONTENT_LENGTH
                || name.as_str() == FORWARDED_FOR
                || self.added.keys().any(|added| reads_as(name.as_str(), added.as_str()));
            !(is_session
                || is_replaced
                || for_this_hop.contains(name)
                || headers::is_withheld(name.as_str(), passage.is_proxied))
        })
    }
}
