//! Signed orders: minting, renewing, and quoting either. The rules are `rodit-core`'s.

use near_sdk::{AccountId, env, near};
use rodit_core::{
    Authority, ChainToken, Code, Field, MintOrder, Parent, ParsedOrder, Policy, Profile, Quote,
    Refusal, Refusals, Renewal, Status, TokenId, TokenMetadata,
};

use crate::crypto::HostCrypto;
use crate::governance::Settings;
use crate::list::{self, HeldTokens};
use crate::money::{deposit_after, refund, stake};
use crate::nep297::{self, Event};
use crate::reader::describe;
use crate::refusal::{OrRefuse, account};
use crate::signed::{Header, Retained, Server, ServerStrings, Signed, metadata_of};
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

    /// Renews a token by a fresh order that names its present holder and key. The caller pays as
    /// for a mint. Anybody may call, but only the holder for an order that narrows or relabels a
    /// client, or for a root that another key signed last.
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

/// The records that an order writes once it has passed every check.
struct Records {
    token: Token,
    signed: Signed,
    /// The server of a client, which notes the strings that it shares.
    server: Option<Server>,
    /// What the clients of a renewed server still need of its former strings.
    retained: Option<Retained>,
}

impl Records {
    /// Returns whether the token's id had a record before.
    fn save(&self) -> bool {
        self.signed.save(self.token.id());
        if let Some(server) = &self.server {
            server.save();
        }
        if let Some(retained) = &self.retained {
            retained.save();
        }
        self.token.save()
    }
}

impl Contract {
    /// A used id is refused before anything else is. To spare a good order one read, the id is
    /// looked up only if another check fails, and is otherwise found out by the write.
    fn mint(&mut self, order: &MintOrder) {
        let parsed = self.admit(order).or_refuse();
        let id = parsed.token_id;
        let checked = check_mint(order, &parsed).or_else(|it| check_unused(id).and(Err(it)));
        let mut records = checked.or_refuse();
        let (token, before) = (&mut records.token, env::storage_usage());
        token.holder_confirmed = token.holder == env::predecessor_account_id();
        self.all_tokens.push(token);
        HeldTokens::of(&token.holder).push(token);
        if records.save() {
            return Err(exists(id)).or_refuse();
        }
        settle(&parsed, env::storage_usage() - before);
        nep297::mint(&records.token.holder, &order.token_id);
    }

