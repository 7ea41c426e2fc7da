//! The whole chain: its state, blocks and past transactions.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use near_crypto::PublicKey;
use near_primitives::account::AccessKey;
use near_primitives::errors::InvalidTxError;
use near_primitives::hash::CryptoHash;
use near_primitives::transaction::SignedTransaction;
use near_primitives::types::AccountId;
use near_primitives::views::FinalExecutionOutcomeView;

use crate::blocks::Blocks;
use crate::clock::Clock;
use crate::state::{Account, State};
use crate::{Error, runtime};

pub(crate) static ROOT_ACCOUNT: LazyLock<AccountId> =
    LazyLock::new(|| "test.near".parse().expect("a valid account id"));

/// A billion NEAR.
const ROOT_BALANCE: u128 = 10_u128.pow(33);

pub(crate) struct Chain {
    pub(crate) state: State,
    pub(crate) blocks: Blocks,
    pub(crate) root_key: PublicKey,
    /// The height of the last change. Only blocks from here on have the state that is kept.
    pub(crate) changed_at: u64,
    pub(crate) outcomes: HashMap<CryptoHash, FinalExecutionOutcomeView>,
    /// Why transactions were refused whose senders did not wait to hear it.
    pub(crate) refusals: HashMap<CryptoHash, InvalidTxError>,
    /// The transaction that each receipt came from.
    origins: HashMap<CryptoHash, CryptoHash>,
}

impl Chain {
    pub(crate) fn new(clock: Arc<Clock>, root_key: PublicKey) -> Self {
        let mut chain = Self {
            state: State::default(),
            // The key is random, so a transaction for one chain is never valid on another.
            blocks: Blocks::new(clock, CryptoHash::hash_borsh(&root_key)),
            root_key: root_key.clone(),
            changed_at: 0,
            outcomes: HashMap::new(),
            refusals: HashMap::new(),
            origins: HashMap::new(),
        };
        chain
            .create_account(ROOT_ACCOUNT.clone(), &root_key, ROOT_BALANCE)
            .expect("the chain is empty");
        chain
    }

    /// Makes an account with new money, outside any transaction.
    pub(crate) fn create_account(
        &mut self,
        id: AccountId,
        key: &PublicKey,
        balance: u128,
    ) -> Result<(), Error> {
        if id.is_system() {
            return Err(Error::invalid("account", "the name `system` is reserved"));
        }
        if self.state.accounts.contains_key(&id) {
            return Err(Error::AccountExists(id.into()));
        }
        let supply = self.state.supply.checked_add(balance);
        self.state.supply =
            supply.ok_or_else(|| Error::invalid("balance", "the total supply would overflow"))?;
        self.changed_at = self.blocks.produce().height;
        let mut account = Account::new(balance);
        account.add_key(key.into(), AccessKey::full_access(), self.changed_at);
        self.state.accounts.insert(id, account);
        Ok(())
    }

    /// Runs a transaction to its end. One that has run already gives its first outcome.
    pub(crate) fn submit(
        &mut self,
        signed: SignedTransaction,
    ) -> Result<&FinalExecutionOutcomeView, InvalidTxError> {
        let hash = signed.get_hash();
        // The hash does not cover the signature.
        let is_repeat = self
            .outcomes
            .get(&hash)
            .is_some_and(|first| first.transaction.signature == signed.signature);
        if !is_repeat {
            let outcome = runtime::execute(&mut self.state, &mut self.blocks, signed)?;
            self.changed_at = self.blocks.head().height;
            self.origins.extend(outcome.receipts_outcome.iter().map(|receipt| (receipt.id, hash)));
            self.outcomes.insert(hash, outcome);
        }
        Ok(&self.outcomes[&hash])
    }

    /// The gas that the VM burnt for a receipt, which is the sum of its gas profile.
    pub(crate) fn vm_gas(&self, receipt_id: &CryptoHash) -> Option<u64> {
        let receipts = &self.outcomes.get(self.origins.get(receipt_id)?)?.receipts_outcome;
        let receipt = receipts.iter().find(|receipt| receipt.id == *receipt_id)?;
        let profile = receipt.outcome.metadata.gas_profile.as_ref()?;
        Some(profile.iter().map(|cost| cost.gas_used.as_gas()).sum())
    }
}
