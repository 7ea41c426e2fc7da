//! A token with its ancestors, as `rodit_chain` returns them.

mod batch;
mod changes;

use serde::{Deserialize, Serialize};

pub use self::batch::{BatchAnswer, TokenBatch};
pub use self::changes::{Changes, Checkpoint};
use crate::json::{named_enum, string_serde, yocto};
use crate::{Code, Date, Expiry, MintOrder, PublicKey, Refusal, Terms, TokenId, TokenMetadata};

named_enum! {
    /// A token's place in its chain, which follows from its parent's.
    pub enum Profile {
        /// A provider's authority. It has no parent and issues servers.
        Root = "root",
        /// An API. It issues clients.
        Server = "server",
        /// A caller of an API. It issues nothing.
        Client = "client",
    }
}

string_serde!(Profile);

impl Profile {
    /// The profile of the tokens that this one issues.
    pub fn child(self) -> Option<Self> {
        match self {
            Self::Root => Some(Self::Server),
            Self::Server => Some(Self::Client),
            Self::Client => None,
        }
    }
}

named_enum! {
    /// Whether a token may be used. The greater is the graver, so a chain's status is the greatest
    /// of its tokens'.
    #[non_exhaustive]
    pub enum Status {
        /// It may.
        Active = "active",
        /// `not_before` is yet to come.
        NotYetValid = "not_yet_valid",
        /// `not_after` has passed.
        Expired = "expired",
        /// It or an ancestor was revoked, or an ancestor was burned.
        Revoked = "revoked",
    }
}

string_serde!(Status);

impl Status {
    /// What a token's dates say at the Unix time `now`.
    pub fn of_dates(not_before: Date, not_after: Expiry, now: u64) -> Self {
        if not_after.has_passed(now) {
            Self::Expired
        } else if now < not_before.first_second() {
            Self::NotYetValid
        } else {
            Self::Active
        }
    }

    /// Checks that the token `id` may be used.
    ///
    /// # Errors
    /// `NOT_YET_VALID`, `EXPIRED` or `REVOKED`.
    pub fn check_active(self, id: TokenId) -> Result<(), Refusal> {
        let (code, state) = match self {
            Self::Active => return Ok(()),
            Self::NotYetValid => (Code::NotYetValid, "not valid yet"),
            Self::Expired => (Code::Expired, "expired"),
            Self::Revoked => (Code::Revoked, "revoked or burned"),
        };
        Err(Refusal::new(code, format!("the token {id}, or an ancestor of it, is {state}")))
    }

    /// Checks that the token `id` may issue. It may before `not_before`, to prepare a launch.
    ///
    /// # Errors
    /// `EXPIRED` or `REVOKED`.
    pub fn check_may_issue(self, id: TokenId) -> Result<(), Refusal> {
        if self == Self::NotYetValid { Ok(()) } else { self.check_active(id) }
    }
}

/// A minted token as it stands now.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "abi", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct ChainToken {
    /// Its id.
    pub token_id: TokenId,
    /// Its present holder.
    pub owner_id: String,
    /// Whether the holder's own account submitted the mint or set the present key. Anybody can have
    /// a token minted to any account, so without this `owner_id` does not say who has the key.
    #[serde(default)]
    pub holder_confirmed: bool,
    /// Its place in the chain.
    pub profile: Profile,
    /// Its present key. A transfer clears it.
    pub public_key: Option<PublicKey>,
    /// Whether it was itself revoked. [`TokenChain::status`] counts its ancestors too.
    pub revoked: bool,
    /// Its 15 strings.
    pub metadata: TokenMetadata,
    /// The terms under which it was minted or last renewed.
    pub terms: Terms,
    /// The yoctoNEAR of the fees before the one in `terms`. Left out when there were none.
    #[serde(default, with = "yocto", skip_serializing_if = "yocto::is_zero")]
    #[cfg_attr(feature = "abi", schemars(with = "String"))]
    pub earlier_fees: u128,
    /// The yoctoNEAR that were paid for each of its days left. A contract before state version 3
    /// does not say.
    #[serde(default, with = "yocto::optional", skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "abi", schemars(with = "Option<String>"))]
    pub day_value: Option<u128>,
    /// Whether a renewal has ever narrowed it. Left out if none has.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub narrowed: bool,
    /// The latest deadline among its earlier numbered orders, if that is later than the one in `terms`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub latest_deadline: Option<u64>,
    /// The first four bytes of the signature that minted it, as a big-endian number. A token that was
    /// minted before state version 3 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mint_mark: Option<u32>,
    /// Whether it has ever taken a renewal that did not have the next number. Left out if it has not.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub out_of_turn: bool,
}

impl ChainToken {
    /// An unrevoked token without a key, held by the account that `terms` name.
    pub fn new(token_id: TokenId, profile: Profile, metadata: TokenMetadata, terms: Terms) -> Self {
        let owner_id = terms.owner_id.clone();
        Self {
            token_id,
            owner_id,
            holder_confirmed: false,
            profile,
            public_key: None,
            revoked: false,
            metadata,
            terms,
            earlier_fees: 0,
            day_value: None,
            narrowed: false,
            latest_deadline: None,
            mint_mark: None,
            out_of_turn: false,
        }
    }

    /// The sum of its fees in yoctoNEAR: the mint's and every renewal's. State version 1 kept only
    /// the last fee, so the sum of a token from that time starts there.
    pub fn fees_paid(&self) -> u128 {
        self.earlier_fees.saturating_add(self.terms.fee.parse().unwrap_or(0))
    }

    /// The token as it stands straight after `order` is minted. Nothing is verified.
    ///
    /// # Errors
    /// As [`MintOrder::parse`].
    pub fn minted(order: MintOrder, profile: Profile) -> Result<Self, crate::Refusals> {
        let parsed = order.parse()?;
        let token = Self::new(parsed.token_id, profile, order.metadata, order.terms);
        Ok(Self { public_key: parsed.public_key, ..token })
    }

    /// The order that its signature covers.
    pub fn order(&self) -> MintOrder {
        MintOrder {
            token_id: self.token_id.to_string(),
            metadata: self.metadata.clone(),
            terms: self.terms.clone(),
        }
    }
}

/// A token and its ancestors, read at one moment.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "abi", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct TokenChain {
    /// The gravest status among them.
    pub status: Status,
    /// The token first and the root last. The list stops short at a burned ancestor.
    pub tokens: Vec<ChainToken>,
}

impl TokenChain {
    /// A chain of `tokens`, leaf first.
    pub fn new(status: Status, tokens: Vec<ChainToken>) -> Self {
        Self { status, tokens }
    }
}
