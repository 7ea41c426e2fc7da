//! The lists behind enumeration: all tokens, and each holder's.
//!
//! A list is one record for each token and nothing else, since its length lives in its first entry.
//! So a token takes the same storage in any list, and moving it to a new holder costs none. Adding,
//! removing and reading at any offset take constant gas.

use borsh::{BorshDeserialize, BorshSerialize};
use near_sdk::AccountId;
use rodit_core::TokenId;

use crate::refusal::OrRefuse;
use crate::storage::Key;
use crate::token::Token;

const ENTRY_BYTES: usize = 20;

#[derive(BorshSerialize, BorshDeserialize)]
struct Entry {
    id: [u8; 16],
    /// The list's length in the first entry, and 0 in the others.
    length: u32,
}

pub(crate) struct List {
    key: Key,
    /// Where a token notes its place in this list.
    place: fn(&mut Token) -> &mut u32,
}

impl List {
    pub(crate) fn all() -> Self {
        Self { key: Key::all_tokens(), place: |token| &mut token.place_in_all }
    }

    pub(crate) fn held_by(holder: &AccountId) -> Self {
        Self { key: Key::tokens_of(holder), place: |token| &mut token.place_in_held }
    }

    /// The storage that one token takes in this list.
    pub(crate) fn entry_bytes(&self) -> u64 {
        self.key.entry(0).bytes_for(ENTRY_BYTES)
    }

    pub(crate) fn len(&self) -> u32 {
        self.first().map_or(0, |first| first.length)
    }

    /// Up to `limit` tokens from the place `from` on.
    pub(crate) fn page(&self, from: u32, limit: u32) -> impl Iterator<Item = Token> {
        (from..self.len().min(from.saturating_add(limit)))
            .map(|place| load(self.key.entry(place).expect::<Entry>().id))
    }

    /// Adds `token` at the end. The caller saves it.
    pub(crate) fn push(&self, token: &mut Token) {
        let id = token.id().to_bytes();
        let mut first = self.first().unwrap_or(Entry { id, length: 0 });
        *(self.place)(token) = first.length;
        if first.length > 0 {
            self.key.entry(first.length).write(&Entry { id, length: 0 });
        }
        first.length += 1;
        self.key.entry(0).write(&first);
    }

    /// Takes `token` out, and moves the last token into its place.
    pub(crate) fn remove(&self, token: &mut Token) {
        let place = *(self.place)(token);
        let mut first: Entry = self.key.entry(0).expect();
        first.length -= 1;
        let last: Entry = self.key.entry(first.length).take();
        if first.length == 0 {
            return;
        }
        if place != first.length {
            let mut moved = load(last.id);
            *(self.place)(&mut moved) = place;
            moved.save();
            match place {
                0 => first.id = last.id,
                _ => self.key.entry(place).write(&last),
            }
        }
        self.key.entry(0).write(&first);
    }

    fn first(&self) -> Option<Entry> {
        self.key.entry(0).read()
    }
}

fn load(id: [u8; 16]) -> Token {
    Token::get(TokenId::from_bytes(id)).or_refuse()
}
