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
        let (mut state, mut policy) = (String::new(), String::new());
        for (name, window) in [("quota", &self.quota), ("route", &self.rate)] {
            let Some(window) = window else { continue };
            let comma = if state.is_empty() { "" } else { ", " };
            state += &format!("{comma}\"{name}\";r={}", window.remaining().min(LARGEST));
            policy += &format!("{comma}\"{name}\";q={}", window.most.min(LARGEST));
            if let Some((seconds, ends_at)) = window.seconds.zip(window.ends_at()) {
                state += &format!(";t={}", ends_at.saturating_sub(self.time).min(LARGEST));
                policy += &format!(";w={}", seconds.get().min(LARGEST));
            }
        }
        if !state.is_empty() {
            headers.append(RATE_LIMIT, HeaderValue::try_from(state).expect("it is ASCII"));
            headers.append(POLICY, HeaderValue::try_from(policy).expect("it is ASCII"));
        }
    }
}
