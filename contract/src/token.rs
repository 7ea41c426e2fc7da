//! The part of a token that changes. Apart from its approvals it has a fixed size and is paid for at
//! the mint, which is why a transfer, a new key or a revocation needs no deposit.

use borsh::{BorshDeserialize, BorshSerialize};
use near_sdk::{AccountId, env};
use rodit_core::{Code, Date, Expiry, Policy, Profile, PublicKey, Refusal, Status, TokenId};

use crate::approvals::Approvals;
use crate::money::require_one_yocto;
use crate::refusal::{OrRefuse, argument, refuse_caller};
use crate::storage::Key;

/// A [`Record`] with a 64-byte holder, a key and two ancestors takes all of this before its approvals. It
/// cannot be raised, since nobody has staked for more in the tokens that exist. A new field can go in the
/// header of the signed record, whose growth an order pays for.
pub(crate) const RECORD_BYTES: usize = 180;
const SECONDS_A_DAY: u64 = 86_400;

/// What a minted id holds. A record is padded with zeros, so the later fields of [`Token`] read as zero
/// in older records. Any other change of layout needs a new variant.
#[derive(BorshSerialize, BorshDeserialize)]
enum Record<T> {
    /// The tombstone, which keeps the id from being minted again.
    Burned,
    Live(T),
}

#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct Token {
    /// The storage key holds it.
    #[borsh(skip)]
    id: [u8; 16],
    pub(crate) holder: AccountId,
    key: Option<[u8; 32]>,
    /// The parent first. The root is named here too, so no walk depends on a token that may burn.
    ancestors: Vec<[u8; 16]>,
    /// The dates, as days since 1970, so that a status needs none of the strings.
    first_day: u32,
    /// 0 is never.
    last_day: u32,
    pub(crate) revoked: bool,
    /// Its place in the list of all tokens.
    pub(crate) place_in_all: u32,
    /// Its place in its holder's list.
    pub(crate) place_in_held: u32,
    /// Never falls, whoever holds the token, so no approval id comes twice.
    pub(crate) last_approval_id: u64,
    /// Whether its approvals are still in a record of their own, where state version 1 kept them.
    pub(crate) has_v1_approvals: bool,
    // State version 2 added the fields from here on.
    /// Whether the holder's own account submitted the mint or set the present key.
    pub(crate) holder_confirmed: bool,
    /// For a server, a bit for each of its 15 strings to which a client refers in this edition.
    pub(crate) shared_strings: u16,
    /// For a server, how many renewals have changed a string to which a client refers.
    pub(crate) edition: u32,
    /// Kept here so that an approval adds no record, and costs no more than NFT clients attach.
    pub(crate) approvals: Approvals,
    // State version 3 added these, which are as in `ChainToken`.
    /// 0 is none.
    pub(crate) mint_mark: u32,
    pub(crate) out_of_turn: bool,
}

/// What is known of an id.
pub(crate) enum Lookup {
    Unused,
    Burned,
    Live(Token),
}

impl Lookup {
    pub(crate) fn of(id: TokenId) -> Self {
        match Key::token(id).read::<Record<Token>>() {
            None => Self::Unused,
            Some(Record::Burned) => Self::Burned,
            Some(Record::Live(token)) => Self::Live(Token { id: id.to_bytes(), ..token }),
        }
    }

    pub(crate) fn live(self) -> Option<Token> {
        match self {
            Self::Live(token) => Some(token),
            Self::Unused | Self::Burned => None,
        }
    }
}

impl Token {
    /// A token that is in no list yet.
    pub(crate) fn new(id: TokenId, holder: AccountId, parent: Option<&Self>) -> Self {
        let ancestors = parent.map(|parent| [&[parent.id], &parent.ancestors[..]].concat());
        Self {
            id: id.to_bytes(),
            holder,
            key: None,
            ancestors: ancestors.unwrap_or_default(),
            first_day: 0,
            last_day: 0,
            revoked: false,
            place_in_all: 0,
            place_in_held: 0,
            last_approval_id: 0,
            has_v1_approvals: false,
            holder_confirmed: false,
            shared_strings: 0,
            edition: 0,
            approvals: Approvals::default(),
            mint_mark: 0,
            out_of_turn: false,
        }
    }

