//! The lists behind enumeration: all tokens, and each holder's.
//!
//! A list is one record for each token and nothing else. So a token takes the same storage in any
//! holder's list, and moving it to a new holder costs none. Adding, removing and reading at any
//! offset take constant gas.

use borsh::{BorshDeserialize, BorshSerialize};
use near_sdk::{AccountId, near};
use rodit_core::TokenId;

use crate::refusal::OrRefuse;
use crate::storage::Key;
use crate::token::Token;

const ENTRY_BYTES: usize = 20;

#[derive(BorshSerialize, BorshDeserialize)]
struct Entry {
    id: [u8; 16],
    /// The length of a holder's list in its first entry. It means nothing in any other.
    length: u32,
}

/// A list as a view reads it.
pub(crate) struct List {
    key: Key,
    pub(crate) length: u32,
}

impl List {
    pub(crate) fn token_at(&self, place: u32) -> Token {
        load(self.key.entry(place).expect::<Entry>().id)
    }
}

/// The storage that a token of `holder` takes in the two lists.
pub(crate) fn storage_bytes(holder: &AccountId) -> u64 {
    let entry_bytes = |list: Key| list.entry(0).bytes_for(ENTRY_BYTES);
    entry_bytes(Key::all_tokens()) + entry_bytes(Key::tokens_of(holder))
}

/// The list of all tokens. Its length is in the contract's state, which a mint reads and writes
/// in any case.
#[near(serializers = [borsh])]
#[derive(Default)]
pub(crate) struct AllTokens {
    length: u32,
}

impl AllTokens {
    /// State version 1 kept the length in the first entry, as a holder's list does.
    pub(crate) fn from_v1() -> Self {
        Self { length: length_in_first_entry(&Key::all_tokens()) }
    }

    pub(crate) fn list(&self) -> List {
        List { key: Key::all_tokens(), length: self.length }
    }

    /// Adds `token` at the end. The caller saves it.
    pub(crate) fn push(&mut self, token: &mut Token) {
        token.place_in_all = self.length;
        Key::all_tokens().entry(self.length).write(&Entry { id: token.id().to_bytes(), length: 0 });
        self.length += 1;
    }

    /// Takes `token` out, and moves the last token into its place.
    pub(crate) fn remove(&mut self, token: &Token) {
        let (key, place) = (Key::all_tokens(), token.place_in_all);
        self.length -= 1;
        let last: Entry = key.entry(self.length).take();
        if place != self.length {
            let mut moved = load(last.id);
            moved.place_in_all = place;
            moved.save();
            key.entry(place).write(&last);
        }
    }
}

/// One holder's list. Its length is in its first entry, so that it needs no record of its own.
pub(crate) struct HeldTokens(Key);

impl HeldTokens {
    pub(crate) fn of(holder: &AccountId) -> Self {
        Self(Key::tokens_of(holder))
    }

    pub(crate) fn list(self) -> List {
        List { length: length_in_first_entry(&self.0), key: self.0 }
    }

    /// Adds `token` at the end. The caller saves it.
    pub(crate) fn push(&self, token: &mut Token) {
        let id = token.id().to_bytes();
        let mut first = self.0.entry(0).read().unwrap_or(Entry { id, length: 0 });
        token.place_in_held = first.length;
        if first.length > 0 {
            self.0.entry(first.length).write(&Entry { id, length: 0 });
        }
        first.length += 1;
        self.0.entry(0).write(&first);
    }

    /// Takes `token` out, and moves the last token into its place.
    pub(crate) fn remove(&self, token: &Token) {
        let place = token.place_in_held;
        let mut first: Entry = self.0.entry(0).expect();
        first.length -= 1;
        let last: Entry = self.0.entry(first.length).take();
        if first.length == 0 {
            return;
        }
        if place != first.length {
            let mut moved = load(last.id);
            moved.place_in_held = place;
            moved.save();
            match place {
                0 => first.id = last.id,
                _ => self.0.entry(place).write(&last),
            }
        }
        self.0.entry(0).write(&first);
    }
}

fn length_in_first_entry(list: &Key) -> u32 {
    list.entry(0).read().map_or(0, |first: Entry| first.length)
}

fn load(id: [u8; 16]) -> Token {
    Token::get(TokenId::from_bytes(id)).or_refuse()
}
