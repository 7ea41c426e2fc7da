//! Webhooks that tell a buyer of a quota that is low or spent, and of a token that is about to
//! expire or was revoked. A request only notes what it saw; tasks of their own do the rest.

mod courier;
mod notice;
mod tracker;

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;
use rodit_config::{ConfigError, GatewaySettings};
use rodit_sdk::guard::{Caller, ChainSource, Guard};
use rodit_sdk::webhook::Sender;
use rodit_sdk::{LocalKey, TokenId, unix_now};

use self::courier::Courier;
use self::notice::{Notice, QuotaLevel};
use crate::certificates;
use crate::metrics::Metrics;

pub(crate) struct Notices {
    guard: Guard,
    courier: Courier,
    inbox: Mutex<Inbox>,
}

#[derive(Default)]
struct Inbox {
    /// The tokens that the tracker knows of, each with the last level at which its quota was noted.
    seen: HashMap<TokenId, Option<QuotaLevel>>,
    new_tokens: Vec<TokenId>,
    notices: Vec<Notice>,
}

impl Notices {
    pub(crate) fn new(
        settings: &GatewaySettings,
        guard: &Guard,
        source: impl ChainSource + Clone,
        key: LocalKey,
        metrics: &Metrics,
    ) -> Result<Arc<Self>, ConfigError> {
        const SETTING: &str = "gateway.webhook_ca";
        let mut sender = Sender::builder(key);
        if let Some(networks) = &settings.webhook_networks {
            sender = sender.allow_private(networks.clone());
        }
        for authority in certificates::read(SETTING, settings.webhook_ca.as_deref())? {
            sender = sender.trust_certificate(authority.to_vec());
        }
        let sender = sender.build().map_err(|error| ConfigError::new(SETTING, error))?;
        let courier = Courier::new(sender, guard.clone(), source, metrics.webhooks.clone());
        Ok(Arc::new(Self { guard: guard.clone(), courier, inbox: Mutex::default() }))
    }

    /// Notes a request whose count stands.
    pub(crate) fn observe(&self, caller: &Caller) {
        let (token, level) = (caller.token_id(), caller.quota().and_then(QuotaLevel::of));
        let Inbox { seen, new_tokens, notices } = &mut *self.inbox.lock();
        let noted = seen.entry(token).or_insert_with(|| {
            new_tokens.push(token);
            None
        });
        if let Some(level) = level.filter(|level| level.is_news_after(*noted)) {
            *noted = Some(level);
            notices.push(Notice::Quota(token, level));
        }
    }

    /// Follows the tokens and sends their notices, until it is dropped.
    pub(crate) async fn run(self: Arc<Self>) {
        tracker::run(self).await;
    }

    /// Waits for the deliveries under way and starts no more, so that a restart repeats none.
    pub(crate) async fn finish(&self) {
        self.courier.finish().await;
    }

    /// What the store shows may still need a notice that an earlier run did not deliver.
    async fn recall(&self) -> Vec<(TokenId, Option<Notice>)> {
        let usage = self.guard.usage().await.unwrap_or_else(|error| {
            tracing::warn!(%error, "until a token calls again, it gets no webhooks");
            Vec::new()
        });
        let recalled = usage.into_iter().map(|usage| {
            let level = usage.quota.and_then(QuotaLevel::of);
            let notice = level.map(|level| Notice::Quota(usage.token_id, level));
            (usage.token_id, notice.filter(|notice| notice.seconds_left(unix_now()) > 0))
        });
        recalled.collect()
    }
}
