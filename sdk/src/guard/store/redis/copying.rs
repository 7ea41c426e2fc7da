//! Reading and adding the counts of all tokens.

use std::collections::HashSet;
use std::sync::LazyLock;

use redis::{RedisResult, Script};
use rodit_core::TokenId;

use super::{COMMAND, LONGEST_WINDOW, PAGE, Redis, field_of, store_error};
use crate::guard::store::{StoreError, Tally};
use crate::unix_now;

static ADD: LazyLock<Script> = script!("add.lua");

impl Redis {
    pub(in crate::guard) async fn has_begun(&self) -> Result<bool, StoreError> {
        self.connection.run(COMMAND.arg("EXISTS").arg(self.key("store"))).await.map_err(store_error)
    }

    pub(in crate::guard) async fn all_tallies(&self) -> Result<Vec<(TokenId, Tally)>, StoreError> {
        let tokens = self.used_tokens().await.map_err(store_error)?;
        let mut tallies = Vec::new();
        for page in tokens.chunks(PAGE) {
            tallies.extend(self.tallies(page, "").await.map_err(store_error)?);
        }
        Ok(tokens.into_iter().zip(tallies).collect())
    }

    async fn used_tokens(&self) -> RedisResult<Vec<TokenId>> {
        // A scan may return a key twice.
        let (mut tokens, mut cursor) = (HashSet::<TokenId>::new(), "0".to_owned());
        loop {
            let mut call = COMMAND.arg("SCAN");
            call.arg(&cursor).arg("MATCH").arg(self.key("usage:*")).arg("COUNT").arg(PAGE);
            let (next, keys): (String, Vec<String>) = self.connection.run(&call).await?;
            let token = |key: &String| key.rsplit_once(':')?.1.parse::<TokenId>().ok();
            tokens.extend(keys.iter().filter_map(token));
            if next == "0" {
                return Ok(tokens.into_iter().collect());
            }
            cursor = next;
        }
    }

    pub(in crate::guard) async fn add_tallies(
        &self,
        all: &[(TokenId, Tally)],
    ) -> Result<(), StoreError> {
        for page in all.chunks(PAGE) {
            let mut call = ADD.prepare_invoke();
            for (token, tally) in page {
                let last = tally.quota.last;
                let seconds = last.seconds.map_or(0, |it| it.get().min(LONGEST_WINDOW));
                let window = if tally.has_quota { seconds.cast_signed() } else { -1 };
                call.key(self.usage_key(*token)).key(self.quota_key(*token));
                call.arg((tally.requests, tally.last_request, window));
                call.arg((field_of(last), last.count, last.most, last.began));
            }
            self.connection.run::<()>(&call).await.map_err(store_error)?;
        }
        // This comes last, so that a copy which was cut short does not pass for a whole one.
        for field in ["undated_from", "assertions_from"] {
            let call = &mut COMMAND.arg("HSETNX");
            call.arg(self.key("store")).arg(field).arg(unix_now());
            self.connection.run::<()>(call).await.map_err(store_error)?;
        }
        Ok(())
    }
}