    /// The token that a view asks for. Text that is no id names no token.
    pub(crate) fn find(id: &str) -> Option<Self> {
        Lookup::of(id.parse().ok()?).live()
    }

    pub(crate) fn get(id: TokenId) -> Result<Self, Refusal> {
        Lookup::of(id).live().ok_or_else(|| {
            Refusal::new(Code::TokenNotFound, format!("token_id is {id}, but no token has that id"))
        })
    }

    /// The token that a call names, or the end of the call.
    pub(crate) fn named(id: &str) -> Self {
        Self::get(argument("token_id", id)).or_refuse()
    }

    /// [`Self::named`] for its holder alone.
    pub(crate) fn held_by_caller(id: &str) -> Self {
        let token = Self::named(id);
        if token.holder != env::predecessor_account_id() {
            refuse_caller("the token's holder");
        }
        token
    }

    /// [`Self::held_by_caller`] for a call that takes one yoctoNEAR.
    pub(crate) fn confirmed_by_holder(id: &str) -> Self {
        require_one_yocto();
        Self::held_by_caller(id)
    }

    /// Returns whether the id had a record before, live or burned.
    pub(crate) fn save(&self) -> bool {
        let length = RECORD_BYTES + self.approvals.storage_bytes();
        Key::token(self.id()).write_fixed(&Record::Live(self), length)
    }

    pub(crate) fn leave_tombstone(self) {
        Key::token(self.id()).write(&Record::<()>::Burned);
    }

    pub(crate) fn id(&self) -> TokenId {
        TokenId::from_bytes(self.id)
    }

    pub(crate) fn key(&self) -> Option<PublicKey> {
        PublicKey::from_bytes(self.key?).ok()
    }

    pub(crate) fn set_key(&mut self, key: Option<PublicKey>) {
        self.key = key.map(|key| *key.as_bytes());
    }

    pub(crate) fn set_dates(&mut self, policy: &Policy) {
        self.first_day = policy.not_before.days();
        self.last_day = match policy.not_after {
            Expiry::Through(day) => day.days(),
            Expiry::Never => 0,
        };
    }

    pub(crate) fn profile(&self) -> Profile {
        match self.ancestors.len() {
            0 => Profile::Root,
            1 => Profile::Server,
            _ => Profile::Client,
        }
    }

    pub(crate) fn parent_id(&self) -> Option<TokenId> {
        self.ancestor_ids().next()
    }

    /// Its own id first and the root's last.
    pub(crate) fn chain_ids(&self) -> impl Iterator<Item = TokenId> {
        std::iter::once(self.id()).chain(self.ancestor_ids())
    }

    /// The parent first and the root last.
    pub(crate) fn ancestor_ids(&self) -> impl Iterator<Item = TokenId> {
        self.ancestors.iter().copied().map(TokenId::from_bytes)
    }

    /// The parent first, with `None` for one that was burned.
    pub(crate) fn ancestors(&self) -> impl Iterator<Item = Option<Self>> {
        self.ancestor_ids().map(|id| Lookup::of(id).live())
    }

    /// The status of its chain.
    pub(crate) fn status(&self) -> Status {
        self.status_under(&mut |id| own_status(Lookup::of(id).live().as_ref()))
    }

    /// The status of its chain, given each ancestor's [`own_status`].
    pub(crate) fn status_under(&self, ancestor: &mut dyn FnMut(TokenId) -> Status) -> Status {
        self.ancestor_ids().map(ancestor).fold(own_status(Some(self)), Status::max)
    }
}

/// The status of a token without regard to its ancestors. A burned one counts as revoked.
pub(crate) fn own_status(token: Option<&Token>) -> Status {
    let Some(token) = token.filter(|token| !token.revoked) else { return Status::Revoked };
    let end = match token.last_day {
        0 => Expiry::Never,
        day => Expiry::Through(date_of_day(day)),
    };
    Status::of_dates(date_of_day(token.first_day), end, now())
}

/// The date that is `days` after 1970-01-01.
pub(crate) fn date_of_day(days: u32) -> Date {
    Date::from_unix(u64::from(days) * SECONDS_A_DAY)
}

/// The block's time in Unix seconds.
pub(crate) fn now() -> u64 {
    env::block_timestamp_ms() / 1000
}
