//! One run: random steps on the chain and on the model, which are compared after each.

use std::collections::BTreeSet;

use fastrand::Rng;
use near_workspaces::Account;
use near_workspaces::operations::TransactionStatus;
use near_workspaces::types::{Gas, NearToken};
use rodit_core::{Code, MintOrder, Quote};
use serde_json::{Value, json};

use super::callback::Callback;
use super::calls::{Accepted, Call, Deposit, Draw};
use super::compare;
use super::ledger::{CONTRACT, Ledger, Who};
use crate::fixture::*;
use crate::following;
use crate::releases;

const MOST_PENDING: usize = 4;

/// A transaction whose callback is held.
struct Pending {
    sent: TransactionStatus,
    /// `None` for a claim, which an account outside the model signs.
    signer: Option<Who>,
    token: Option<usize>,
    callback: Callback,
}

pub(super) struct Run {
    env: Env,
    actors: [Account; 4],
    /// An order for a root, a server and a client.
    templates: [MintOrder; 3],
    ledger: Ledger,
    rng: Rng,
    pending: Vec<Pending>,
    log_position: u64,
    /// The seed and the step, for the message of a failure.
    at: String,
    /// The methods, refusals, statuses and orders of calls that the run has reached.
    pub(super) seen: BTreeSet<String>,
}

impl Run {
    /// `env` is a contract on the local chain, without any token.
    pub(super) async fn start(env: Env, seed: u64) -> Self {
        let long = env.account(&env.longest_name("long")).await;
        let actors = [env.owner.clone(), env.bob.clone(), long, env.receiver("receiver").await];
        let templates =
            [env.guide.root.clone(), env.guide.server.clone(), env.client_order().await];
        let accounts: Vec<_> = actors.iter().chain([&env.contract]).map(Account::id).collect();
        // From the start of a day, so that midnight comes only when the run asks for it.
        env.pass(env.day(0).await).await;
        let funds = env.funds(&accounts).await;
        let ledger = Ledger {
            accounts: accounts.into_iter().cloned().collect(),
            contracts_own: funds[CONTRACT],
            funds,
            staked: releases::staked(&env).await,
            staker: None,
            changed: Vec::new(),
            version: state_version(&env).await,
            tokens: Vec::new(),
            absent: env.id("absent"),
            owed: 0,
            paused: false,
            today: env.day(0).await,
        };
        let (rng, at) = (Rng::with_seed(seed), String::new());
        let (pending, seen) = (Vec::new(), BTreeSet::new());
        let log_position = if ledger.is_version_1() { 0 } else { following::position(&env).await };
        Self { env, actors, templates, ledger, rng, pending, log_position, at, seen }
    }

    /// One random call, and now and then a claim or a held callback after it.
    pub(super) async fn step(&mut self, name: String) {
        self.at = name;
        self.call().await;
        if self.rng.u8(..100) < 8 {
            self.claim().await;
        }
        while self.pending.len() >= MOST_PENDING
            || !self.pending.is_empty() && self.rng.u8(..100) < 20
        {
            self.release_callback().await;
        }
    }

    pub(super) async fn next_day(&mut self) {
        self.env.pass(self.ledger.today).await;
        self.ledger.today = self.env.day(0).await;
    }

    pub(super) fn has_pending(&self, kind: &str) -> bool {
        self.pending.iter().any(|pending| pending.callback.kind() == kind)
    }

    /// Deploys today's code. The contract's own money pays for that, and nobody else's.
    pub(super) async fn upgrade(&mut self) {
        self.at += ", then the upgrade";
        let gas = self.env.redeploy().await.succeeded().gas_paid(self.env.contract.id());
        if self.ledger.is_version_1() {
            self.log_position = following::position(&self.env).await;
        }
        let added = releases::staked(&self.env).await - self.ledger.staked;
        self.ledger.stake(CONTRACT, added);
        self.ledger.funds[CONTRACT] -= gas;
        self.ledger.contracts_own -= added + gas;
        self.ledger.version = state_version(&self.env).await;
        self.compare_all().await;
    }

