//! Signed orders: minting, renewing, and quoting either. The rules are `rodit-core`'s.

use near_sdk::{AccountId, env, near};
use rodit_core::{
    Authority, Code, Field, MintOrder, Parent, ParsedOrder, Policy, Quote, Refusal, Refusals,
    Status, TokenId,
};

use crate::crypto::HostCrypto;
use crate::governance::Settings;
use crate::list::List;
use crate::money::{charge, stake};
use crate::nep297::{self, Event};
use crate::refusal::{OrRefuse, account};
use crate::signed::Signed;
use crate::storage::Key;
use crate::token::{self, Lookup, Token, now};
use crate::{Contract, ContractExt, fees};

/// The wasm reads an order from the raw arguments, so that a malformed one gets a coded refusal
/// and a quote never panics. near-sdk would do neither for declared arguments.
#[cfg(target_arch = "wasm32")]
#[near]
impl Contract {
    #[payable]
    pub fn nft_mint(&mut self) {
        self.mint(&order_argument().or_refuse());
    }

    #[payable]
    pub fn rodit_renew(&mut self) {
        self.renew(&order_argument().or_refuse());
    }

    pub fn rodit_quote(&self) -> Quote {
        order_argument().map_or_else(|refusal| Quote::Refusal(refusal.into()), |it| self.quote(&it))
    }
}

#[cfg(target_arch = "wasm32")]
fn order_argument() -> Result<MintOrder, Refusal> {
    MintOrder::from_json(&env::input().unwrap_or_default())
}

/// The same three methods with their arguments declared, from which the ABI is generated.
#[cfg(not(target_arch = "wasm32"))]
#[near]
impl Contract {
    /// Mints the token of a signed order. Anybody may call. The deposit pays the fee and the
    /// storage, and the rest goes back to the caller.
    #[payable]
    pub fn nft_mint(
        &mut self,
        token_id: String,
        metadata: rodit_core::TokenMetadata,
        terms: rodit_core::Terms,
    ) {
        self.mint(&MintOrder { token_id, metadata, terms });
    }

    /// Widens a token by a fresh order that names its present holder and key. Anybody may call,
    /// and pays as for a mint.
    #[payable]
    pub fn rodit_renew(
        &mut self,
        token_id: String,
        metadata: rodit_core::TokenMetadata,
        terms: rodit_core::Terms,
    ) {
        self.renew(&MintOrder { token_id, metadata, terms });
    }

    /// The deposit that this mint or renewal needs, or why it would be refused.
    pub fn rodit_quote(
        &self,
        token_id: String,
        metadata: rodit_core::TokenMetadata,
        terms: rodit_core::Terms,
    ) -> Quote {
        self.quote(&MintOrder { token_id, metadata, terms })
    }
}

impl Contract {
    fn mint(&self, order: &MintOrder) {
        let parsed = self.admit(order).or_refuse();
        let (mut token, signed) = check_mint(order, &parsed).or_refuse();
        let before = env::storage_usage();
        List::all().push(&mut token);
        List::held_by(&token.holder).push(&mut token);
        token.save();
        signed.save(parsed.token_id);
        settle(&parsed, env::storage_usage() - before);
        nep297::mint(&token.holder, &order.token_id);
    }

    fn renew(&self, order: &MintOrder) {
        let parsed = self.admit(order).or_refuse();
        let mut token = Token::get(parsed.token_id).or_refuse();
        let former = Signed::load(parsed.token_id);
        let signed = check_renewal(order, &parsed, &token, &former).or_refuse();
        let before = env::storage_usage();
        token.set_dates(&parsed.policy);
        token.save();
        signed.save(parsed.token_id);
        settle(&parsed, env::storage_usage() - before);
        Event::Renew { token_id: &order.token_id }.emit();
        nep297::metadata_update(&order.token_id);
    }

    fn quote(&self, order: &MintOrder) -> Quote {
        self.deposit_for(order).map_or_else(Quote::Refusal, Quote::Deposit)
    }

    /// A view cannot write and measure, so this adds up the records that the call would write.
    fn deposit_for(&self, order: &MintOrder) -> Result<u128, Refusals> {
        let parsed = self.admit(order)?;
        let id = parsed.token_id;
        let bytes = if let Lookup::Live(token) = Lookup::of(id) {
            let former = Signed::load(id);
            // Most likely a mint that has landed, of which NOT_WIDER would be a puzzling report.
            if former.metadata() == order.metadata {
                return Err(exists(id).into());
            }
            (check_renewal(order, &parsed, &token, &former)?.len() - former.len()) as u64
        } else {
            let (token, signed) = check_mint(order, &parsed)?;
            Key::token(id).bytes_for(token::RECORD_BYTES)
                + Key::signed(id).bytes_for(signed.len())
                + List::all().entry_bytes()
                + List::held_by(&token.holder).entry_bytes()
        };
        Ok(due(&parsed, bytes)?)
    }

