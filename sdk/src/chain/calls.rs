//! The calls of a token's holder and of the contract's owner.

use rodit_core::{Code, PublicKey, Refusal, Refusals, TokenId};
use serde_json::{Value, json};

use super::delivery::Repeat;
use super::error::account_argument;
use super::query::BYTE_COST;
use super::transaction::{Action, TGAS};
use super::{Account, Contract, Error, Outcome, Submitted, Transfer};
use crate::Amount;

/// Attached gas is bought in advance, so each call gets what it needs with a margin, not the most
/// that is allowed. A refund to an implicit account is the dearest thing that these calls do.
const CALL_GAS: u64 = 30 * TGAS;
/// For a call that goes on to another contract, whose needs are unknown.
const RELAY_GAS: u64 = 100 * TGAS;
/// Proves to the contract that a full-access key signed.
const ONE_YOCTO: Amount = Amount::from_yocto(1);
/// What an approval stores beside the account's name: 12 bytes, and 61 more in a contract of state
/// version 1. The contract returns what it does not need.
const APPROVAL_BYTES: usize = 12 + 61;

impl Contract {
    /// Replaces the token's key, or clears it. For its holder.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn set_key(
        &self,
        by: &Account,
        token_id: TokenId,
        key: Option<PublicKey>,
    ) -> Result<Outcome, Error> {
        self.call_with_one_yocto(
            by,
            "rodit_set_key",
            json!({"token_id": token_id, "public_key": key}),
        )
        .await
    }

    /// Ends the token and its descendants for good. For the holder of it or of an ancestor, and for
    /// a root also the contract's owner.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn revoke(&self, by: &Account, token_id: TokenId) -> Result<Outcome, Error> {
        self.call_with_one_yocto(by, "rodit_revoke", json!({"token_id": token_id})).await
    }

    /// [`Self::revoke`], which is safe to repeat. A token that is revoked already gives
    /// [`Submitted::Already`], and nothing is sent.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn ensure_revoked(
        &self,
        by: &Account,
        token_id: TokenId,
    ) -> Result<Submitted, Error> {
        let already = async || {
            let token = self.chain(token_id).await?.and_then(|it| it.tokens.into_iter().next());
            let message = format!("token_id is {token_id}, but no token has that id");
            let token = token.ok_or(Refusals::from(Refusal::new(Code::TokenNotFound, message)))?;
            Ok::<_, Error>(token.revoked.then(|| Submitted::Already(Box::new(token))))
        };
        if let Some(already) = already().await? {
            return Ok(already);
        }
        match self.revoke(by, token_id).await {
            Ok(outcome) => Ok(Submitted::Now(outcome)),
            Err(error) => already().await.ok().flatten().ok_or(error),
        }
    }

    /// Destroys the token and refunds its storage. For its holder.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn burn(&self, by: &Account, token_id: TokenId) -> Result<Outcome, Error> {
        self.call_with_one_yocto(by, "nft_burn", json!({"token_id": token_id})).await
    }

    /// Moves a token, which clears its key. For its holder or an approved account.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn transfer(&self, by: &Account, transfer: &Transfer) -> Result<Outcome, Error> {
        account_argument("receiver_id", &transfer.receiver_id)?;
        self.call_with_one_yocto(by, "nft_transfer", json!(transfer)).await
    }

    /// Moves a token to a contract and hands it `msg`. Also returns whether that contract kept it.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn transfer_call(
        &self,
        by: &Account,
        transfer: &Transfer,
        msg: &str,
    ) -> Result<(Outcome, bool), Error> {
        account_argument("receiver_id", &transfer.receiver_id)?;
        let mut args = json!(transfer);
        args["msg"] = msg.into();
        self.call(by, Action::call("nft_transfer_call", &args, RELAY_GAS, ONE_YOCTO)).await
    }

    /// Lets `account_id` transfer the token, and with `msg` tells its contract so. For the holder.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn approve(
        &self,
        by: &Account,
        token_id: TokenId,
        account_id: &str,
        msg: Option<&str>,
    ) -> Result<Outcome, Error> {
        let account_id = account_argument("account_id", account_id)?;
        let args = json!({"token_id": token_id, "account_id": account_id, "msg": msg});
        let gas = if msg.is_some() { RELAY_GAS } else { CALL_GAS };
        let deposit = Amount::from_yocto((account_id.len() + APPROVAL_BYTES) as u128 * BYTE_COST);
        Ok(self.call(by, Action::call("nft_approve", &args, gas, deposit)).await?.0)
    }

    /// Withdraws one approval (`nft_revoke`). For the holder.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn unapprove(
        &self,
        by: &Account,
        token_id: TokenId,
        account_id: &str,
    ) -> Result<Outcome, Error> {
        let account_id = account_argument("account_id", account_id)?;
        self.call_with_one_yocto(
            by,
            "nft_revoke",
            json!({"token_id": token_id, "account_id": account_id}),
        )
        .await
    }

    /// Withdraws every approval (`nft_revoke_all`). For the holder.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn unapprove_all(&self, by: &Account, token_id: TokenId) -> Result<Outcome, Error> {
        self.call_with_one_yocto(by, "nft_revoke_all", json!({"token_id": token_id})).await
    }

    /// Sends `account_id` the fees held for it. For anybody. Also returns whether they arrived; if
    /// not, they stay held.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn claim_fees(
        &self,
        by: &Account,
        account_id: &str,
    ) -> Result<(Outcome, bool), Error> {
        let args = json!({"account_id": account_argument("account_id", account_id)?});
        let gas = CALL_GAS + super::orders::FEE_GAS;
        self.call(by, Action::call("rodit_claim_fees", &args, gas, Amount::ZERO)).await
    }

    /// Lets `key` sign roots. For the contract's owner.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn add_root_key(&self, by: &Account, key: PublicKey) -> Result<Outcome, Error> {
        self.call_with_one_yocto(by, "rodit_add_root_key", json!({"public_key": key})).await
    }

    /// Stops `key` from signing roots. For the contract's owner.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn remove_root_key(&self, by: &Account, key: PublicKey) -> Result<Outcome, Error> {
        self.call_with_one_yocto(by, "rodit_remove_root_key", json!({"public_key": key})).await
    }

    /// Stops or resumes mints and renewals. For the contract's owner.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn set_paused(&self, by: &Account, paused: bool) -> Result<Outcome, Error> {
        self.call_with_one_yocto(by, "rodit_set_paused", json!({"paused": paused})).await
    }

    /// Offers ownership to `owner_id`, or withdraws the offer. For the contract's owner.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn propose_owner(
        &self,
        by: &Account,
        owner_id: Option<&str>,
    ) -> Result<Outcome, Error> {
        let owner_id = owner_id.map(|id| account_argument("owner_id", id)).transpose()?;
        self.call_with_one_yocto(by, "rodit_propose_owner", json!({"owner_id": owner_id})).await
    }

    /// Takes up the offer of ownership. For the proposed owner.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn accept_owner(&self, by: &Account) -> Result<Outcome, Error> {
        self.call_with_one_yocto(by, "rodit_accept_owner", json!({})).await
    }

    async fn call_with_one_yocto(
        &self,
        by: &Account,
        method: &'static str,
        args: Value,
    ) -> Result<Outcome, Error> {
        Ok(self.call(by, Action::call(method, &args, CALL_GAS, ONE_YOCTO)).await?.0)
    }

    async fn call(&self, by: &Account, call: Action) -> Result<(Outcome, bool), Error> {
        self.send(by, call, Repeat::Harmful).await
    }

    /// Sends through the contract's network, so that its next read sees the result.
    pub(super) async fn send(
        &self,
        by: &Account,
        call: Action,
        repeat: Repeat,
    ) -> Result<(Outcome, bool), Error> {
        let mut by = by.clone();
        by.network = self.network().clone().for_transactions();
        by.send(self.checked_id()?, &[call], repeat).await
    }
}
