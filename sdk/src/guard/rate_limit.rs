//! The `RateLimit` and `RateLimit-Policy` headers (draft-ietf-httpapi-ratelimit-headers).

use http::{HeaderMap, HeaderName, HeaderValue};

use super::store::Counted;

const RATE_LIMIT: HeaderName = HeaderName::from_static("ratelimit");
const POLICY: HeaderName = HeaderName::from_static("ratelimit-policy");
/// A structured field's integer has at most 15 digits (RFC 9651).
const LARGEST: u64 = 999_999_999_999_999;

impl Counted {
    /// Adds the headers, unless the request was counted against no limit.
    pub(super) fn write_headers(&self, headers: &mut HeaderMap) {
        let (mut state, mut policy) = (Line::default(), Line::default());
        for (name, window) in [(b"\"quota\"", &self.quota), (b"\"route\"", &self.rate)] {
            let Some(window) = window else { continue };
            state.item(name).parameter(b";r=", window.counter().remaining());
            policy.item(name).parameter(b";q=", window.most);
            if let Some((seconds, ends_at)) = window.seconds.zip(window.ends_at()) {
                state.parameter(b";t=", ends_at.saturating_sub(self.time));
                policy.parameter(b";w=", seconds);
            }
        }
        if state.length > 0 {
            headers.append(RATE_LIMIT, state.value());
            headers.append(POLICY, policy.value());
        }
    }
}

/// A header's value. It is built on the stack and without `format!`, because every reply has two.
struct Line {
    /// Room for two items, each with a name and two of the longest parameters.
    bytes: [u8; 96],
    length: usize,
}

impl Default for Line {
    fn default() -> Self {
        Self { bytes: [0; _], length: 0 }
    }
}

impl Line {
    fn item(&mut self, name: &[u8]) -> &mut Self {
        if self.length > 0 {
            self.push(b", ");
        }
        self.push(name)
    }

    #[inline]
    fn parameter(&mut self, name: &[u8], number: u64) {
        self.push(name).push(itoa::Buffer::new().format(number.min(LARGEST)).as_bytes());
    }

    #[inline]
    fn push(&mut self, text: &[u8]) -> &mut Self {
        self.bytes[self.length..][..text.len()].copy_from_slice(text);
        self.length += text.len();
        self
    }

    fn value(&self) -> HeaderValue {
        HeaderValue::from_bytes(&self.bytes[..self.length]).expect("it is visible ASCII")
    }
}
