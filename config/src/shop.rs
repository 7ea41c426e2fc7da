//! The settings of `[service]` that the shop shows to buyers.

use std::path::PathBuf;

use http::Uri;
use rodit_sdk::input;
use serde::Deserializer;
use serde::de::Error;

use crate::{Config, ConfigError, origin, values};

type Optional<E> = Result<Option<String>, E>;

pub(crate) fn name<'de, D: Deserializer<'de>>(deserializer: D) -> Optional<D::Error> {
    line(deserializer, 80)
}

pub(crate) fn contact<'de, D: Deserializer<'de>>(deserializer: D) -> Optional<D::Error> {
    line(deserializer, 200)
}

/// A long text is wrapped in the file, and shown as one paragraph.
pub(crate) fn description<'de, D: Deserializer<'de>>(deserializer: D) -> Optional<D::Error> {
    const MOST: usize = 500;
    let text = values::text(deserializer)?.split_whitespace().collect::<Vec<_>>().join(" ");
    if text.contains(char::is_control) || text.chars().count() > MOST {
        return Err(Error::custom(format!("it must be text of at most {MOST} characters")));
    }
    Ok(Some(text).filter(|text| !text.is_empty()))
}

pub(crate) fn link<'de, D: Deserializer<'de>>(deserializer: D) -> Optional<D::Error> {
    web_address(
        deserializer,
        "it must be a URL that starts with https:// or http://, with no password",
    )
}

#[derive(Clone)]
pub(crate) struct Logo {
    path: PathBuf,
    media_type: &'static str,
}

pub(crate) fn logo<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Logo>, D::Error> {
    let path = values::path(deserializer)?;
    if path.to_string_lossy().contains("://") {
        let cause = "it must be a file, since the pages load nothing from another host; save the \
                     image beside rodit.toml";
        return Err(Error::custom(cause));
    }
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    let media_type = match ending.to_str() {
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("jpg" | "jpeg") => "image/jpeg",
        Some("webp") => "image/webp",
        _ => return Err(Error::custom("it must be the path of a .svg, .png, .jpg or .webp file")),
    };
    Ok(Some(Logo { path, media_type }))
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
    web_address(
        deserializer,
        "it must be the http(s) URL of a near-connect manifest, with no password",
    )
}

fn web_address<'de, D: Deserializer<'de>>(deserializer: D, form: &str) -> Optional<D::Error> {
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
        (self.schema.service.api_url.clone())
            .or_else(|| origin_of(gateway.origin.first()?))
            .or_else(|| {
                origin_of(openapijson_url).filter(|_| !self.is_own_document(openapijson_url))
            })
            .unwrap_or_else(|| format!("http://{}", gateway.listen))
    }

    /// Whether this is the signing service's OpenAPI document, and not the API's. A server that was
    /// given no document names that one.
    pub fn is_own_document(&self, openapijson_url: &str) -> bool {
        let base = openapijson_url.strip_suffix("/api-docs");
        [self.url(), Self::default().url()].iter().any(|url| base == Some(url.as_str()))
    }

    /// Reads the shop's logo, if it has one, and gives its media type and its bytes.
    ///
    /// # Errors
    /// If the file cannot be read, or is larger than 1 MiB.
    pub fn logo(&self) -> Result<Option<(&'static str, Vec<u8>)>, ConfigError> {
        let Some(Logo { path, media_type }) = &self.schema.service.logo else { return Ok(None) };
        let path = values::resolve(path, &self.folder);
        let refuse =
            |cause| ConfigError::new("service.logo", format!("{} {cause}", path.display()));
        match input::read_file(&path) {
            Ok(bytes) if bytes.len() <= input::MAX_BYTES => Ok(Some((media_type, bytes))),
            Ok(_) => Err(refuse("is larger than 1 MiB; use a smaller image".to_owned())),
            Err(error) => Err(refuse(format!("cannot be read: {error}"))),
        }
    }
}
