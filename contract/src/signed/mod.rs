//! The part of a token that its issuer signed: the 15 strings and the 7 terms. They are stored
//! packed, and come back byte for byte.
//!
//! A record is a [`Header`], 22 [`Part`]s in the order of `TokenMetadata::fields` and `Terms::fields`,
//! and any padding. A record of an earlier state version is such a record too, so it is read where
//! it lies.

mod header;
mod part;
mod shared;

use rodit_core::{MintOrder, ParsedOrder, Terms, TokenId, TokenMetadata};

pub(crate) use self::header::Header;
use self::part::{END, Part};
pub(crate) use self::shared::{Retained, Server, ServerStrings};
use crate::storage::{Key, unreadable};
use crate::token::{Token, now};

const METADATA_PARTS: usize = 15;
const ALL_PARTS: usize = METADATA_PARTS + 7;
/// The places of `terms.deadline` and `terms.fee`.
const DEADLINE: usize = METADATA_PARTS;
const FEE: usize = METADATA_PARTS + 1;

/// A record as it is stored.
pub(crate) struct Signed(Vec<u8>);

impl Signed {
    /// Packs the order of `token`. A client refers to the strings that equal its `server`'s, and
    /// notes them there.
    pub(crate) fn pack(
        order: &MintOrder,
        parsed: &ParsedOrder,
        token: &Token,
        mut server: Option<&mut Server>,
        header: Header,
    ) -> Self {
        let mut bytes = Vec::with_capacity(1024);
        let edition = server.as_ref().map_or(0, |server| server.edition());
        // With a fee and no value, the record would pass for one of an earlier state version.
        let day_value = header.day_value.filter(|value| *value > 0 || parsed.fee.is_some());
        Header { edition, day_value, ..header }.write(&mut bytes);
        let (metadata, terms) = (order.metadata.fields(), order.terms.fields());
        for (place, &(field, text)) in metadata.iter().chain(&terms).enumerate() {
            let mut part = Part::of(field, text, parsed, token);
            if matches!(part, Part::Text(_))
                && server.as_mut().is_some_and(|server| server.share(place, field, text))
            {
                part = Part::SameAsServer;
            }
            part.write(&mut bytes);
        }
        Self(bytes)
    }

    pub(crate) fn load(id: TokenId) -> Self {
        Self(Key::signed(id).expect_raw())
    }

    pub(crate) fn save(&self, id: TokenId) {
        Key::signed(id).write_raw(&self.0);
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Keeps a renewal from shrinking the record. Anybody may submit one, and the stake that it
    /// would free is the holder's, who gets it back with the rest by burning the token.
    pub(crate) fn no_shorter_than(mut self, former: &Self) -> Self {
        self.0.resize(self.len().max(former.len()), END);
        self
    }

    /// Splits the record of `token` into its parts.
    pub(crate) fn open<'a>(&'a self, token: &'a Token) -> Strings<'a> {
        let mut rest = &self.0[..];
        let header = Header::read(&mut rest);
        let parts = (0..ALL_PARTS).map(|_| Part::read(&mut rest)).collect();
        Strings { token, header, parts }
    }
}

/// An opened record. Spelling out a key takes gas, so each string is made only when asked for.
pub(crate) struct Strings<'a> {
    token: &'a Token,
    pub(crate) header: Header,
    parts: Vec<Part<'a>>,
}

impl Strings<'_> {
    pub(crate) fn metadata(&self, servers: &mut ServerStrings) -> TokenMetadata {
        let mut metadata = TokenMetadata::default();
        for (place, (_, text)) in metadata.fields_mut().into_iter().enumerate() {
            *text = match self.parts[place] {
                Part::SameAsServer => {
                    let server = self.token.parent_id().unwrap_or_else(|| unreadable());
                    servers.of(server, self.header.edition)[place].clone()
                }
                _ => self.text(place),
            };
        }
        metadata
    }

    pub(crate) fn terms(&self) -> Terms {
        let term = |place| self.text(METADATA_PARTS + place);
        Terms {
            deadline: term(0),
            fee: term(1),
            fee_account: term(2),
            issuer_key: term(3),
            owner_id: term(4),
            parent_id: term(5),
            public_key: term(6),
        }
    }

    /// The sum of the token's fees. It stops at the largest amount, which no real sum reaches.
    pub(crate) fn fees_paid(&self) -> u128 {
        self.header.earlier_fees.saturating_add(self.fee())
    }

    /// What was paid for each of the days that the token has left. `metadata` is its own.
    pub(crate) fn day_value(&self, metadata: &TokenMetadata) -> u128 {
        match self.header.day_value {
            Some(value) => value,
            None if self.fee() == 0 => 0,
            None => {
                let (deadline, fee) = (self.text(DEADLINE), self.text(FEE));
                Terms { deadline, fee, ..Terms::default() }.day_value(metadata, now())
            }
        }
    }

    fn fee(&self) -> u128 {
        self.text(FEE).parse().unwrap_or_else(|_| unreadable())
    }

    fn text(&self, place: usize) -> String {
        self.parts[place].spell(self.token)
    }
}

/// The 15 strings of `token`, for a call that reads no other token's.
pub(crate) fn metadata_of(token: &Token) -> TokenMetadata {
    Signed::load(token.id()).open(token).metadata(&mut ServerStrings::default())
}
