//! A seeded model of buyers, who purchase, renew, wait and make requests at random.
//!
//! A request costs one yoctoNEAR and nothing else has a price, so a buyer's fees are the requests that
//! were charged for. A count for each period answers each request. A guard, if there is one, must agree.

use std::collections::HashMap;
use std::time::Duration;

use fastrand::Rng;
use rodit_sdk::{
    Amount, ChainToken, ClientIssuer, ClientRequest, Code, Date, Draft, FeeSchedule, ParentToken,
    Period, Policy, Profile, RenewalRequest,
};
use rodit_testkit::prelude::*;

use super::{OK, QUOTA, on_stores};

const WINDOWS: [u64; 7] = [0, DAY / 2, DAY, 100_000, 2 * DAY, 3 * DAY, 10 * DAY];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Habit {
    /// Lets no period end with requests unused, and must be served exactly what was charged.
    Thorough,
    /// Leaves requests unused and submits orders late, and must never be served more.
    Careless,
    /// Is given renewals for free, which may change anything.
    Favoured,
}

/// How often the cases that matter came up.
#[derive(Debug, Default)]
struct Seen {
    renewed: u32,
    renewed_after_expiry: u32,
    not_for_sale: u32,
    outdated: u32,
}

struct Buyer<'a> {
    name: String,
    habit: Habit,
    random: Rng,
    ledger: &'a Ledger,
    guard: Option<&'a Api>,
    seen: &'a mut Seen,
    issuer: ClientIssuer,
    holder: Holder,
    token: ChainToken,
    policy: Policy,
    counts: HashMap<Option<Period>, u64>,
    charged: u128,
    served: u128,
}

impl<'a> Buyer<'a> {
    fn new(seed: u64, ledger: &'a Ledger, guard: Option<&'a Api>, seen: &'a mut Seen) -> Self {
        let habit = [Habit::Thorough, Habit::Careless, Habit::Favoured][seed as usize % 3];
        let mut random = Rng::with_seed(seed);
        // Every seed begins at its own time of day, whichever seeds ran before it.
        ledger.skip(DAY - ledger.now() % DAY + random.u64(..DAY));
        let server = ledger.chain(ledger.server.id).unwrap();
        let issuer = ClientIssuer::new(ParentToken::from_chain(&server).unwrap())
            .unwrap()
            .fees(FeeSchedule::new("shop.testnet").per_request(Amount::from_yocto(1)))
            .order_valid_for(Duration::from_secs(1000 * DAY));
        let request = ClientRequest::new("alice.testnet")
            .not_after(ledger.today().plus_days(random.u32(..6)))
            .max_requests(1 + random.u64(..3))
            .maxrq_window(WINDOWS[random.usize(..WINDOWS.len())]);
        let draft = issuer.draft_at(&request, ledger.now()).unwrap();
        let mut buyer = Self {
            name: format!("seed {seed}, {habit:?}"),
            habit,
            random,
            ledger,
            guard,
            seen,
            issuer: issuer.waive_fee(habit == Habit::Favoured),
            holder: ledger.client(),
            token: ChainToken::minted(draft.order().clone(), Profile::Client).unwrap(),
            policy: draft.policy().clone(),
            counts: HashMap::new(),
            charged: 0,
            served: 0,
        };
        buyer.pay(&draft);
        buyer
    }

    async fn live(mut self) {
        for _ in 0..12 {
            match self.random.u64(..3) {
                0 => self.wait_a_while().await,
                1 => self.make_some_requests().await,
                _ => self.renew().await,
            }
        }
        self.wait_until(self.last_second()).await;
        self.request(u64::MAX).await;
        if self.habit == Habit::Thorough {
            assert_eq!(self.served, self.charged, "{}", self.name);
        }
    }

    /// The last second in which a request can be made. A session expires as the token's own last
    /// second begins.
    fn last_second(&self) -> u64 {
        self.policy.not_after.last_second().unwrap() - 1
    }

    async fn wait_a_while(&mut self) {
        let longest = [DAY / 4, DAY, 5 * DAY][self.random.usize(..3)];
        let until = self.ledger.now() + self.random.u64(..longest);
        self.wait_until(until).await;
    }

    /// A thorough buyer stops at the end of each period, and uses what is left.
    async fn wait_until(&mut self, until: u64) {
        while self.habit == Habit::Thorough && self.ledger.now() <= self.last_second() {
            let left = self.last_second() - self.ledger.now();
            let to_period_end =
                self.policy.quota.window().bound().map_or(left, |window| left % window);
            if self.ledger.now() + to_period_end >= until {
                break;
            }
            self.ledger.skip(to_period_end);
            self.request(u64::MAX).await;
            self.ledger.skip(1);
        }
        self.ledger.skip(until.saturating_sub(self.ledger.now()));
    }

