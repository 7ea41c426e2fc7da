//! The part of a token that changes. It has a fixed size and is paid for at the mint, which is why
//! a transfer, a new key or a revocation needs no deposit.

use borsh::{BorshDeserialize, BorshSerialize};
use near_sdk::{AccountId, env};
use rodit_core::{Code, Date, Expiry, Policy, Profile, PublicKey, Refusal, Status, TokenId};

use crate::money::require_one_yocto;
use crate::refusal::{OrRefuse, argument, refuse_caller};
use crate::storage::Key;

/// A [`Record`] with a 64-byte holder, a key and two ancestors takes 164. The rest is room for a later
/// layout, since this cannot be raised: nobody has staked for more in the tokens that exist.
pub(crate) const RECORD_BYTES: usize = 180;
const SECONDS_A_DAY: u64 = 86_400;

/// What a minted id holds. A later layout is a new variant, read beside the old ones and written in
/// their place, and it also says how the token's other records are laid out.
#[derive(BorshSerialize, BorshDeserialize)]
enum Record<T> {
    /// The tombstone, which keeps the id from being minted again.
    Burned,
    V1(T),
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
    /// Spares most transfers a read.
    pub(crate) has_approvals: bool,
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
            Some(Record::V1(token)) => Self::Live(Token { id: id.to_bytes(), ..token }),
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
            has_approvals: false,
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

    pub(crate) fn save(&self) {
        Key::token(self.id()).write_fixed(&Record::V1(self), RECORD_BYTES);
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

    /// The parent first and the root last.
    pub(crate) fn ancestor_ids(&self) -> impl Iterator<Item = TokenId> {
        self.ancestors.iter().copied().map(TokenId::from_bytes)
    }

    /// The parent first, with `None` for one that was burned.
    pub(crate) fn ancestors(&self) -> impl Iterator<Item = Option<Self>> {
        self.ancestor_ids().map(|id| Lookup::of(id).live())
    }

    /// The status of this token under `ancestors`, of which a burned one counts as revoked.
    pub(crate) fn status(&self, ancestors: &[Option<Self>]) -> Status {
        let now = now();
        let inherited =
            |ancestor: &Option<Self>| ancestor.as_ref().map_or(Status::Revoked, |it| it.own(now));
        ancestors.iter().map(inherited).fold(self.own(now), Status::max)
    }

    fn own(&self, now: u64) -> Status {
        if self.revoked {
            return Status::Revoked;
        }
        let date = |days: u32| Date::from_unix(u64::from(days) * SECONDS_A_DAY);
        let end = match self.last_day {
            0 => Expiry::Never,
            day => Expiry::Through(date(day)),
        };
        Status::of_dates(date(self.first_day), end, now)
    }
}

/// The block's time in Unix seconds.
pub(crate) fn now() -> u64 {
    env::block_timestamp_ms() / 1000
}
