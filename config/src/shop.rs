//! The settings of `[service]` that the shop shows to buyers.

use http::Uri;
use serde::Deserializer;
use serde::de::Error;

use crate::{Config, origin, values};

type Optional<E> = Result<Option<String>, E>;

pub(crate) fn name<'de, D: Deserializer<'de>>(deserializer: D) -> Optional<D::Error> {
    line(deserializer, 80)
}

pub(crate) fn contact<'de, D: Deserializer<'de>>(deserializer: D) -> Optional<D::Error> {
    line(deserializer, 200)
}

/// An empty line is the same as none.
fn line<'de, D: Deserializer<'de>>(deserializer: D, most: usize) -> Optional<D::Error> {
    let text = values::text(deserializer)?;
    if text.contains(char::is_control) || text.chars().count() > most {
        return Err(Error::custom(format!("it must be one line of at most {most} characters")));
    }
    Ok(Some(text).filter(|text| !text.is_empty()))
}

pub(crate) fn api_url<'de, D: Deserializer<'de>>(deserializer: D) -> Optional<D::Error> {
    let form = "it must be an http(s) URL such as https://api.example.com, with no password, and \
                no path, since a token's routes begin at the top";
    let text = values::text(deserializer)?;
    let is_bare =
        text.trim_end_matches('/').matches('/').count() == 2 && !text.contains(['?', '#']);
    origin_of(&text).filter(|_| is_bare).map(Some).ok_or_else(|| Error::custom(form))
}

pub(crate) fn wallets<'de, D: Deserializer<'de>>(deserializer: D) -> Optional<D::Error> {
    let form = "it must be the http(s) URL of a near-connect manifest, with no password";
    let text = values::text(deserializer)?;
    origin_of(&text).map(|_| Some(text)).ok_or_else(|| Error::custom(form))
}

/// The origin of an http(s) URL, as a browser writes it. It goes into a header and into buyers'
/// commands, so it may hold only the characters of an ordinary host.
fn origin_of(url: &str) -> Option<String> {
    let url: Uri = url.trim().to_ascii_lowercase().parse().ok()?;
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._:[]".contains(&byte);
    let is_ordinary = !url.host()?.is_empty() && url.authority()?.as_str().bytes().all(is_plain);
    origin::of(&url).filter(|_| is_ordinary)
}

impl Config {
    /// The origin at which buyers call the API. It is the first there is of `service.api_url`, the
    /// gateway's first `origin`, the host of the clients' `openapijson_url`, and the gateway's address.
    pub fn api_url(&self, openapijson_url: &str) -> String {
        let gateway = self.gateway();
        // A server that was given no document names the signing service's, which is not the API.
        let is_the_services = [self.url(), Self::default().url()]
            .iter()
            .any(|url| openapijson_url.strip_suffix("/api-docs") == Some(url.as_str()));
        (self.schema.service.api_url.clone())
            .or_else(|| origin_of(gateway.origin.first()?))
            .or_else(|| origin_of(openapijson_url).filter(|_| !is_the_services))
            .unwrap_or_else(|| format!("http://{}", gateway.listen))
    }
}
