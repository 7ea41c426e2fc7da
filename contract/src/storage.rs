//! Every storage key, and plain reads and writes. Nothing is cached or deferred, so
//! `env::storage_usage` is always current.

use borsh::{BorshDeserialize, BorshSerialize};
use near_sdk::{AccountId, env};
use rodit_core::{Code, TokenId};

use crate::refusal::refuse;

/// What the protocol counts for each record, besides its key and value.
const RECORD_OVERHEAD: usize = 40;

/// A record's place. The first byte tells the kinds apart, and none is the `S` of near-sdk's `STATE`.
pub(crate) struct Key(Vec<u8>);

impl Key {
    pub(crate) fn settings() -> Self {
        Self::new(b'g', &[])
    }

    pub(crate) fn contract_metadata() -> Self {
        Self::new(b'm', &[])
    }

    pub(crate) fn token(id: TokenId) -> Self {
        Self::new(b't', &id.to_bytes())
    }

    pub(crate) fn signed(id: TokenId) -> Self {
        Self::new(b's', &id.to_bytes())
    }

    /// The strings that a server's clients refer to, once that edition of them has ended.
    pub(crate) fn retained(server: TokenId, edition: u32) -> Self {
        Self::new(b'r', &server.to_bytes()).entry(edition)
    }

    /// Where state version 1 kept a token's approvals.
    pub(crate) fn v1_approvals(id: TokenId) -> Self {
        Self::new(b'a', &id.to_bytes())
    }

    pub(crate) fn change_log(page: u16) -> Self {
        Self::new(b'c', &page.to_be_bytes())
    }

    pub(crate) fn fees_owed(account: &AccountId) -> Self {
        Self::new(b'f', account.as_bytes())
    }

    pub(crate) fn burned_fees(issuer: TokenId) -> Self {
        Self::new(b'b', &issuer.to_bytes())
    }

    pub(crate) fn all_tokens() -> Self {
        Self::new(b'i', &[])
    }

    /// The name is hashed so that every holder's keys have the same length.
    pub(crate) fn tokens_of(holder: &AccountId) -> Self {
        Self::new(b'o', &env::sha256_array(holder.as_bytes()))
    }

    /// One entry of the list that this key names.
    pub(crate) fn entry(&self, place: u32) -> Self {
        Self([&self.0[..], &place.to_be_bytes()].concat())
    }

    fn new(kind: u8, name: &[u8]) -> Self {
        Self([&[kind], name].concat())
    }

    /// The storage that a value of `length` bytes takes here.
    pub(crate) fn bytes_for(&self, length: usize) -> u64 {
        (RECORD_OVERHEAD + self.0.len() + length) as u64
    }

    pub(crate) fn read_raw(&self) -> Option<Vec<u8>> {
        env::storage_read(&self.0)
    }

    /// Reads a record that another record promises.
    pub(crate) fn expect_raw(&self) -> Vec<u8> {
        self.read_raw().unwrap_or_else(|| unreadable())
    }

    /// Returns whether there was a record here before.
    pub(crate) fn write_raw(&self, value: &[u8]) -> bool {
        env::storage_write(&self.0, value)
    }

    pub(crate) fn remove(&self) {
        env::storage_remove(&self.0);
    }

    pub(crate) fn read<T: BorshDeserialize>(&self) -> Option<T> {
        self.read_raw().map(|value| decode(&value))
    }

    /// [`Self::expect_raw`], decoded.
    pub(crate) fn expect<T: BorshDeserialize>(&self) -> T {
        decode(&self.expect_raw())
    }

    /// Removes a record that another record promises, and returns it for the gas of one access.
    pub(crate) fn take<T: BorshDeserialize>(&self) -> T {
        let value = env::storage_remove(&self.0).then(env::storage_get_evicted).flatten();
        decode(&value.unwrap_or_else(|| unreadable()))
    }

    pub(crate) fn write(&self, value: &impl BorshSerialize) {
        self.write_raw(&encode(value));
    }

    /// Writes exactly `length` bytes whatever the value, so that rewriting it costs no storage.
    /// Returns whether there was a record here before.
    pub(crate) fn write_fixed(&self, value: &impl BorshSerialize, length: usize) -> bool {
        let mut bytes = encode(value);
        assert!(bytes.len() <= length, "a record outgrew its fixed size");
        bytes.resize(length, 0);
        self.write_raw(&bytes)
    }
}

fn encode(value: &impl BorshSerialize) -> Vec<u8> {
    borsh::to_vec(value).unwrap_or_else(|_| env::abort())
}

/// Ignores the padding after the value.
fn decode<T: BorshDeserialize>(mut bytes: &[u8]) -> T {
    T::deserialize(&mut bytes).unwrap_or_else(|_| unreadable())
}

pub(crate) fn unreadable() -> ! {
    refuse(Code::UnknownState, "a stored record is missing or of a version unknown to this code")
}
