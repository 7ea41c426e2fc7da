//! The model: what each call should do to the tokens and the money, with no storage and no gas.

use std::collections::BTreeMap;

use near_workspaces::AccountId;
use rodit_core::{Code, Date, MintOrder, Status};

use crate::fixture::{BYTE, TOMBSTONE, approvals_stake, fee_reserve};

/// A place in [`Ledger::accounts`].
pub(super) type Who = usize;

pub(super) const OWNER: Who = 0;
pub(super) const RECEIVER: Who = 3;
/// How many accounts make calls. The contract's comes after them.
pub(super) const ACTORS: usize = 4;
const CONTRACT: Who = ACTORS;

/// A token's four records without its strings.
const FIXED_BYTES: u128 = 456;

#[derive(Clone)]
pub(super) struct Token {
    pub(super) order: MintOrder,
    pub(super) parent: Option<usize>,
    pub(super) holder: Who,
    /// A seed.
    pub(super) key: Option<u8>,
    pub(super) last_day: Option<Date>,
    pub(super) revoked: bool,
    pub(super) burned: bool,
    pub(super) approvals: BTreeMap<Who, u64>,
    pub(super) last_approval_id: u64,
    pub(super) stake: u128,
}

#[derive(Clone)]
pub(super) struct Ledger {
    pub(super) accounts: Vec<AccountId>,
    /// Each account's balance. For the contract, the part that is not staked.
    pub(super) funds: Vec<i128>,
    /// Every token ever minted.
    pub(super) tokens: Vec<Token>,
    /// A fee account that does not exist, and what is held for it.
    pub(super) ghost: AccountId,
    pub(super) owed: u128,
    pub(super) paused: bool,
    pub(super) today: Date,
}

pub(super) fn require(holds: bool, otherwise: Code) -> Result<(), Code> {
    if holds { Ok(()) } else { Err(otherwise) }
}

impl Ledger {
    pub(super) fn live(&self) -> Vec<usize> {
        (0..self.tokens.len()).filter(|n| !self.tokens[*n].burned).collect()
    }

    /// The token and its ancestors.
    pub(super) fn lineage(&self, n: usize) -> impl Iterator<Item = &Token> {
        std::iter::successors(Some(&self.tokens[n]), |it| Some(&self.tokens[it.parent?]))
    }

    pub(super) fn status(&self, n: usize) -> Status {
        if self.lineage(n).any(|it| it.revoked || it.burned) {
            Status::Revoked
        } else if self.lineage(n).any(|it| it.last_day.is_some_and(|day| day < self.today)) {
            Status::Expired
        } else {
            Status::Active
        }
    }

    fn credit(&mut self, who: Who, yocto: u128) {
        self.funds[who] += yocto.cast_signed();
    }

    fn debit(&mut self, who: Who, yocto: u128) {
        self.funds[who] -= yocto.cast_signed();
    }

    /// The one yoctoNEAR that confirms a call.
    pub(super) fn confirm(&mut self, caller: Who) {
        self.debit(caller, 1);
        self.credit(CONTRACT, 1);
    }

    pub(super) fn exists(&self, n: usize) -> Result<(), Code> {
        require(!self.tokens[n].burned, Code::TokenNotFound)
    }

    pub(super) fn holds(&self, caller: Who, n: usize) -> Result<(), Code> {
        self.exists(n)?;
        require(self.tokens[n].holder == caller, Code::Unauthorized)
    }

    /// Whether the key `seed` may issue a token that lasts through `last_day` under `parent`.
    pub(super) fn may_issue(&self, parent: usize, seed: u8, end: Option<Date>) -> Result<(), Code> {
        let issuer = &self.tokens[parent];
        require(!issuer.burned, Code::Revoked)?;
        require(self.lineage(parent).count() < 3, Code::NotAnIssuer)?;
        require(self.status(parent) != Status::Revoked, Code::Revoked)?;
        require(self.status(parent) != Status::Expired, Code::Expired)?;
        require(issuer.key == Some(seed), Code::WrongIssuer)?;
        let fits = issuer.last_day.is_none_or(|most| end.is_some_and(|day| day <= most));
        require(fits, Code::ExceedsParent)
    }

    /// Charges `caller` for `order`, which the token `n` now has. Returns the deposit needed.
    pub(super) fn pay_for(&mut self, caller: Who, n: usize, order: &MintOrder) -> u128 {
        let strings = order.metadata.fields().into_iter().chain(order.terms.fields());
        let bytes: usize = strings.map(|(_, text)| text.len() + 1).sum();
        let added = ((FIXED_BYTES + bytes as u128) * BYTE).saturating_sub(self.tokens[n].stake);
        self.tokens[n].stake += added;
        self.tokens[n].order = order.clone();
        let fee: u128 = order.terms.fee.parse().unwrap();
        self.debit(caller, added + fee);
        let Ok(account) = order.terms.fee_account.parse::<AccountId>() else { return added };
        if account == self.ghost {
            self.debit(caller, if self.owed == 0 { fee_reserve(&account) } else { 0 });
            self.credit(CONTRACT, fee);
            self.owed += fee;
        } else {
            self.credit(self.accounts.iter().position(|it| *it == account).unwrap(), fee);
        }
        added + fee + fee_reserve(&account)
    }

    /// Returns what the ghost receives.
    pub(super) fn claim(&mut self) -> u128 {
        let owed = std::mem::take(&mut self.owed);
        self.debit(CONTRACT, owed);
        owed + fee_reserve(&self.ghost)
    }

    /// Changes a token's approvals at its holder's cost. Returns whether that cost anything.
    pub(super) fn approvals(&mut self, n: usize, edit: impl FnOnce(&mut Token)) -> bool {
        let stake = |ledger: &Self| {
            approvals_stake(ledger.tokens[n].approvals.keys().map(|who| &ledger.accounts[*who]))
        };
        let (holder, before) = (self.tokens[n].holder, stake(self));
        edit(&mut self.tokens[n]);
        let after = stake(self);
        self.credit(holder, before);
        self.debit(holder, after);
        after > before
    }

    pub(super) fn approve(&mut self, n: usize, agent: Who) {
        let cost_storage = self.approvals(n, |token| {
            token.last_approval_id += 1;
            token.approvals.insert(agent, token.last_approval_id);
        });
        if !cost_storage {
            self.confirm(self.tokens[n].holder);
        }
    }

    pub(super) fn hand_over(&mut self, n: usize, to: Who) {
        self.approvals(n, |token| token.approvals.clear());
        (self.tokens[n].holder, self.tokens[n].key) = (to, None);
    }

    pub(super) fn revert(&mut self, n: usize, former: Token) {
        self.hand_over(n, former.holder);
        self.tokens[n].key = former.key;
        self.approvals(n, |token| token.approvals = former.approvals);
    }

    pub(super) fn burn(&mut self, n: usize) {
        self.approvals(n, |token| token.approvals.clear());
        self.credit(self.tokens[n].holder, self.tokens[n].stake - TOMBSTONE);
        self.tokens[n].burned = true;
    }
}
