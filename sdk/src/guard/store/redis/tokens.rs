//! The tokens in use, which all replicas keep in one hash.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use redis::Script;
use rodit_core::TokenId;

use super::{COMMAND, PAGE, Redis};
use crate::chain::follow::{Journal, Known};

const SAVE_INTERVAL: Duration = Duration::from_millis(500);

static UPDATE: LazyLock<Script> = script!("tokens.lua");

impl Redis {
    /// The position is read first, since a token that is newer than it does no harm.
    pub(in crate::guard::store) async fn known(&self) -> Option<Known> {
        let key = self.key("tokens");
        let position: String = self
            .connection
            .run::<Option<_>>(COMMAND.arg("HGET").arg(&key).arg("position"))
            .await
            .ok()??;
        let (mut tokens, mut cursor) = (Vec::new(), "0".to_owned());
        loop {
            let mut call = COMMAND.arg("HSCAN");
            call.arg(&key).arg(&cursor).arg("COUNT").arg(PAGE);
            let (next, rows): (String, Vec<(String, String)>) =
                self.connection.run(&call).await.ok()?;
            tokens.extend(rows.into_iter().filter(|(id, _)| id.parse::<TokenId>().is_ok()));
            if next == "0" {
                return Known::parse(&position, tokens.into_iter().map(|(_, json)| json));
            }
            cursor = next;
        }
    }

    pub(in crate::guard::store) fn keep_tokens(self: &Arc<Self>, journal: Arc<Journal>) {
        _ = self.journal.set(journal.into());
        let redis = Arc::downgrade(self);
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(SAVE_INTERVAL).await;
                let Some(redis) = redis.upgrade() else { return };
                redis.save_tokens().await;
            }
        });
    }

    /// A failure refuses nobody. Redis keeps what it had, and that is only older.
    pub(in crate::guard::store) async fn save_tokens(&self) {
        let Some(journal) = self.journal.get() else { return };
        let journal = journal.lock().await;
        let Some(update) = journal.take() else { return };
        let mut call = UPDATE.key(self.key("tokens"));
        call.arg(update.from.map(|from| from.to_string()).unwrap_or_default());
        call.arg(update.to.at.position).arg(update.to.to_json());
        for (id, json) in &update.tokens {
            call.arg(id.to_string()).arg(json.as_deref().unwrap_or_default());
        }
        if !self.connection.run(&call).await.unwrap_or(false) {
            journal.put_back(update);
        }
    }
}
