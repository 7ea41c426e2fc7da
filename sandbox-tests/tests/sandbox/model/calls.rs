//! Random calls, each with what it should do to the model. Most are sound and some are not.

use std::collections::BTreeMap;

use fastrand::Rng;
use rodit_core::{Code, Date, Field, MintOrder, Status, TokenId};
use serde_json::{Value, json};

use super::callback::Callback;
use super::ledger::{ACTORS, Ledger, OWNER, RECEIVER, Token, Who, require};
use crate::fixture::script::{self, give_back, keep};
use crate::fixture::{AUTHORITY, Alter, BYTE, NEAR, public};

/// Few enough that calls often meet on one token.
const MOST_LIVE: usize = 8;

#[derive(Debug)]
pub(super) struct Call {
    pub(super) caller: Who,
    pub(super) method: &'static str,
    pub(super) args: Value,
    pub(super) deposit: Deposit,
    /// The token that the call is about, as a place in the ledger.
    pub(super) token: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Deposit {
    Yocto(u128),
    /// What the contract quotes for the order, and this much more.
    QuotePlus(u128),
    QuoteLessOne,
}

/// What a call that is accepted leaves behind.
pub(super) struct Accepted {
    pub(super) ledger: Ledger,
    pub(super) callback: Option<Callback>,
}

/// Draws one call, and plays it on `ledger`, which is to be dropped if the call is refused.
pub(super) struct Draw<'a> {
    rng: &'a mut Rng,
    ledger: Ledger,
    /// An order for a root, a server and a client.
    templates: &'a [MintOrder; 3],
    call: Call,
    callback: Option<Callback>,
}

impl<'a> Draw<'a> {
    /// `busy` are the tokens whose callbacks are pending. Half of the calls go to them.
    pub(super) fn next(
        rng: &'a mut Rng,
        ledger: &Ledger,
        templates: &'a [MintOrder; 3],
        busy: &[usize],
    ) -> (Call, Result<Accepted, Code>) {
        let (caller, deposit) = (rng.usize(..ACTORS), Deposit::Yocto(1));
        let call = Call { caller, method: "", args: json!({}), deposit, token: None };
        let mut draw = Self { rng, ledger: ledger.clone(), templates, call, callback: None };
        let played = draw.play(busy);
        (draw.call, played.map(|()| Accepted { ledger: draw.ledger, callback: draw.callback }))
    }

    fn play(&mut self, busy: &[usize]) -> Result<(), Code> {
        let live = self.ledger.live();
        if self.rng.u8(..100) < if self.ledger.paused { 30 } else { 1 } {
            return self.pause();
        }
        if live.is_empty() || live.len() < MOST_LIVE && self.rng.u8(..100) < 35 {
            return self.mint();
        }
        let n = if self.rarely() {
            self.rng.usize(..self.ledger.tokens.len())
        } else if !busy.is_empty() && self.rng.bool() {
            self.one_of(busy)
        } else {
            self.one_of(&live)
        };
        self.call.token = Some(n);
        let token = self.ledger.tokens[n].clone();
        if !self.rarely() {
            self.call.caller = token.holder;
        }
        self.call.args["token_id"] = json!(token.order.token_id);
        let is_dead = self.ledger.status(n) != Status::Active;
        match self.rng.u8(..100) {
            0..4 => self.burn(n),
            4..24 => self.approve(n),
            24..30 => self.withdraw(n),
            30..42 => self.transfer(n, false),
            42..62 => self.transfer(n, true),
            62..66 => self.revoke(n),
            66..80 => self.renew(n),
            _ if is_dead => self.burn(n),
            _ => self.set_key(n),
        }
    }

    fn rarely(&mut self) -> bool {
        self.rng.u8(..100) < 10
    }

    fn one_of(&mut self, choices: &[usize]) -> usize {
        choices[self.rng.usize(..choices.len())]
    }

    /// Names an account in the argument `name`.
    fn account(&mut self, name: &str) -> Who {
        let who = self.rng.usize(..ACTORS);
        self.call.args[name] = json!(self.ledger.accounts[who]);
        who
    }

    fn key(&mut self) -> Option<u8> {
        (!self.rarely()).then(|| self.rng.u8(10..20))
    }

    fn last_day(&mut self) -> Option<Date> {
        let day = self.ledger.today.first_second() + self.rng.u64(..3) * 86_400;
        (self.rng.u8(..3) == 0).then(|| Date::from_unix(day))
    }

    /// A call of `method` with one yoctoNEAR, or now and then without.
    fn with_one_yocto(&mut self, method: &'static str) -> Result<(), Code> {
        let yocto = u128::from(self.rng.u8(..100) >= 3);
        (self.call.method, self.call.deposit) = (method, Deposit::Yocto(yocto));
        self.ledger.pay_one_yocto(self.call.caller);
        require(yocto == 1, Code::WrongDeposit)
    }

    fn by_holder(&mut self, method: &'static str, n: usize) -> Result<(), Code> {
        self.with_one_yocto(method)?;
        self.ledger.holds(self.call.caller, n)
    }

