//! What each token has used.

use rodit_core::TokenId;

use super::{Guard, StoreError};

/// One period of a token's quota.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct QuotaUse {
    /// The requests that the period allows.
    pub limit: u64,
    /// The requests made in it.
    pub used: u64,
    /// The Unix time at which it began. For a quota that never resets, that of its first request.
    pub began: u64,
    /// The Unix time at which it ends. `None` if the quota never resets.
    pub resets_at: Option<u64>,
}

impl QuotaUse {
    /// The requests that the period still allows.
    pub fn remaining(&self) -> u64 {
        self.limit.saturating_sub(self.used)
    }
}

/// The requests that were admitted for one token.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The token.
    pub token_id: TokenId,
    /// All its requests since the store began.
    pub requests: u64,
    /// The Unix time of the last one.
    pub last_request: u64,
    /// Its quota as that request left it, so the period may have ended since. `None` is unlimited.
    pub quota: Option<QuotaUse>,
}

impl Usage {
    /// Reads a guard's [store file](super::GuardBuilder::store_file), in the order of the tokens'
    /// ids. The guard may be running, and its last second may then be missing.
    ///
    /// # Errors
    ///
    /// If the file is missing or damaged, or is not a guard's.
    #[cfg(feature = "store")]
    pub fn read_file(path: impl AsRef<std::path::Path>) -> Result<Vec<Self>, StoreError> {
        Ok(super::store::usage(super::store::read_tallies(path.as_ref())?))
    }

    /// Reads what the guards of one server token have counted in the Redis at `url`, in the order of
    /// the tokens' ids.
    ///
    /// # Errors
    ///
    /// If Redis does not answer.
    #[cfg(feature = "redis")]
    pub async fn read_redis(
        url: &str,
        contract: &str,
        server: TokenId,
    ) -> Result<Vec<Self>, StoreError> {
        let redis = super::store::Redis::connect(url, contract, server).await?;
        Ok(super::store::usage(redis.all_tallies().await?))
    }
}

impl Guard {
    /// The usage of every token that has made a request, in the order of their ids.
    ///
    /// # Errors
    ///
    /// If Redis does not answer.
    pub async fn usage(&self) -> Result<Vec<Usage>, StoreError> {
        self.0.store.all_usage().await
    }

    /// Waits until every count is in the store file. Call it before the process exits. The other
    /// stores need no flush.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub async fn flush(&self) -> Result<(), StoreError> {
        self.0.store.flush().await
    }

    /// [`Self::flush`], which also hands the store file over to another process. With such a file, this
    /// guard then answers 503 to new requests, and those that it has admitted go on.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub async fn close(&self) -> Result<(), StoreError> {
        self.0.store.close().await
    }

    /// Completes if the guard can never count again: its store file was closed, or the thread that
    /// writes it has died. A server should then exit, so that it is started again.
    pub async fn stopped(&self) {
        self.0.store.stopped().await;
    }
}