    /// A pause stops renewals too: it is the answer to a leaked key, which could widen a token as
    /// well as make one.
    fn admit(&self, order: &MintOrder) -> Result<ParsedOrder, Refusals> {
        if self.paused {
            let message = "the contract's owner has paused mints and renewals";
            return Err(Refusal::new(Code::Paused, message).into());
        }
        order.parse()
    }
}

/// The records of the token that `order` mints.
fn check_mint(order: &MintOrder, parsed: &ParsedOrder) -> Result<(Token, Signed), Refusals> {
    if !matches!(Lookup::of(parsed.token_id), Lookup::Unused) {
        return Err(exists(parsed.token_id).into());
    }
    let parent = check_issuer(order, parsed, parsed.parent_id)?;
    let holder = account("owner_id", &order.terms.owner_id);
    let mut token = Token::new(parsed.token_id, holder, parent.as_ref());
    token.set_key(parsed.public_key);
    token.set_dates(&parsed.policy);
    Ok((token, Signed::of(order)))
}

/// The strings that replace `former` when `order` renews `token`.
fn check_renewal(
    order: &MintOrder,
    parsed: &ParsedOrder,
    token: &Token,
    former: &Signed,
) -> Result<Signed, Refusals> {
    if token.revoked {
        Status::Revoked.check_active(parsed.token_id)?;
    }
    check_issuer(order, parsed, token.ancestor_ids().next())?;
    order.check_renews(&former.metadata(), token.holder.as_str(), token.key())?;
    Ok(Signed::of(order).no_shorter_than(former))
}

/// Checks that the token `parent_id`, or a root key if there is none, signed `order` and may issue
/// it now. Returns that parent.
fn check_issuer(
    order: &MintOrder,
    parsed: &ParsedOrder,
    parent_id: Option<TokenId>,
) -> Result<Option<Token>, Refusals> {
    let (contract, now) = (env::current_account_id(), now());
    order.check_signature::<HostCrypto>(&parsed.issuer_key)?;
    parsed.check_deadline(now)?;
    let Some(parent_id) = parent_id else {
        let keys = Settings::load().root_keys();
        parsed.check_issue(contract.as_str(), Authority::RootKeys(&keys), now)?;
        return Ok(None);
    };
    let parent = find_parent(parent_id)?;
    let issuer = Parent {
        token_id: parent_id,
        root_id: parent.ancestor_ids().last().unwrap_or(parent_id),
        profile: parent.profile(),
        public_key: parent.key(),
        status: parent.status(&parent.ancestors().collect::<Vec<_>>()),
        policy: &Policy::parse(&Signed::load(parent_id).metadata())?,
    };
    parsed.check_issue(contract.as_str(), Authority::Parent(issuer), now)?;
    Ok(Some(parent))
}

fn find_parent(id: TokenId) -> Result<Token, Refusal> {
    let (code, cause) = match Lookup::of(id) {
        Lookup::Live(parent) => return Ok(parent),
        Lookup::Burned => (Code::Revoked, "that token was burned"),
        Lookup::Unused => (Code::ParentNotFound, "no token has that id"),
    };
    Err(Refusal::of_field(code, Field::ParentId, &id.to_string(), cause))
}

fn exists(id: TokenId) -> Refusal {
    let cause = "that id has been minted already";
    Refusal::of_field(Code::TokenExists, Field::TokenId, &id.to_string(), cause)
}

fn fee(parsed: &ParsedOrder) -> Option<(AccountId, u128)> {
    parsed.fee.as_ref().map(|fee| (account("fee_account", &fee.account), fee.amount))
}

/// The deposit for an order that adds `bytes` of storage.
fn due(parsed: &ParsedOrder, bytes: u64) -> Result<u128, Refusal> {
    let Some((account, fee)) = fee(parsed) else { return Ok(stake(bytes)) };
    fee.checked_add(stake(bytes) + fees::reserve(&account)).ok_or_else(|| {
        let cause = "with the storage that is more than any deposit";
        Refusal::of_field(Code::TooLarge, Field::Fee, &fee.to_string(), cause)
    })
}

fn settle(parsed: &ParsedOrder, bytes: u64) {
    charge(due(parsed, bytes).or_refuse());
    if let Some((account, fee)) = fee(parsed) {
        fees::pay(account, fee, Some(env::predecessor_account_id())).detach();
    }
}