    fn pause(&mut self) -> Result<(), Code> {
        self.ledger.paused ^= true;
        self.call.args["paused"] = json!(self.ledger.paused);
        self.call.caller = if self.rarely() { self.call.caller } else { OWNER };
        self.with_one_yocto("rodit_set_paused")?;
        require(self.call.caller == OWNER, Code::Unauthorized)
    }

    fn mint(&mut self) -> Result<(), Code> {
        let (ledger, any) = (&self.ledger, self.rng.u8(..100) < 20);
        let issues = |n: &usize| {
            any || ledger
                .may_issue(*n, ledger.tokens[*n].key.unwrap_or(0), Some(ledger.today))
                .is_ok()
        };
        let parents: Vec<_> = (0..ledger.tokens.len()).filter(issues).collect();
        let parent = (!parents.is_empty() && !self.rarely()).then(|| self.one_of(&parents));
        let depth = parent.map_or(0, |parent| self.ledger.lineage(parent).count().min(2));
        let id = TokenId::from_bytes(self.rng.u128(..).to_be_bytes()).to_string();
        let mut order = self.templates[depth].with(Field::TokenId, &id);
        match parent {
            Some(parent) => order = order.under(&self.ledger.tokens[parent].order),
            None => {
                let provider = &mut order.metadata.serviceprovider_id;
                *provider = provider.replace(&self.templates[0].token_id, &id);
            }
        }
        let token = Token {
            order: order.with(Field::UserselectedDn, "é".repeat(self.rng.usize(..40))),
            parent,
            holder: self.rng.usize(..ACTORS),
            key: self.key(),
            last_day: self.last_day(),
            revoked: false,
            burned: false,
            approvals: BTreeMap::new(),
            last_approval_id: 0,
            has_approvals_record: false,
            holder_confirmed: false,
            fees_paid: 0,
            burned_fees: 0,
            stake: 0,
        };
        let (n, is_by_holder) = (self.ledger.tokens.len(), token.holder == self.call.caller);
        self.ledger.tokens.push(token);
        self.ledger.confirm_holder(n, is_by_holder);
        self.call.token = Some(n);
        self.submit("nft_mint", n, Ok(()), Ok(()))
    }

    fn renew(&mut self, n: usize) -> Result<(), Code> {
        let (last_day, more) = (self.last_day(), self.rng.u64(1..1_000_000));
        let present =
            self.ledger.exists(n).and(require(!self.ledger.tokens[n].revoked, Code::Revoked));
        let token = &mut self.ledger.tokens[n];
        let requests = &mut token.order.metadata.max_requests;
        let is_limited = requests != "0";
        if is_limited {
            *requests = (requests.parse::<u64>().unwrap() + more).to_string();
        }
        let end = |day: Option<Date>| day.map_or(u32::MAX, Date::days);
        let (old, new) = (end(token.last_day), end(last_day));
        token.last_day = last_day;
        let wider = require(new > old || new == old && is_limited, Code::NotWider);
        self.ledger.log_change(n);
        self.submit("rodit_renew", n, present, wider)
    }

    /// Sends the order that makes the token `n` what the ledger now says. `first` and `last` are
    /// the checks that come before and after the issuer's.
    fn submit(
        &mut self,
        method: &'static str,
        n: usize,
        first: Result<(), Code>,
        last: Result<(), Code>,
    ) -> Result<(), Code> {
        let token = self.ledger.tokens[n].clone();
        let order = token.order.with(Field::OwnerId, &self.ledger.accounts[token.holder]);
        let order = order.with(Field::PublicKey, token.key.map(public).unwrap_or_default());
        let order = order.with(Field::NotAfter, token.last_day.unwrap_or(Date::from_unix(0)));
        let fee = self.rng.u128(1..NEAR);
        let order = match self.rng.u8(..3) {
            0 => order.with(Field::Fee, 0).with(Field::FeeAccount, ""),
            1 => order.with_fee(fee, &self.ledger.absent),
            _ => order.with_fee(fee, &self.ledger.accounts[self.rng.usize(..=ACTORS)]),
        };
        let seed = token.parent.map_or(AUTHORITY, |it| self.ledger.tokens[it].key.unwrap_or(9));
        let order = order.signed_by(seed);
        self.callback = self.ledger.pay_for(self.call.caller, n, &order);
        (self.call.method, self.call.args) = (method, json!(order));
        self.call.deposit = match self.rng.u8(..10) {
            0 => Deposit::QuoteLessOne,
            1..5 => Deposit::QuotePlus(0),
            _ => Deposit::QuotePlus(self.rng.u128(..NEAR)),
        };
        require(!self.ledger.paused, Code::Paused)?;
        first?;
        token.parent.map_or(Ok(()), |it| self.ledger.may_issue(it, seed, token.last_day))?;
        last
    }

    fn set_key(&mut self, n: usize) -> Result<(), Code> {
        let key = self.key();
        self.ledger.set_key(n, key);
        self.call.args["public_key"] = json!(key.map(public));
        self.by_holder("rodit_set_key", n)
    }

