//! The `RateLimit` and `RateLimit-Policy` headers (draft-ietf-httpapi-ratelimit-headers).

use http::{HeaderMap, HeaderName, HeaderValue};

use super::store::{Counted, Window};

const RATE_LIMIT: HeaderName = HeaderName::from_static("ratelimit");
const POLICY: HeaderName = HeaderName::from_static("ratelimit-policy");
/// A structured field's integer has at most 15 digits (RFC 9651).
const LARGEST: u64 = 999_999_999_999_999;
/// Two names, and four parameters of that length.
const LONGEST_LIST: usize = 16 + 4 * 18;

impl Counted {
    /// Whether the API's header `name` would contradict those of [`Self::write_headers`]. These three are
    /// from the draft's earlier versions.
    pub(super) fn replaces(&self, name: &str) -> bool {
        matches!(name, "ratelimit-limit" | "ratelimit-remaining" | "ratelimit-reset")
            && (self.quota.is_some() || self.rate.is_some())
    }

    /// Sets the headers, unless the request was counted against no limit.
    pub(super) fn write_headers(&self, headers: &mut HeaderMap) {
        if self.quota.is_none() && self.rate.is_none() {
            return;
        }
        let seconds_left = |it: &Window| it.ends_at().map(|end| end.saturating_sub(self.time));
        let state = self.list(|it| [(";r=", Some(it.remaining())), (";t=", seconds_left(it))]);
        let policy = self.list(|it| [(";q=", Some(it.most)), (";w=", it.seconds.map(u64::from))]);
        headers.insert(RATE_LIMIT, state);
        headers.insert(POLICY, policy);
    }

    /// Every reply has two of these, so it uses no formatter.
    fn list(
        &self,
        parameters: impl Fn(&Window) -> [(&'static str, Option<u64>); 2],
    ) -> HeaderValue {
        let (mut buffer, mut length) = ([0; LONGEST_LIST], 0);
        let mut add = |text: &str| {
            buffer[length..][..text.len()].copy_from_slice(text.as_bytes());
            length += text.len();
        };
        let route = if self.quota.is_some() { r#", "route""# } else { r#""route""# };
        for (name, window) in [(r#""quota""#, &self.quota), (route, &self.rate)] {
            let Some(window) = window else { continue };
            add(name);
            for (label, number) in parameters(window) {
                let Some(number) = number else { continue };
                add(label);
                add(itoa::Buffer::new().format(number.min(LARGEST)));
            }
        }
        HeaderValue::from_bytes(&buffer[..length]).expect("it is ASCII")
    }
}
