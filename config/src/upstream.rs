//! Where the API is, and the headers that the gateway adds for it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

use http::{HeaderMap, HeaderName, HeaderValue, Uri};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Value;

use crate::source::Source;
use crate::{Config, ConfigError, origin, values};

#[derive(Clone)]
pub(crate) struct Upstream {
    pub(crate) url: Uri,
    pub(crate) socket: Option<PathBuf>,
}

impl FromStr for Upstream {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        let upstream = match text.split_at_checked("unix:".len()) {
            Some((scheme, rest))
                if scheme.eq_ignore_ascii_case("unix:") && rest.parse::<u16>().is_err() =>
            {
                on_socket(rest.strip_prefix("//").unwrap_or(rest))
            }
            _ => parse_url(text).map(|url| Self { url, socket: None }),
        };
        upstream.ok_or(
            "it must be an http(s) URL such as http://127.0.0.1:3000 or https://api.internal/prod, with no \
             password or query, or a socket such as unix:/run/api.sock",
        )
    }
}

/// As in nginx, a base path follows a colon.
fn on_socket(text: &str) -> Option<Upstream> {
    let (socket, base) = text.split_once(":/").unwrap_or((text, ""));
    let url = parse_url(&format!("localhost/{base}"))?;
    (!socket.is_empty()).then(|| Upstream { url, socket: Some(socket.into()) })
}

/// A bare host is taken as `http`.
fn parse_url(text: &str) -> Option<Uri> {
    let (scheme, rest) = text.split_once("://").unwrap_or(("http", text));
    let rest = rest.trim_end_matches('/');
    let (authority, base) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    let url: Uri = (format!("{scheme}://{authority}").to_ascii_lowercase() + base).parse().ok()?;
    let is_number = url.host()?.bytes().all(|byte| byte.is_ascii_digit());
    let is_plain = !rest.contains(['?', '#'])
        && !authority.contains('@')
        && base.split('/').skip(1).all(|segment| !matches!(segment, "" | "." | ".."));
    (origin::of(&url).is_some() && is_plain && !is_number).then_some(url)
}

#[derive(Clone)]
pub(crate) enum UpstreamHeader {
    Written(HeaderName, HeaderValue),
    Secret(HeaderName, Source),
}

const NOT_A_VALUE: &str = "must be one line of text";

pub(crate) fn headers<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<UpstreamHeader>, D::Error> {
    let header = |(name, value): (String, Value)| {
        let form =
            r#"each name must be a header's, as in { Authorization = { env = "API_SECRET" } }"#;
        let name: HeaderName = name.trim().parse().map_err(|_| Error::custom(form))?;
        if value.is_table() {
            let source =
                Source::deserialize(value).map_err(|error| Error::custom(error.message()))?;
            return Ok(UpstreamHeader::Secret(name, source));
        }
        match values::text(value).ok().and_then(|text| text.try_into().ok()) {
            Some(value) => Ok(UpstreamHeader::Written(name, value)),
            None => Err(Error::custom(format!("{name} {NOT_A_VALUE}"))),
        }
    };
    BTreeMap::<String, Value>::deserialize(deserializer)?.into_iter().map(header).collect()
}

impl Config {
    /// Loads `gateway.upstream_headers`. The values that come from a file, a variable or a command are
    /// [marked as sensitive](HeaderValue::is_sensitive).
    ///
    /// # Errors
    /// If such a source gives no line of text, or a header is named twice.
    pub fn upstream_headers(&self) -> Result<HeaderMap, ConfigError> {
        let mut headers = HeaderMap::new();
        for header in &self.schema.gateway.upstream_headers {
            let (UpstreamHeader::Written(name, _) | UpstreamHeader::Secret(name, _)) = header;
            let refuse =
                |cause: &str| ConfigError::new(format!("gateway.upstream_headers.{name}"), cause);
            let value = match header {
                UpstreamHeader::Written(_, value) => value.clone(),
                UpstreamHeader::Secret(_, source) => {
                    let text = source.read(&self.folder).map_err(|cause| refuse(&cause))?;
                    let value = HeaderValue::from_str(&text).ok().filter(|value| !value.is_empty());
                    let mut value =
                        value.ok_or_else(|| refuse(&format!("its secret {NOT_A_VALUE}")))?;
                    value.set_sensitive(true);
                    value
                }
            };
            if headers.insert(name, value).is_some() {
                return Err(refuse("it is given twice; remove one"));
            }
        }
        Ok(headers)
    }
}
