//! Accounts, their keys and their contracts' storage.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use near_crypto::PublicKeyHandle;
use near_primitives::account::{AccessKey, AccountContract};
use near_primitives::types::AccountId;
use near_vm_runner::Contract;

use crate::code::Code;
use crate::protocol::CONFIG;

/// An account this small needs no balance for its storage (NEP-448).
const FREE_STORAGE_BYTES: u64 = 770;

pub(crate) type Storage = BTreeMap<Vec<u8>, Vec<u8>>;

#[derive(Default)]
pub(crate) struct State {
    pub(crate) accounts: HashMap<AccountId, Account>,
    /// Kept outside [`Account`], because each receipt works on a copy of its account.
    pub(crate) storage: HashMap<AccountId, Storage>,
    /// All yoctoNEAR in existence. It fits a `u128`, so no balance can overflow.
    pub(crate) supply: u128,
}

#[derive(Clone)]
pub(crate) struct Account {
    pub(crate) balance: u128,
    pub(crate) storage_usage: u64,
    pub(crate) code: Option<Arc<Code>>,
    pub(crate) keys: BTreeMap<PublicKeyHandle, AccessKey>,
}

impl Account {
    pub(crate) fn new(balance: u128) -> Self {
        Self {
            balance,
            storage_usage: CONFIG.fees.storage_usage_config.num_bytes_account,
            code: None,
            keys: BTreeMap::new(),
        }
    }

    /// Adds a key at the block of this height, or returns false if the account has it.
    pub(crate) fn add_key(
        &mut self,
        key: PublicKeyHandle,
        mut access: AccessKey,
        height: u64,
    ) -> bool {
        if self.keys.contains_key(&key) {
            return false;
        }
        // A key that is deleted and added again must not make its old transactions valid.
        access.nonce = nonce_ceiling(height - 1);
        self.storage_usage += key_size(&key, &access);
        self.keys.insert(key, access);
        true
    }

    pub(crate) fn delete_key(&mut self, key: &PublicKeyHandle) -> bool {
        let Some(access) = self.keys.remove(key) else {
            return false;
        };
        self.storage_usage -= key_size(key, &access);
        true
    }

    pub(crate) fn deploy(&mut self, wasm: &[u8]) {
        self.storage_usage = self.storage_without_code() + wasm.len() as u64;
        self.code = Some(Code::shared(wasm));
    }

    pub(crate) fn contract(&self) -> AccountContract {
        self.code.as_ref().map_or(AccountContract::None, |code| AccountContract::Local(code.hash()))
    }

    pub(crate) fn storage_without_code(&self) -> u64 {
        let code = self.code.as_ref().map_or(0, |code| code.wasm().len());
        self.storage_usage.saturating_sub(code as u64)
    }

    /// How much the balance falls short of the stake for the account's storage.
    pub(crate) fn stake_shortfall(&self) -> Option<u128> {
        let stake = u128::from(self.storage_usage)
            .saturating_mul(CONFIG.storage_amount_per_byte().as_yoctonear());
        (self.storage_usage > FREE_STORAGE_BYTES && stake > self.balance)
            .then(|| stake - self.balance)
    }
}

/// Nonces in the block of this height stay below this.
pub(crate) fn nonce_ceiling(height: u64) -> u64 {
    height * AccessKey::ACCESS_KEY_NONCE_RANGE_MULTIPLIER
}

fn key_size(key: &PublicKeyHandle, access: &AccessKey) -> u64 {
    let bytes = borsh::object_length(&(key, access)).expect("counting bytes cannot fail");
    bytes as u64 + CONFIG.fees.storage_usage_config.num_extra_bytes_record
}

/// One contract's storage, with the former value of each write so that a failure can be undone.
pub(crate) struct Journal<'a> {
    storage: &'a mut Storage,
    undo: Vec<(Vec<u8>, Option<Vec<u8>>)>,
}

impl<'a> Journal<'a> {
    pub(crate) fn new(storage: &'a mut Storage) -> Self {
        Self { storage, undo: Vec::new() }
    }

    pub(crate) fn get(&self, key: &[u8]) -> Option<&[u8]> {
        self.storage.get(key).map(Vec::as_slice)
    }

    /// Writes or, given `None`, removes a value, and returns the former one.
    pub(crate) fn replace(&mut self, key: &[u8], value: Option<&[u8]>) -> Option<Vec<u8>> {
        let former = put(self.storage, key.to_vec(), value.map(<[u8]>::to_vec));
        self.undo.push((key.to_vec(), former.clone()));
        former
    }

    pub(crate) fn roll_back(self) {
        for (key, former) in self.undo.into_iter().rev() {
            put(self.storage, key, former);
        }
    }
}

fn put(storage: &mut Storage, key: Vec<u8>, value: Option<Vec<u8>>) -> Option<Vec<u8>> {
    match value {
        Some(value) => storage.insert(key, value),
        None => storage.remove(&key),
    }
}