    pub(super) async fn release_all(&mut self) {
        while !self.pending.is_empty() {
            self.release_callback().await;
        }
        self.compare_all().await;
    }

    async fn call(&mut self) {
        let busy: Vec<_> = self.pending.iter().filter_map(|pending| pending.token).collect();
        let (call, mut expected) = Draw::next(&mut self.rng, &self.ledger, &self.templates, &busy);
        self.at += &format!(": {call:?}");
        let (yocto, quoted) = self.deposit(&call).await;
        if expected.is_ok() && quoted.is_some_and(|quoted| yocto < quoted) {
            expected = Err(Code::WrongDeposit);
        }
        let caller = self.actors[call.caller].clone();
        let transaction = caller.call(self.env.contract.id(), call.method).args_json(&call.args);
        let transaction = transaction.deposit(NearToken::from_yoctonear(yocto));
        let transaction = transaction.gas(Gas::from_tgas(300));

        let Accepted { ledger, callback } = match expected {
            Ok(accepted) => accepted,
            Err(code) => {
                let outcome = Outcome(transaction.transact().await.unwrap());
                let refusal = outcome.0.is_failure().then(|| outcome.refusals().code());
                assert_eq!(refusal, Some(code), "{}", self.at);
                self.ledger.funds[call.caller] -= outcome.gas_paid(caller.id());
                self.seen.insert(code.as_str().to_owned());
                // A refusal undoes every write, so only money can have moved.
                return self.compare_money().await;
            }
        };
        self.ledger = ledger;
        self.note(call.method, |pending| pending.token == call.token);
        let signer = Some(call.caller);
        match callback {
            Some(callback) if self.rng.u8(..100) < 70 => {
                let sent = self.env.hold_callback(transaction).await;
                self.pending.push(Pending { sent, signer, token: call.token, callback });
            }
            callback => {
                let outcome = Outcome(transaction.transact().await.unwrap());
                self.finish(&outcome, signer, callback);
            }
        }
        let staked = self.charge_for_records().await;
        if let Some(quoted) = quoted {
            let terms = &self.ledger.tokens[call.token.unwrap()].order.terms;
            let reserve = terms.fee_account.parse().map_or(0, |account| fee_reserve(&account));
            let fee: u128 = terms.fee.parse().unwrap();
            assert_eq!(quoted.cast_signed(), staked + (fee + reserve).cast_signed(), "{}", self.at);
        }
        self.compare(call.token).await;
    }

    /// What to attach, and the contract's quote if the call is an order that it would accept.
    async fn deposit(&self, call: &Call) -> (u128, Option<u128>) {
        if let Deposit::Yocto(yocto) = call.deposit {
            return (yocto, None);
        }
        let Quote::Deposit(quoted) = self.env.view("rodit_quote", &call.args).await else {
            return (NEAR, None);
        };
        match call.deposit {
            Deposit::QuotePlus(more) => (quoted + more, Some(quoted)),
            _ => (quoted.saturating_sub(1), Some(quoted)),
        }
    }

    /// Charges the call's staker for the storage that the model does not explain, and returns that.
    async fn charge_for_records(&mut self) -> i128 {
        let Some((payer, n)) = self.ledger.staker.take() else { return 0 };
        let added = releases::staked(&self.env).await - self.ledger.staked;
        self.ledger.stake(payer, added);
        self.ledger.tokens[n].stake += added;
        // A parent's strings may outlive it, for the children that refer to them.
        let is_parent = self.ledger.tokens.iter().any(|token| token.parent == Some(n));
        if self.ledger.tokens[n].burned && !is_parent {
            assert_eq!(self.ledger.tokens[n].stake, TOMBSTONE.cast_signed(), "{}", self.at);
        }
        added
    }

