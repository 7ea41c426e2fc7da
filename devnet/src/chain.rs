//! The whole chain: its state, blocks and past transactions.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use near_crypto::PublicKey;
use near_primitives::account::AccessKey;
use near_primitives::errors::InvalidTxError;
use near_primitives::hash::CryptoHash;
use near_primitives::transaction::SignedTransaction;
use near_primitives::types::AccountId;
use near_primitives::views::FinalExecutionOutcomeWithReceiptView;

use crate::blocks::Blocks;
use crate::clock::Clock;
use crate::protocol::VmProtocol;
use crate::runtime::PendingTransaction;
use crate::state::{Account, State};
use crate::{Error, HeldReceipt};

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
    pub(crate) outcomes: HashMap<CryptoHash, FinalExecutionOutcomeWithReceiptView>,
    /// Whether the next transaction that is accepted will be held.
    pub(crate) hold_next: bool,
    /// The transactions whose receipts run only when released, oldest first.
    held: Vec<PendingTransaction>,
    /// The reason for each refused transaction whose sender did not wait for the answer.
    pub(crate) refusals: HashMap<CryptoHash, InvalidTxError>,
}

impl Chain {
    pub(crate) fn new(clock: Arc<Clock>, root_key: PublicKey, vm: VmProtocol) -> Self {
        let mut chain = Self {
            state: State::default(),
            // The key is random, so a transaction for one chain is never valid on another.
            blocks: Blocks::new(clock, CryptoHash::hash_borsh(&root_key), vm),
            root_key: root_key.clone(),
            changed_at: 0,
            outcomes: HashMap::new(),
            hold_next: false,
            held: Vec::new(),
            refusals: HashMap::new(),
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

    /// Runs a transaction to its end, or holds it. One that was accepted before is not run again.
    pub(crate) fn submit(&mut self, signed: SignedTransaction) -> Result<(), InvalidTxError> {
        let hash = signed.get_hash();
        let first_signature = match self.outcomes.get(&hash) {
            Some(outcome) => Some(&outcome.final_outcome.transaction.signature),
            None => self.held(&hash).map(|held| &held.signed.signature),
        };
        // The hash does not cover the signature.
        if first_signature == Some(&signed.signature) {
            return Ok(());
        }
        let mut transaction = PendingTransaction::begin(&mut self.state, &mut self.blocks, signed)?;
        if std::mem::take(&mut self.hold_next) {
            self.held.push(transaction);
        } else {
            transaction.run_all(&mut self.state, &mut self.blocks);
            self.outcomes.insert(hash, transaction.finish());
        }
        self.changed_at = self.blocks.head().height;
        Ok(())
    }

    pub(crate) fn held(&self, hash: &CryptoHash) -> Option<&PendingTransaction> {
        self.held.iter().find(|held| held.signed.get_hash() == *hash)
    }

    pub(crate) fn held_receipts(&self) -> Vec<HeldReceipt> {
        let mut receipts = Vec::new();
        for held in &self.held {
            let hash = held.signed.get_hash();
            receipts.extend(held.ready().map(|receipt| HeldReceipt::new(hash, receipt)));
        }
        receipts
    }

    /// Runs one held receipt in a block of its own.
    pub(crate) fn release(&mut self, id: CryptoHash) -> Result<(), Error> {
        let has_it = |held: &PendingTransaction| held.ready().any(|receipt| receipt.id == id);
        let Some(place) = self.held.iter().position(has_it) else {
            return Err(Error::invalid("receipt_id", "it is not among `held_receipts()`"));
        };
        let block = self.blocks.produce();
        self.changed_at = block.height;
        self.held[place].run(&mut self.state, &block, id);
        if self.held[place].ready().next().is_none() {
            let finished = self.held.remove(place);
            self.outcomes.insert(finished.signed.get_hash(), finished.finish());
        }
        Ok(())
    }

    /// The gas that the VM burnt for a receipt, which is the sum of its gas profile.
    pub(crate) fn vm_gas(&self, receipt_id: &CryptoHash) -> Option<u64> {
        let mut receipts = self.outcomes.values().flat_map(|it| &it.final_outcome.receipts_outcome);
        let receipt = receipts.find(|receipt| receipt.id == *receipt_id)?;
        let profile = receipt.outcome.metadata.gas_profile.as_ref()?;
        Some(profile.iter().map(|cost| cost.gas_used.as_gas()).sum())
    }
}
