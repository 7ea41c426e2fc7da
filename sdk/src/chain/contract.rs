//! A deployed contract, and its views.

use std::sync::Arc;
use std::time::Duration;

use rodit_core::{ContractInfo, TokenChain, TokenId};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::error::{Failure, account_argument};
use super::nft::WireNft;
use super::rpc::Digits;
use super::{Error, Network, Nft, NftMetadata, Priority, SourceMetadata};
use crate::Amount;

/// The most tokens that the contract lists in one call.
const PAGE: usize = 100;

/// A RODiT contract on a network. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Contract {
    network: Network,
    id: Arc<str>,
}

impl Contract {
    /// The contract on the account `account_id`. Nothing is checked until its first call.
    pub fn new(network: Network, account_id: impl Into<String>) -> Self {
        Self { network, id: account_id.into().into() }
    }

    /// Its account.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// A clone whose calls have this priority. See [`Network::with_priority`].
    #[must_use]
    pub fn with_priority(&self, priority: Priority) -> Self {
        Self { network: self.network.with_priority(priority), id: self.id.clone() }
    }

    /// A clone that refuses answers older than `age`. See [`Network::with_max_block_age`].
    #[must_use]
    pub fn with_max_block_age(&self, age: Duration) -> Self {
        Self { network: self.network.with_max_block_age(age), id: self.id.clone() }
    }

    /// The token with its ancestors and their joint status, in one request. `None` means that the
    /// contract itself said there is no such token; every failure to ask it is an error.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn chain(&self, token_id: TokenId) -> Result<Option<TokenChain>, Error> {
        let is_asked = |chain: &TokenChain| {
            chain.tokens.first().is_some_and(|token| token.token_id == token_id)
        };
        self.find("rodit_chain", token_id, is_asked).await
    }

    /// The token as a wallet sees it, or `None` if there is none.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn token(&self, token_id: TokenId) -> Result<Option<Nft>, Error> {
        let found = self.find("nft_token", token_id, |it: &WireNft| it.token_id == token_id);
        Ok(found.await?.map(WireNft::into_nft))
    }

    /// The owner, the authority keys, and whether minting is paused.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn info(&self) -> Result<ContractInfo, Error> {
        self.view("rodit_info", json!({})).await
    }

    /// Up to `limit` tokens from the index `from` on: those of `owner_id`, or else all. It reads as
    /// many pages as that takes, so a burn or a transfer meanwhile can hide a token.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn list(
        &self,
        owner_id: Option<&str>,
        from: u64,
        limit: usize,
    ) -> Result<Vec<Nft>, Error> {
        let (method, mut args) = scope(owner_id, "nft_tokens", "nft_tokens_for_owner")?;
        let (mut tokens, mut page_size) = (Vec::new(), PAGE);
        while tokens.len() < limit {
            let asked = page_size.min(limit - tokens.len());
            args["from_index"] = from.saturating_add(tokens.len() as u64).to_string().into();
            args["limit"] = asked.into();
            let fits = |page: &Vec<WireNft>| page.len() <= asked;
            match self.network.view(self.checked_id()?, method, &args, fits).await {
                Ok(page) => {
                    let is_last = page.len() < asked;
                    tokens.extend(page.into_iter().map(WireNft::into_nft));
                    if is_last {
                        break;
                    }
                }
                Err(Failure::PastLimit(_)) if asked > 1 => page_size = asked / 2,
                Err(failure) => return Err(failure.into()),
            }
        }
        Ok(tokens)
    }

    /// How many tokens `owner_id` holds, or else how many there are.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn supply(&self, owner_id: Option<&str>) -> Result<u64, Error> {
        let (method, args) = scope(owner_id, "nft_total_supply", "nft_supply_for_owner")?;
        let Digits(count) = self.view(method, args).await?;
        count.try_into().map_err(|_| Error::View(format!("{method} is {count}")))
    }

    /// Whether `account_id` may transfer the token, under `approval_id` if that is given.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn is_approved(
        &self,
        token_id: TokenId,
        account_id: &str,
        approval_id: Option<u64>,
    ) -> Result<bool, Error> {
        let account = account_argument("account_id", account_id)?;
        let args = json!({
            "token_id": token_id, "approved_account_id": account, "approval_id": approval_id,
        });
        self.view("nft_is_approved", args).await
    }

    /// The fees that could not be sent to `account_id`, and are held for it.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn fees_owed(&self, account_id: &str) -> Result<Amount, Error> {
        let args = json!({"account_id": account_argument("account_id", account_id)?});
        self.view("rodit_fees_owed", args).await.map(|Digits(yocto)| Amount::from_yocto(yocto))
    }

    /// The contract's name, symbol and icon.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn nft_metadata(&self) -> Result<NftMetadata, Error> {
        self.view("nft_metadata", json!({})).await
    }

    /// The contract's release and standards.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn source_metadata(&self) -> Result<SourceMetadata, Error> {
        self.view("contract_source_metadata", json!({})).await
    }

    pub(super) fn checked_id(&self) -> Result<&str, Error> {
        account_argument("contract", &self.id)
    }

    pub(super) async fn view<T: DeserializeOwned>(
        &self,
        method: &str,
        args: Value,
    ) -> Result<T, Error> {
        Ok(self.network.view(self.checked_id()?, method, &args, |_| true).await?)
    }

    async fn find<T: DeserializeOwned>(
        &self,
        method: &str,
        token_id: TokenId,
        is_asked: impl Fn(&T) -> bool,
    ) -> Result<Option<T>, Error> {
        let fits = |found: &Option<T>| found.as_ref().is_none_or(&is_asked);
        let args = json!({"token_id": token_id});
        Ok(self.network.view(self.checked_id()?, method, &args, fits).await?)
    }
}

/// NEP-181 has each view twice: for all tokens, and for one holder's.
fn scope<'a>(owner: Option<&str>, all: &'a str, held: &'a str) -> Result<(&'a str, Value), Error> {
    Ok(match owner {
        Some(owner) => (held, json!({"account_id": account_argument("owner_id", owner)?})),
        None => (all, json!({})),
    })
}
