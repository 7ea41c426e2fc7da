//! `gateway.cors_origins`.

use serde::Deserializer;
use serde::de::Error;

use crate::{origin, values};

pub(crate) fn cors_origins<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<String>, D::Error> {
    let written = values::list(deserializer)?;
    if matches!(&written[..], [only] if only.eq_ignore_ascii_case("upstream")) {
        return Ok(vec!["upstream".to_owned()]);
    }
    let form = concat!(
        r#"each must be "*", or an origin with no path, such as "https://app.example.com", "#,
        r#""https://*.example.com" or "capacitor://localhost"; or write "upstream" alone"#
    );
    let origins = written.iter().map(|text| as_browsers_send_it(&text.to_ascii_lowercase()));
    origins.collect::<Option<_>>().ok_or_else(|| Error::custom(form))
}

/// Phone apps and browser extensions have schemes of their own, and a page from a file sends `null`.
fn as_browsers_send_it(text: &str) -> Option<String> {
    if matches!(text, "*" | "null" | "file://") {
        return Some(text.to_owned());
    }
    let text = text.trim_end_matches('/');
    let (scheme, authority) = text.split_once("://")?;
    let is_web = matches!(scheme, "http" | "https");
    // A star stands for the port, or for names under a domain, and never for every site.
    let is_bounded = |(_, rest): (_, &str)| {
        !rest.contains('*')
            && (authority.ends_with(":*")
                || !is_web
                || rest.matches('.').count() >= 2
                || rest.split(':').next() == Some(".localhost"))
    };
    let is_scheme = !scheme.is_empty()
        && scheme.bytes().all(|it| it.is_ascii_alphanumeric() || b"+-.".contains(&it));
    if !is_scheme
        || !authority.split_once('*').is_none_or(is_bounded)
        || authority.contains(['/', '?', '#', '@'])
    {
        return None;
    }
    let sample = authority.replace(":*", ":1").replace('*', "a");
    let url = format!("{}://{sample}", if is_web { scheme } else { "http" }).parse().ok()?;
    let usual = origin::of(&url)?;
    let has_usual_port = is_web && usual.len() < scheme.len() + "://".len() + sample.len();
    Some(
        text.rsplit_once(':')
            .filter(|_| has_usual_port)
            .map_or(text, |(start, _)| start)
            .to_owned(),
    )
}