    /// Claims the held fees, while their account exists for a moment or does not.
    async fn claim(&mut self) {
        self.at += ", then a claim";
        let (env, args) = (&self.env, json!({"account_id": self.ledger.absent}));
        if self.ledger.owed == 0 {
            let refused = env.call(&env.alice, "rodit_claim_fees", args, 0).await.refusals();
            return assert_eq!(refused.code(), Code::NothingOwed, "{}", self.at);
        }
        let account = if self.rng.bool() { Some(env.account("absent").await) } else { None };
        let ids: Vec<_> = account.iter().map(Account::id).collect();
        let before = env.funds(&ids).await;
        let claim = env.alice.call(env.contract.id(), "rodit_claim_fees").args_json(args);
        let sent = env.hold_callback(claim.gas(Gas::from_tgas(100))).await;
        let (received, callback) = self.ledger.claim(account.is_some());
        if let Some(account) = account {
            let after = env.funds(&[account.id()]).await;
            assert_eq!(after[0] - before[0], received.cast_signed(), "{}", self.at);
            account.delete_account(env.alice.id()).await.unwrap().unwrap();
        }
        self.note("rodit_claim_fees", |_| true);
        self.pending.push(Pending { sent, signer: None, token: None, callback });
        self.compare_money().await;
    }

    async fn release_callback(&mut self) {
        let pending = self.pending.swap_remove(self.rng.usize(..self.pending.len()));
        self.at +=
            &format!(", then the callback of {} ({:?})", pending.callback.kind(), pending.token);
        let outcome = self.env.finish(pending.sent).await;
        self.finish(&outcome, pending.signer, Some(pending.callback));
        self.compare(pending.token).await;
    }

    /// Plays the end of a transaction that must have succeeded.
    fn finish(&mut self, outcome: &Outcome, signer: Option<Who>, callback: Option<Callback>) {
        assert!(outcome.0.is_success(), "{}: {}", self.at, outcome.failure());
        if let Some(result) = callback.and_then(|callback| self.ledger.resolve(callback)) {
            assert_eq!(outcome.value(), result, "{}", self.at);
        }
        if let Some(signer) = signer {
            self.ledger.funds[signer] -= outcome.gas_paid(self.actors[signer].id());
        }
    }

    /// Notes that `method` was accepted, and inside which of the pending calls that it `concerns`.
    fn note(&mut self, method: &str, concerns: impl Fn(&&Pending) -> bool) {
        self.seen.insert(method.to_owned());
        for pending in self.pending.iter().filter(concerns) {
            self.seen.insert(format!("{method} inside {}", pending.callback.kind()));
        }
    }

    async fn compare_money(&self) {
        let ledger = &self.ledger;
        let in_flight: Vec<_> = self.pending.iter().filter_map(|pending| pending.signer).collect();
        compare::money(&self.env, ledger, &in_flight, &self.at).await;
        // Beyond its own money and the held fees, the contract has only what callbacks will need.
        let spare = ledger.funds[CONTRACT] - ledger.contracts_own - ledger.owed.cast_signed();
        assert!(spare == 0 || spare > 0 && !self.pending.is_empty(), "{spare} after {}", self.at);
    }

    /// Compares the money, the log and the token that a call or a callback was about.
    async fn compare(&mut self, token: Option<usize>) {
        self.compare_money().await;
        let (env, ledger, at) = (&self.env, &self.ledger, &self.at);
        if let Some(n) = token {
            compare::token(env, ledger, n, at).await;
        }
        self.log_position = compare::log(env, ledger, self.log_position, at).await;
        self.ledger.changed.clear();
    }

    /// Compares every list and every token, which takes as long as ten steps.
    pub(super) async fn compare_all(&mut self) {
        self.compare(None).await;
        compare::lists(&self.env, &self.ledger, &self.at).await;
        for n in self.ledger.live() {
            compare::token(&self.env, &self.ledger, n, &self.at).await;
            self.seen.insert(self.ledger.status(n).as_str().to_owned());
        }
    }
}

async fn state_version(env: &Env) -> u64 {
    env.view::<Value>("rodit_info", json!({})).await["state_version"].as_u64().unwrap()
}
