//! The paths that need no token.

use http::Method;
use rodit_config::ConfigError;
use rodit_sdk::{RouteKey, excerpt};

use crate::identity::in_ascii;

/// A request is public only in its plainest spelling. Any other goes to the guard, so no doubt about
/// how the API reads a path can open a guarded one.
pub(crate) struct PublicPaths(Vec<PublicPath>);

struct PublicPath {
    method: Option<Method>,
    segments: Vec<Segment>,
}

enum Segment {
    /// As it is sent, with its escapes.
    Literal(String),
    /// `{name}`.
    One,
    /// `{*name}` or `*`, at the end.
    Rest,
}

impl PublicPaths {
    pub(crate) fn new(keys: &[String]) -> Result<Self, ConfigError> {
        const FORM: &str =
            r#"must be a path such as "/health", "GET /items/{id}" or "/docs/{*path}""#;
        let parse = |key: &String| {
            let invalid = || ConfigError::new("gateway.public", format!("{} {FORM}", excerpt(key)));
            PublicPath::parse(key).ok_or_else(invalid)
        };
        keys.iter().map(parse).collect::<Result<_, _>>().map(Self)
    }

    pub(crate) fn contains(&self, method: &Method, path: &str) -> bool {
        self.0.iter().any(|public| public.allows(method) && public.matches(path))
    }
}

impl PublicPath {
    fn parse(key: &str) -> Option<Self> {
        let key = RouteKey::of(key);
        let method = key.method().map(|name| name.to_ascii_uppercase().parse()).transpose().ok()?;
        let segments = key.path().strip_prefix('/')?.split('/').map(Segment::parse);
        let segments = segments.collect::<Option<Vec<_>>>()?;
        let is_rest = |segment: &Segment| matches!(segment, Segment::Rest);
        (!segments.iter().rev().skip(1).any(is_rest)).then_some(Self { method, segments })
    }

    fn allows(&self, method: &Method) -> bool {
        let own = self.method.as_ref().map(Method::as_str);
        RouteKey::new(Some(method.as_str()), "").covered_by().any(|key| key.method() == own)
    }

    fn matches(&self, path: &str) -> bool {
        let Some(path) = path.strip_prefix('/') else { return false };
        let mut sent = path.splitn(self.segments.len(), '/');
        self.segments.iter().all(|own| sent.next().is_some_and(|sent| own.matches(sent)))
    }
}

impl Segment {
    fn parse(text: &str) -> Option<Self> {
        match text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
            _ if text == "*" => Some(Self::Rest),
            Some(name) if name.contains(['{', '}']) => None,
            Some(name) if name.starts_with('*') => Some(Self::Rest),
            Some(_) => Some(Self::One),
            None if text.contains(['{', '}', '*', '?', '#']) || text.starts_with(':') => None,
            None => Some(Self::Literal(in_ascii(&text.replace(' ', "%20")).into_owned())),
        }
    }

    /// For the last segment, `sent` is the whole rest of the path.
    fn matches(&self, sent: &str) -> bool {
        match self {
            Self::Literal(own) => own == sent,
            Self::One => is_plain(sent),
            Self::Rest => sent.strip_suffix('/').unwrap_or(sent).split('/').all(is_plain),
        }
    }
}

/// Whether every server reads this as one segment, and not as a step up. It may escape only a space,
/// an `@`, and what is not ASCII.
fn is_plain(segment: &str) -> bool {
    let is_usual = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~@+,=:%".contains(&byte);
    // No valid UTF-8 holds C0 or C1, which lax decoders read as ASCII.
    let is_harmless = |after: &str| {
        let byte = after.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok());
        matches!(byte, Some(b' ' | b'@' | 0x80..=0xBF | 0xC2..))
    };
    !matches!(segment, "" | ".")
        && !segment.starts_with("..")
        && segment.bytes().all(is_usual)
        && segment.split('%').skip(1).all(is_harmless)
}