    fn renew(&mut self, order: &MintOrder) {
        let parsed = self.admit(order).or_refuse();
        let token = Token::get(parsed.token_id).or_refuse();
        let former = Former::of(&token);
        let (records, renewal) = check_renewal(order, &parsed, token, &former).or_refuse();
        renewal.check_submitter(order, env::predecessor_account_id().as_str()).or_refuse();
        deposit_after(least_deposit(renewal));
        let before = env::storage_usage();
        records.save();
        self.changes.record(parsed.token_id);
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
        match Lookup::of(id) {
            Lookup::Burned => Err(exists(id).into()),
            Lookup::Live(token) => {
                let former = Former::of(&token);
                // Most likely a mint that is done, of which NOT_WIDER would be a puzzling report.
                if former.token.metadata == order.metadata {
                    return Err(exists(id).into());
                }
                let (records, renewal) = check_renewal(order, &parsed, token, &former)?;
                let retained = records.retained.map_or(0, |retained| retained.storage_bytes());
                let bytes = (records.signed.len() - former.signed.len()) as u64 + retained;
                Ok(due(&parsed, bytes)?.max(least_deposit(renewal)))
            }
            Lookup::Unused => {
                let records = check_mint(order, &parsed)?;
                let bytes = Key::token(id).bytes_for(token::RECORD_BYTES)
                    + Key::signed(id).bytes_for(records.signed.len())
                    + list::storage_bytes(&records.token.holder);
                Ok(due(&parsed, bytes)?)
            }
        }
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

fn check_unused(id: TokenId) -> Result<(), Refusals> {
    if matches!(Lookup::of(id), Lookup::Unused) { Ok(()) } else { Err(exists(id).into()) }
}

/// The records of the token that `order` mints. The caller checks that its id is unused.
fn check_mint(order: &MintOrder, parsed: &ParsedOrder) -> Result<Records, Refusals> {
    let parent = check_issuer(order, parsed, parsed.parent_id)?;
    let holder = account("owner_id", &order.terms.owner_id);
    let mut token = Token::new(parsed.token_id, holder, parent.as_ref().map(|it| &it.token));
    token.mint_mark = order.mark().unwrap_or(0);
    token.set_key(parsed.public_key);
    token.set_dates(&parsed.policy);
    let mut server = parent.and_then(Issuer::into_server);
    let day_value = parsed.fee.as_ref().map(|fee| parsed.policy.day_value(fee.amount, now()));
    let header = Header { day_value, ..Header::default() };
    let signed = Signed::pack(order, parsed, &token, server.as_mut(), header);
    Ok(Records { token, signed, server, retained: None })
}

/// What a renewal replaces.
struct Former {
    signed: Signed,
    token: ChainToken,
}

impl Former {
    fn of(token: &Token) -> Self {
        let signed = Signed::load(token.id());
        Self { token: describe(token, &signed, &mut ServerStrings::default()), signed }
    }
}

/// A function-call key cannot attach a deposit, so one yoctoNEAR keeps it from acting as the holder.
fn least_deposit(renewal: Renewal) -> u128 {
    renewal.needs_holder.into()
}

/// The records of `token` once `order` has renewed it.
fn check_renewal(
    order: &MintOrder,
    parsed: &ParsedOrder,
    mut token: Token,
    former: &Former,
) -> Result<(Records, Renewal), Refusals> {
    if token.revoked {
        Status::Revoked.check_active(parsed.token_id)?;
    }
    let parent = check_issuer(order, parsed, token.parent_id())?;
    let renewal = former.token.check_renewal(order)?;
    let ChainToken { earlier_fees, day_value, narrowed, latest_deadline, out_of_turn, .. } =
        former.token.renewed(order, parsed, renewal, now());
    let header = Header { earlier_fees, day_value, narrowed, latest_deadline, edition: 0 };
    token.out_of_turn = out_of_turn;
    token.set_dates(&parsed.policy);
    let retained = Retained::for_renewal(&mut token, &former.token.metadata, &order.metadata);
    let mut server = parent.and_then(Issuer::into_server);
    let signed = Signed::pack(order, parsed, &token, server.as_mut(), header);
    let signed = signed.no_shorter_than(&former.signed);
    Ok((Records { token, signed, server, retained }, renewal))
}

/// The token that signed an order.
struct Issuer {
    token: Token,
    metadata: TokenMetadata,
}

impl Issuer {
    fn into_server(self) -> Option<Server> {
        (self.token.profile() == Profile::Server).then(|| Server::new(self.token, self.metadata))
    }
}

/// Checks that the token `parent_id`, or a root key if there is none, signed `order` and may issue
/// it now. Returns that parent.
fn check_issuer(
    order: &MintOrder,
    parsed: &ParsedOrder,
    parent_id: Option<TokenId>,
) -> Result<Option<Issuer>, Refusals> {
    let (contract, now) = (env::current_account_id(), now());
    order.check_signature::<HostCrypto>(&parsed.issuer_key)?;
    parsed.check_deadline(now)?;
    let Some(parent_id) = parent_id else {
        let keys = Settings::load().root_keys();
        parsed.check_as_new(contract.as_str(), Authority::RootKeys(&keys), now)?;
        return Ok(None);
    };
    let parent = find_parent(parent_id)?;
    let metadata = metadata_of(&parent);
    let issuer = Parent {
        token_id: parent_id,
        root_id: parent.ancestor_ids().last().unwrap_or(parent_id),
        profile: parent.profile(),
        public_key: parent.key(),
        status: parent.status(),
        policy: &Policy::parse(&metadata)?,
    };
    parsed.check_as_new(contract.as_str(), Authority::Parent(issuer), now)?;
    Ok(Some(Issuer { token: parent, metadata }))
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
    let payer = env::predecessor_account_id();
    refund(&payer, deposit_after(due(parsed, bytes).or_refuse()));
    if let Some((account, fee)) = fee(parsed) {
        fees::pay(&account, fee, Some(&payer));
    }
}
