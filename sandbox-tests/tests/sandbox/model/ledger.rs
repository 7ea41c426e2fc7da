//! The model: what each call should do to the tokens and the money, with no gas.

use std::collections::BTreeMap;

use near_workspaces::AccountId;
use rodit_core::{Code, Date, MintOrder, Status};

use crate::fixture::BYTE;

/// A place in [`Ledger::accounts`].
pub(super) type Who = usize;

pub(super) const OWNER: Who = 0;
pub(super) const RECEIVER: Who = 3;
/// How many accounts make calls. The contract's comes after them.
pub(super) const ACTORS: usize = 4;
pub(super) const CONTRACT: Who = ACTORS;

/// The stake of the record in which an issuer keeps the fees of its burned tokens.
const BURNED_FEES_RECORD: i128 = (40 + 17 + 16) * BYTE.cast_signed();
/// What version 1 stores for a token's approvals besides the approvals themselves.
const APPROVALS_RECORD_BYTES: usize = 40 + 17 + 4;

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
    /// Whether its approvals are in the record of their own that version 1 gave them.
    pub(super) has_approvals_record: bool,
    pub(super) holder_confirmed: bool,
    pub(super) fees_paid: u128,
    /// The fees of its burned children.
    pub(super) burned_fees: u128,
    /// What was staked for it at its mint and renewals.
    pub(super) stake: i128,
}

#[derive(Clone)]
pub(super) struct Ledger {
    pub(super) accounts: Vec<AccountId>,
    /// Each account's balance. For the contract, the part that is not staked.
    pub(super) funds: Vec<i128>,
    /// The stake of all the contract's storage.
    pub(super) staked: i128,
    /// The part of the contract's funds that it owes to nobody.
    pub(super) contracts_own: i128,
    /// Who pays or is refunded for the token records that the present call changes, and the token.
    /// The model does not know how records are packed, so it takes their size from the chain.
    pub(super) staker: Option<(Who, usize)>,
    /// The tokens that have entered the log since it was last read.
    pub(super) changed: Vec<usize>,
    /// The state version of the code that is deployed.
    pub(super) version: u64,
    /// Every token ever minted.
    pub(super) tokens: Vec<Token>,
    /// A fee account that does not exist, and what is held for it.
    pub(super) absent: AccountId,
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

    /// Version 1 has no log, confirms no holder, sums no fees, and lets a dead token be sold.
    pub(super) fn is_version_1(&self) -> bool {
        self.version == 1
    }

    pub(super) fn pay(&mut self, from: Who, to: Who, yocto: u128) {
        self.funds[from] -= yocto.cast_signed();
        self.funds[to] += yocto.cast_signed();
    }

    /// `payer` stakes `yocto` for the contract's storage, or gets it back if it is negative.
    pub(super) fn stake(&mut self, payer: Who, yocto: i128) {
        self.funds[payer] -= yocto;
        self.staked += yocto;
    }

    pub(super) fn pay_one_yocto(&mut self, caller: Who) {
        self.pay(caller, CONTRACT, 1);
        self.contracts_own += 1;
    }

    pub(super) fn log_change(&mut self, n: usize) {
        if !self.is_version_1() {
            self.changed.push(n);
        }
    }

    pub(super) fn confirm_holder(&mut self, n: usize, is_confirmed: bool) {
        self.tokens[n].holder_confirmed = is_confirmed && !self.is_version_1();
    }

    pub(super) fn set_key(&mut self, n: usize, key: Option<u8>) {
        self.tokens[n].key = key;
        self.confirm_holder(n, key.is_some());
        self.log_change(n);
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

    /// Changes a token's approvals at its holder's cost. Returns that cost, which may be negative.
    pub(super) fn edit_approvals(&mut self, n: usize, edit: impl FnOnce(&mut Token)) -> i128 {
        let before = self.approvals_stake(n);
        self.tokens[n].has_approvals_record = self.is_version_1();
        edit(&mut self.tokens[n]);
        let cost = self.approvals_stake(n) - before;
        self.stake(self.tokens[n].holder, cost);
        cost
    }

    fn approvals_stake(&self, n: usize) -> i128 {
        let token = &self.tokens[n];
        let entries: usize = token.approvals.keys().map(|who| self.accounts[*who].len() + 12).sum();
        let has_record = token.has_approvals_record && entries > 0;
        let record = if has_record { APPROVALS_RECORD_BYTES } else { 0 };
        ((entries + record) as u128 * BYTE).cast_signed()
    }

    pub(super) fn approve(&mut self, n: usize, agent: Who) {
        let is_new = !self.tokens[n].approvals.contains_key(&agent);
        self.edit_approvals(n, |token| {
            token.last_approval_id += 1;
            token.approvals.insert(agent, token.last_approval_id);
        });
        if !is_new {
            self.pay_one_yocto(self.tokens[n].holder);
        }
    }

    /// Returns the stake of the approvals, which goes back to the former holder.
    pub(super) fn hand_over(&mut self, n: usize, to: Who) -> u128 {
        let cost = self.edit_approvals(n, |token| token.approvals.clear());
        self.tokens[n].holder = to;
        self.set_key(n, None);
        cost.unsigned_abs()
    }

    pub(super) fn burn(&mut self, n: usize) {
        self.edit_approvals(n, |token| token.approvals.clear());
        let Token { holder, parent, fees_paid, burned_fees, .. } = self.tokens[n];
        if burned_fees > 0 {
            self.stake(holder, -BURNED_FEES_RECORD);
        }
        let is_kept = self.version >= 3 && fees_paid > 0;
        if let Some(parent) = parent.filter(|it| is_kept && !self.tokens[*it].burned) {
            if self.tokens[parent].burned_fees == 0 {
                self.stake(holder, BURNED_FEES_RECORD);
            }
            self.tokens[parent].burned_fees += fees_paid;
        }
        self.staker = Some((holder, n));
        self.tokens[n].burned = true;
        self.log_change(n);
    }
}