    async fn make_some_requests(&mut self) {
        let most = [1, 2, u64::MAX][self.random.usize(..3)];
        self.request(most).await;
    }

    /// Makes up to `most` requests, and stops at the first refusal.
    async fn request(&mut self, most: u64) {
        let now = self.ledger.now();
        if now > self.last_second() {
            return;
        }
        let quota = self.policy.quota.max_requests().bound().unwrap();
        let count = self.counts.entry(self.policy.period(now)).or_default();
        let session = match self.guard {
            Some(api) => Some((api, api.login(&self.holder).await)),
            None => None,
        };
        for _ in 0..most {
            if let Some((api, jwt)) = &session {
                let expected = if *count < quota { OK } else { QUOTA };
                assert_eq!(api.call(jwt, "/a").await, expected, "{}", self.name);
            }
            if *count >= quota {
                break;
            }
            *count += 1;
            self.served += 1;
            let is_paid_for = self.served <= self.charged || self.habit == Habit::Favoured;
            assert!(is_paid_for, "{}: served more than {}", self.name, self.charged);
        }
    }

    /// Has up to three renewals signed at once, and submits them in a random order.
    async fn renew(&mut self) {
        let mut signed: Vec<_> = (0..=self.random.u64(..3)).filter_map(|_| self.ask()).collect();
        while !signed.is_empty() {
            if self.habit != Habit::Thorough {
                self.wait_a_while().await;
            }
            if self.random.u64(..2) == 0 {
                self.make_some_requests().await;
            }
            let next = self.random.usize(..signed.len());
            self.submit(&signed.swap_remove(next));
        }
    }

    fn ask(&mut self) -> Option<Draft> {
        let (now, quota) = (self.ledger.now(), self.policy.quota);
        let last_day = Date::from_unix(self.last_second().max(now));
        let window = match self.random.u64(..4) {
            0 => WINDOWS[self.random.usize(..WINDOWS.len())],
            _ => quota.window().bound().unwrap_or(0),
        };
        let request = RenewalRequest::default()
            .not_after(last_day.plus_days(self.random.u32(..4)))
            .max_requests(quota.max_requests().bound().unwrap() + self.random.u64(..3))
            .maxrq_window(window);
        let drafted = self.issuer.renew_at(&self.token, &request, now);
        match drafted.as_ref().map_err(|refusals| refusals.code()) {
            Ok(_) | Err(Code::NotWider) => {}
            Err(Code::NotForSale) if self.habit != Habit::Favoured => self.seen.not_for_sale += 1,
            Err(code) => panic!("{}: {code}", self.name),
        }
        drafted.ok()
    }

    /// Applies a renewal if the contract would.
    fn submit(&mut self, draft: &Draft) {
        let (order, token, now) = (draft.order(), &self.token, self.ledger.now());
        if draft.policy().not_after.has_passed(now)
            || order.check_renews(&token.metadata, &token.owner_id, token.public_key).is_err()
        {
            return;
        }
        if order.check_follows(&token.terms).is_err() {
            self.seen.outdated += 1;
            return;
        }
        self.seen.renewed += 1;
        self.seen.renewed_after_expiry += u32::from(now > self.last_second());
        self.pay(draft);
    }

    fn pay(&mut self, draft: &Draft) {
        let order = draft.order();
        self.charged += draft.fee().as_yocto();
        self.policy = draft.policy().clone();
        (self.token.metadata, self.token.terms) = (order.metadata.clone(), order.terms.clone());
        self.ledger.edit(self.holder.id, |token| token.metadata = order.metadata.clone());
    }
}

pub(crate) async fn run(seeds: u64, ledger: &Ledger, guard: Option<&Api>) {
    let mut seen = Seen::default();
    for seed in 0..seeds {
        Buyer::new(seed, ledger, guard, &mut seen).live().await;
    }
    let Seen { renewed, renewed_after_expiry, not_for_sale, outdated } = seen;
    let rarest = renewed.min(renewed_after_expiry).min(not_for_sale).min(outdated);
    assert!(rarest > 0, "the seeds miss a case: {seen:?}");
}

#[tokio::test]
async fn each_store_follows_the_rule() {
    on_stores(Duration::ZERO, async |_, api| run(60, &api.ledger, Some(api)).await).await;
}
