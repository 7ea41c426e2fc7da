//! Putting the API's public address in place of its private one, in the headers of a reply.

use http::header::{CONTENT_LOCATION, Entry, LINK, LOCATION, REFRESH};
use http::{HeaderMap, HeaderName, HeaderValue, Uri};

const LOOPBACK: [&str; 4] = ["localhost", "127.0.0.1", "[::1]", "0.0.0.0"];
static WITH_URLS: [HeaderName; 5] =
    [LOCATION, CONTENT_LOCATION, LINK, REFRESH, HeaderName::from_static("operation-location")];

pub(crate) struct Addresses {
    /// The ways in which the API may write its own host and port.
    private: Vec<String>,
    base_path: String,
    /// Those at which callers reach it, if they are known.
    origins: Vec<String>,
}

impl Addresses {
    pub(crate) fn new(upstream: &Uri, origins: &[String]) -> Self {
        let (host, usual_port) = (
            upstream.host().unwrap_or_default(),
            if upstream.scheme_str() == Some("https") { 443 } else { 80 },
        );
        let port = upstream.port_u16().unwrap_or(usual_port);
        let hosts = if LOOPBACK.contains(&host) { &LOOPBACK[..] } else { &[host] };
        let mut private: Vec<_> = hosts.iter().map(|host| format!("{host}:{port}")).collect();
        private.extend(hosts.iter().filter(|_| port == usual_port).map(|host| (*host).to_owned()));
        let origin = |url: &String| {
            let url: Uri = url.trim().parse().ok()?;
            Some(format!("{}://{}", url.scheme()?, url.authority()?))
        };
        let base_path = upstream.path().trim_end_matches('/').to_owned();
        Self { private, base_path, origins: origins.iter().filter_map(origin).collect() }
    }

    pub(crate) fn rewrite(&self, reply: &mut HeaderMap) {
        if !reply.keys().any(|name| WITH_URLS.contains(name)) {
            return;
        }
        for name in &WITH_URLS {
            let Entry::Occupied(mut values) = reply.entry(name) else { continue };
            for value in values.iter_mut() {
                let text =
                    str::from_utf8(value.as_bytes()).map(|text| self.rewrite_value(name, text));
                if let Ok(Ok(public)) = text.map(HeaderValue::try_from) {
                    *value = public;
                }
            }
        }
    }

    fn rewrite_value(&self, name: &HeaderName, text: &str) -> String {
        if name == LINK {
            // Clients pass a link on as it is, so it needs a host.
            let origin = self.origins.first().map_or("", String::as_str);
            let link = |part: &str| match part.split_once('>') {
                Some((url, rest)) => format!("{}>{rest}", self.public_form(url, origin)),
                None => part.to_owned(),
            };
            return text.split('<').map(link).collect::<Vec<_>>().join("<");
        }
        let start =
            if name == REFRESH { text.find('=').map_or(text.len(), |at| at + 1) } else { 0 };
        text[..start].to_owned() + &self.public_form(&text[start..], "")
    }

    /// `url` without the base path, and with `origin` in place of a private one.
    fn public_form(&self, url: &str, origin: &str) -> String {
        let (start, rest) = split_origin(url);
        let has_host = |known: &str| host_of(start).eq_ignore_ascii_case(host_of(known));
        let start = match start {
            "" => "",
            _ if self.origins.iter().any(|it| has_host(it)) => start,
            _ if self.private.iter().any(|it| has_host(it)) => origin,
            _ => return url.to_owned(),
        };
        let is_whole = |rest: &&str| rest.is_empty() || rest.starts_with(['/', '?', '#']);
        let path = rest.strip_prefix(&self.base_path).filter(is_whole).unwrap_or(rest);
        match path.as_bytes() {
            _ if path.len() == url.len() => url.to_owned(),
            // A browser would read a host after two slashes.
            [b'/', b'/' | b'\\' | b'\t', ..] if start.is_empty() => format!("/.{path}"),
            [b'/', ..] => format!("{start}{path}"),
            _ => format!("{start}/{path}"),
        }
    }
}

/// Splits a URL after its host. Behind a proxy an API may give either scheme with its private host.
fn split_origin(url: &str) -> (&str, &str) {
    let has =
        |scheme: &&str| url.get(..scheme.len()).is_some_and(|it| it.eq_ignore_ascii_case(scheme));
    let Some(scheme) = ["http://", "https://", "//"].into_iter().find(has) else {
        return ("", url);
    };
    let host = &url[scheme.len()..];
    url.split_at(scheme.len() + host.find(['/', '?', '#']).unwrap_or(host.len()))
}

fn host_of(origin: &str) -> &str {
    origin.split_once("//").map_or(origin, |(_, host)| host)
}
