//! The part of a token that its issuer signed: the 15 strings and the 7 terms. They are stored
//! packed, and come back byte for byte.
//!
//! A record is an optional edition, an optional sum of earlier fees, 22 [`Part`]s in the order of
//! `TokenMetadata::fields` and `Terms::fields`, and any padding. A record of state version 1 is 22
//! plain texts and padding, which is such a record too, so it is read where it lies.

mod part;
mod shared;

use rodit_core::{MintOrder, ParsedOrder, Terms, TokenId, TokenMetadata};

use self::part::{END, Part, take};
pub(crate) use self::shared::{Retained, Server, ServerStrings};
use crate::storage::{Key, unreadable};
use crate::token::Token;

/// Opens the edition of the server's strings to which this record refers, unless that is 0.
const EDITION: u8 = 0xf5;
/// Opens the sum of the fees before the last renewal's, unless that is 0.
const EARLIER_FEES: u8 = 0xf6;

const METADATA_PARTS: usize = 15;
const ALL_PARTS: usize = METADATA_PARTS + 7;
/// The place of `terms.fee`.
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
        earlier_fees: u128,
    ) -> Self {
        let mut bytes = Vec::with_capacity(1024);
        if let Some(edition @ 1..) = server.as_ref().map(|server| server.edition()) {
            bytes.push(EDITION);
            bytes.extend_from_slice(&edition.to_le_bytes());
        }
        if earlier_fees > 0 {
            bytes.push(EARLIER_FEES);
            bytes.extend_from_slice(&earlier_fees.to_le_bytes());
        }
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
        let (edition, earlier_fees) = read_header(&mut rest);
        let parts = (0..ALL_PARTS).map(|_| Part::read(&mut rest)).collect();
        Strings { token, edition, earlier_fees, parts }
    }
}

/// Takes the edition and the earlier fees off the front of a record.
fn read_header(rest: &mut &[u8]) -> (u32, u128) {
    let edition = optional(rest, EDITION).map_or(0, u32::from_le_bytes);
    (edition, optional(rest, EARLIER_FEES).map_or(0, u128::from_le_bytes))
}

/// The `N` bytes after `tag`, if `rest` starts with that.
fn optional<const N: usize>(rest: &mut &[u8], tag: u8) -> Option<[u8; N]> {
    *rest = rest.strip_prefix(&[tag])?;
    Some(*take(rest))
}

/// An opened record. Spelling out a key takes gas, so each string is made only when asked for.
pub(crate) struct Strings<'a> {
    token: &'a Token,
    edition: u32,
    pub(crate) earlier_fees: u128,
    parts: Vec<Part<'a>>,
}

impl Strings<'_> {
    pub(crate) fn metadata(&self, servers: &mut ServerStrings) -> TokenMetadata {
        metadata_from(&mut |place| match self.parts[place] {
            Part::SameAsServer => {
                let server = self.token.parent_id().unwrap_or_else(|| unreadable());
                servers.of(server, self.edition)[place].clone()
            }
            _ => self.text(place),
        })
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
        self.earlier_fees.saturating_add(self.text(FEE).parse().unwrap_or_else(|_| unreadable()))
    }

    fn text(&self, place: usize) -> String {
        self.parts[place].spell(self.token)
    }
}

/// The 15 strings of `token`, for a call that reads no other token's.
pub(crate) fn metadata_of(token: &Token) -> TokenMetadata {
    Signed::load(token.id()).open(token).metadata(&mut ServerStrings::default())
}

fn metadata_from(text: &mut dyn FnMut(usize) -> String) -> TokenMetadata {
    TokenMetadata {
        allowed_cidr: text(0),
        allowed_iso3166list: text(1),
        jwt_duration: text(2),
        max_requests: text(3),
        maxrq_window: text(4),
        not_after: text(5),
        not_before: text(6),
        openapijson_url: text(7),
        permissioned_routes: text(8),
        serviceprovider_id: text(9),
        serviceprovider_signature: text(10),
        subjectuniqueidentifier_url: text(11),
        userselected_dn: text(12),
        webhook_cidr: text(13),
        webhook_url: text(14),
    }
}
