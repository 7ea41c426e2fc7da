//! How one signed string is stored.
//!
//! Text is its UTF-8 and then [`END`]. Every other form opens with a byte that no UTF-8 starts with.

use near_sdk::env;
use rodit_core::{Date, Field, ParsedOrder, ProviderId, PublicKey, Signature};

use crate::storage::unreadable;
use crate::token::{Token, date_of_day};

/// Ends a text. UTF-8 never holds this byte.
pub(super) const END: u8 = 0xff;
const SAME_AS_SERVER: u8 = 0xfe;
const KEY: u8 = 0xfd;
const SIGNATURE: u8 = 0xfc;
const DAY: u8 = 0xfb;
const NUMBER: u8 = 0xfa;
const PARENT_ID: u8 = 0xf9;
const PROVIDER: u8 = 0xf8;
/// The byte of the first of [`DEFAULTS`]. There is room for 64.
const FIRST_DEFAULT: u8 = 0x80;
const LAST_DEFAULT: u8 = 0xbf;

/// Strings that many tokens hold. Stored records refer to them by place, so only add at the end.
const DEFAULTS: [&str; 6] = [
    "0",
    "3600",
    "1970-01-01",
    "0.0.0.0/0",
    r#"{"allow":["WLD"]}"#,
    "https://not-set.example.com/webhook",
];

#[derive(Clone, Copy)]
pub(super) enum Part<'a> {
    Text(&'a [u8]),
    /// A place in [`DEFAULTS`].
    Default(u8),
    /// The same field of the client's server.
    SameAsServer,
    Key(&'a [u8; 32]),
    Signature([u8; 64]),
    /// Days since 1970.
    Day(u32),
    /// A number without leading zeros, such as a deadline.
    Number(u32),
    ParentId,
    /// This contract, and the token this many steps up the chain.
    Provider(u8),
}

impl<'a> Part<'a> {
    /// The shortest form of `text`, a member of an order that passed every check. Keys, signatures,
    /// ids and dates parse from only one spelling, so their bytes say all that their text did.
    pub(super) fn of(field: Field, text: &'a str, parsed: &'a ParsedOrder, token: &Token) -> Self {
        if let Some(place) = DEFAULTS.iter().position(|default| *default == text) {
            return Self::Default(place as u8);
        }
        let packed = match field {
            Field::IssuerKey => Some(Self::Key(parsed.issuer_key.as_bytes())),
            Field::PublicKey => parsed.public_key.as_ref().map(|key| Self::Key(key.as_bytes())),
            Field::ServiceproviderSignature => {
                text.parse().ok().map(|signature: Signature| Self::Signature(*signature.as_bytes()))
            }
            Field::NotAfter | Field::NotBefore => {
                text.parse().ok().map(|date: Date| Self::Day(date.days()))
            }
            Field::Deadline | Field::MaxRequests | Field::MaxrqWindow | Field::JwtDuration
                if text.len() > size_of::<u32>() && !text.starts_with('0') =>
            {
                text.parse::<u64>().ok().and_then(|it| it.try_into().ok()).map(Self::Number)
            }
            Field::ParentId => parsed.parent_id.map(|_| Self::ParentId),
            Field::ServiceproviderId => {
                let steps = token.chain_ids().position(|id| id == parsed.provider.token);
                steps.map(|steps| Self::Provider(steps as u8))
            }
            _ => None,
        };
        packed.unwrap_or(Self::Text(text.as_bytes()))
    }

    pub(super) fn write(self, record: &mut Vec<u8>) {
        let (first, second): (&[u8], &[u8]) = match &self {
            Self::Text(text) => (text, &[END]),
            Self::Default(place) => (&[FIRST_DEFAULT + place], &[]),
            Self::SameAsServer => (&[SAME_AS_SERVER], &[]),
            Self::Key(key) => (&[KEY], *key),
            Self::Signature(signature) => (&[SIGNATURE], signature),
            Self::Day(day) => (&[DAY], &day.to_le_bytes()),
            Self::Number(number) => (&[NUMBER], &number.to_le_bytes()),
            Self::ParentId => (&[PARENT_ID], &[]),
            Self::Provider(steps) => (&[PROVIDER], &[*steps]),
        };
        record.extend_from_slice(first);
        record.extend_from_slice(second);
    }

    /// Takes one part off the front of `rest`.
    pub(super) fn read(rest: &mut &'a [u8]) -> Self {
        let whole = *rest;
        let [first] = *take(rest);
        match first {
            FIRST_DEFAULT..=LAST_DEFAULT => Self::Default(first - FIRST_DEFAULT),
            SAME_AS_SERVER => Self::SameAsServer,
            KEY => Self::Key(take(rest)),
            SIGNATURE => Self::Signature(*take(rest)),
            DAY => Self::Day(u32::from_le_bytes(*take(rest))),
            NUMBER => Self::Number(u32::from_le_bytes(*take(rest))),
            PARENT_ID => Self::ParentId,
            PROVIDER => Self::Provider(u8::from_le_bytes(*take(rest))),
            _ => {
                let end = whole.iter().position(|it| *it == END).unwrap_or_else(|| unreadable());
                *rest = &whole[end + 1..];
                Self::Text(&whole[..end])
            }
        }
    }

    /// The string as it was signed. The caller looks up [`Self::SameAsServer`].
    pub(super) fn spell(self, token: &Token) -> String {
        let text = match self {
            Self::Text(_) => self.as_text().map(str::to_owned),
            Self::Default(place) => DEFAULTS.get(usize::from(place)).map(|&text| text.to_owned()),
            Self::SameAsServer => None,
            Self::Key(key) => PublicKey::from_bytes(*key).ok().map(|key| key.to_string()),
            Self::Signature(signature) => Some(Signature::from_bytes(signature).to_string()),
            Self::Day(day) => Some(date_of_day(day).to_string()),
            Self::Number(number) => Some(u64::from(number).to_string()),
            Self::ParentId => token.parent_id().map(|id| id.to_string()),
            Self::Provider(steps) => token.chain_ids().nth(steps.into()).map(|token| {
                ProviderId { contract: env::current_account_id().into(), token }.to_string()
            }),
        };
        text.unwrap_or_else(|| unreadable())
    }

    pub(super) fn as_text(self) -> Option<&'a str> {
        let Self::Text(text) = self else { return None };
        str::from_utf8(text).ok()
    }
}

/// Takes `N` bytes off the front of `rest`.
pub(super) fn take<'a, const N: usize>(rest: &mut &'a [u8]) -> &'a [u8; N] {
    let (taken, after) = rest.split_first_chunk().unwrap_or_else(|| unreadable());
    *rest = after;
    taken
}
