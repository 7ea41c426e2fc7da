//! What a buyer is told, and when.

use rodit_sdk::guard::QuotaUse;
use rodit_sdk::webhook::{DeliveryError, Event};
use rodit_sdk::{Date, Expiry, TokenId, TokenMetadata};
use serde_json::json;

const DAY: u64 = 86_400;
const EXPIRING_SECONDS: u64 = 7 * DAY;
/// A shorter window limits the rate, and would be over before anybody could act on a notice.
const SHORTEST_WINDOW: u64 = 60;
/// For what has no end: longer than any token is used.
const FOR_GOOD: u64 = 36_500 * DAY;

/// A quota of which a tenth or less is left.
#[derive(Clone, Copy)]
pub(super) struct QuotaLevel(QuotaUse);

impl QuotaLevel {
    pub(super) fn of(quota: QuotaUse) -> Option<Self> {
        let is_long = quota.resets_at.is_none_or(|end| end >= quota.began + SHORTEST_WINDOW);
        (quota.remaining() <= quota.limit.div_ceil(10) && is_long).then_some(Self(quota))
    }

    fn is_spent(self) -> bool {
        self.0.remaining() == 0
    }

    /// A new window or a renewed limit starts afresh.
    pub(super) fn is_news_after(self, earlier: Option<Self>) -> bool {
        earlier.is_none_or(|earlier| {
            (earlier.0.began, earlier.0.limit) != (self.0.began, self.0.limit)
                || self.is_spent() && !earlier.is_spent()
        })
    }
}

#[derive(Clone, Copy)]
pub(super) enum Notice {
    Quota(TokenId, QuotaLevel),
    /// With the token's last day.
    Expiring(TokenId, Date),
    Revoked(TokenId),
}

/// The last day of a token that is near its end.
pub(super) fn expiring_on(token: &TokenMetadata, now: u64) -> Option<Date> {
    match token.not_after.parse() {
        Ok(Expiry::Through(day)) if day.last_second() < now + EXPIRING_SECONDS => Some(day),
        _ => None,
    }
}

impl Notice {
    pub(super) fn token(self) -> TokenId {
        let (Self::Quota(token, _) | Self::Expiring(token, _) | Self::Revoked(token)) = self;
        token
    }

    pub(super) fn event_type(self) -> &'static str {
        match self {
            Self::Quota(_, level) if level.is_spent() => "quota.spent",
            Self::Quota(..) => "quota.low",
            Self::Expiring(..) => "token.expiring",
            Self::Revoked(_) => Event::TOKEN_REVOKED,
        }
    }

    /// The same for this occasion in every gateway and after every restart. Stores keep it.
    pub(super) fn key(self) -> String {
        let occasion = match self {
            Self::Quota(_, QuotaLevel(quota)) => format!("{}/{}", quota.began, quota.limit),
            Self::Expiring(_, day) => day.to_string(),
            Self::Revoked(_) => String::new(),
        };
        format!("{}/{}/{occasion}", self.token(), self.event_type())
    }

    /// For how long it remains true, unless the token is renewed.
    pub(super) fn seconds_left(self, now: u64) -> u64 {
        let end = match self {
            Self::Quota(_, QuotaLevel(quota)) => quota.resets_at,
            Self::Expiring(_, day) => Some(day.last_second()),
            Self::Revoked(_) => None,
        };
        end.map_or(FOR_GOOD, |end| end.saturating_sub(now).min(FOR_GOOD))
    }

    /// Whether it is true of the active `token`, which may have been renewed since.
    pub(super) fn holds_for(self, token: &TokenMetadata) -> bool {
        match self {
            Self::Quota(_, QuotaLevel(quota)) => token.max_requests.parse() == Ok(quota.limit),
            Self::Expiring(_, day) => token.not_after.parse() == Ok(Expiry::Through(day)),
            Self::Revoked(_) => false,
        }
    }

    pub(super) fn event(self) -> Result<Event, DeliveryError> {
        let data = match self {
            Self::Quota(token, QuotaLevel(quota)) => json!({
                "token_id": token,
                "limit": quota.limit,
                "remaining": quota.remaining(),
                "resets_at": quota.resets_at,
            }),
            Self::Expiring(token, day) => json!({"token_id": token, "not_after": day.to_string()}),
            Self::Revoked(token) => json!({"token_id": token}),
        };
        Ok(Event::new(self.event_type(), &data)?.with_key(&self.key()))
    }
}