    fn revoke(&mut self, n: usize) -> Result<(), Code> {
        let caller = self.rng.usize(..ACTORS);
        self.call.caller = caller;
        self.with_one_yocto("rodit_revoke")?;
        self.ledger.exists(n)?;
        self.ledger.log_change(n);
        let holds_one = self.ledger.lineage(n).any(|it| !it.burned && it.holder == caller);
        let token = &mut self.ledger.tokens[n];
        require(holds_one || token.parent.is_none() && caller == OWNER, Code::Unauthorized)?;
        require(!std::mem::replace(&mut token.revoked, true), Code::Revoked)
    }

    fn burn(&mut self, n: usize) -> Result<(), Code> {
        self.by_holder("nft_burn", n)?;
        self.ledger.burn(n);
        Ok(())
    }

    fn approve(&mut self, n: usize) -> Result<(), Code> {
        let agent = self.account("account_id");
        // What the reference NFT charges. The first release asks for more.
        let usual = (self.ledger.accounts[agent].len() as u128 + 12) * BYTE;
        let yocto = if self.ledger.is_version_1() || self.rng.bool() { NEAR / 100 } else { usual };
        (self.call.method, self.call.deposit) = ("nft_approve", Deposit::Yocto(yocto));
        self.ledger.approve(n, agent);
        self.ledger.holds(self.call.caller, n)
    }

    fn withdraw(&mut self, n: usize) -> Result<(), Code> {
        let only = self.rng.bool().then(|| self.account("account_id"));
        self.ledger.edit_approvals(n, |it| {
            it.approvals.retain(|who, _| only.is_some_and(|only| only != *who))
        });
        self.by_holder(if only.is_some() { "nft_revoke" } else { "nft_revoke_all" }, n)
    }

    fn transfer(&mut self, n: usize, with_call: bool) -> Result<(), Code> {
        let former = self.ledger.tokens[n].clone();
        let mut to = self.account("receiver_id");
        if with_call && !self.rarely() {
            to = RECEIVER;
            self.call.args["receiver_id"] = json!(self.ledger.accounts[to]);
        }
        let agents: Vec<_> = former.approvals.keys().copied().collect();
        if !agents.is_empty() && self.rng.bool() {
            self.call.caller = self.one_of(&agents);
        }
        let (caller, is_stale) = (self.call.caller, self.rarely());
        let approval = former.approvals.get(&caller);
        self.call.args["approval_id"] = json!(approval.map(|id| id - u64::from(is_stale)));

        let is_dead_sale = caller != former.holder
            && self.ledger.status(n) == Status::Revoked
            && !self.ledger.is_version_1();
        let refunded = self.ledger.hand_over(n, to);
        let allowed = caller == former.holder || approval.is_some() && !is_stale;
        let checks = require(!former.burned, Code::TokenNotFound)
            .and(require(allowed, Code::Unauthorized))
            .and(require(!is_dead_sale, Code::Revoked))
            .and(require(to != former.holder, Code::InvalidField));
        if with_call {
            let is_kept = self.receive(n);
            self.callback = Some(self.ledger.wait_for_receiver(n, former, to, refunded, is_kept));
        }
        self.with_one_yocto(if with_call { "nft_transfer_call" } else { "nft_transfer" })
            .and(checks)
    }

    /// Chooses what the token's new holder does in `nft_on_transfer`. Returns whether it answers
    /// that it keeps the token.
    fn receive(&mut self, n: usize) -> bool {
        let (id, other) =
            (self.ledger.tokens[n].order.token_id.clone(), self.rng.usize(..RECEIVER));
        let other_id = self.ledger.accounts[other].clone();
        let has_code = self.ledger.tokens[n].holder == RECEIVER;
        let calls = match if has_code { self.rng.u8(..10) } else { 9 } {
            0 => {
                self.ledger.pay_one_yocto(RECEIVER);
                self.ledger.burn(n);
                vec![script::call("nft_burn", json!({"token_id": id}), 1)]
            }
            1 | 2 => {
                self.ledger.pay_one_yocto(RECEIVER);
                self.ledger.hand_over(n, other);
                let args = json!({"token_id": id, "receiver_id": other_id});
                vec![script::call("nft_transfer", args, 1)]
            }
            3..6 => {
                self.ledger.approve(n, other);
                self.ledger.pay_one_yocto(RECEIVER);
                self.ledger.set_key(n, Some(20));
                let approve = json!({"token_id": id, "account_id": other_id});
                let set_key = json!({"token_id": id, "public_key": public(20)});
                vec![
                    script::call("nft_approve", approve, NEAR),
                    script::call("rodit_set_key", set_key, 1),
                ]
            }
            _ => Vec::new(),
        };
        let answers = [keep(), give_back(), json!({"later": give_back()}), json!("panic")];
        let answer = self.rng.choice(answers).unwrap();
        self.call.args["msg"] = script::msg(&calls, &answer).into();
        has_code && answer == keep()
    }
}
