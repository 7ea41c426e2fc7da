//! Backing up a guard's counts, and moving them between stores.

#[cfg(feature = "store")]
use std::path::Path;

use rodit_core::TokenId;

use super::StoreError;
use super::store::{self, Tally};

/// What every token has used of its quota. Rates, logins and marks are not part of it.
///
/// Adding counts to a store never lowers one that is there, so it cannot refill a quota. Adding none
/// makes an empty store.
#[derive(Clone, Default)]
pub struct Counts(Vec<(TokenId, Tally)>);

impl Counts {
    /// How many tokens have a count.
    pub fn tokens(&self) -> usize {
        self.0.len()
    }

    /// Reads a store file or a backup. A guard may be using it.
    ///
    /// # Errors
    /// If the file is missing or damaged, or is not a guard's.
    #[cfg(feature = "store")]
    pub fn read_file(path: impl AsRef<Path>) -> Result<Self, StoreError> {
        store::read_tallies(path.as_ref()).map(Self)
    }

    /// Writes a backup, whole or not at all. It is one file, and may replace an earlier backup, whose counts
    /// it never lowers.
    ///
    /// # Errors
    /// If it cannot be written, or `path` holds something else.
    #[cfg(feature = "store")]
    pub fn write_backup(&self, path: impl AsRef<Path>) -> Result<(), StoreError> {
        store::write_backup(path.as_ref(), &self.0)
    }

    /// Adds them to a store file, which is made if it is missing.
    ///
    /// # Errors
    /// If a guard is using the file, or it is damaged or cannot be written.
    #[cfg(feature = "store")]
    pub fn add_to_file(&self, path: impl AsRef<Path>) -> Result<(), StoreError> {
        store::add_tallies(path.as_ref(), &self.0)
    }

    /// Reads what the guards of one server token have counted in the Redis at `url`.
    ///
    /// # Errors
    /// If Redis does not answer.
    #[cfg(feature = "redis")]
    pub async fn read_redis(
        url: &str,
        contract: &str,
        server: TokenId,
    ) -> Result<Self, StoreError> {
        store::Redis::connect(url, contract, server).await?.all_tallies().await.map(Self)
    }

    /// Adds them to that Redis. Guards may be using it.
    ///
    /// # Errors
    /// If Redis does not answer. It is safe to repeat.
    #[cfg(feature = "redis")]
    pub async fn add_to_redis(
        &self,
        url: &str,
        contract: &str,
        server: TokenId,
    ) -> Result<(), StoreError> {
        store::Redis::connect(url, contract, server).await?.add_tallies(&self.0).await
    }

    /// Whether a guard of that server token has ever used that Redis, as far as Redis remembers.
    ///
    /// # Errors
    /// If Redis does not answer.
    #[cfg(feature = "redis")]
    pub async fn exist_in_redis(
        url: &str,
        contract: &str,
        server: TokenId,
    ) -> Result<bool, StoreError> {
        store::Redis::connect(url, contract, server).await?.has_begun().await
    }
}

impl std::fmt::Debug for Counts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Counts").field("tokens", &self.tokens()).finish()
    }
}
