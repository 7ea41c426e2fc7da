//! A seeded model of subscribers' lives, through the service, the wasm and the guard's stores.
//!
//! The provider edits, removes and reprices plans. Orders are signed early, replayed, and submitted by
//! strangers. `books.rs` says what must hold, with arithmetic of its own. `RODIT_LIVES` sets how many
//! lives are lived. Two binaries hold this, since Redis needs another program.

mod books;
mod catalog;
mod world;

use std::collections::BTreeMap;

use fastrand::Rng;
use rodit_sdk::chain::{Error, Submitted};
use rodit_sdk::guard::GuardBuilder;
use rodit_sdk::{ChainToken, MintOrder, Policy, Quota, RenewalRequest, Signer, TokenId};
use rodit_testkit::prelude::*;
use serde_json::json;

use self::books::Books;
use self::catalog::{Catalog, ListedPlan};
use self::world::World;

const STEPS: u32 = 45;

/// Gives a guard an empty store.
pub(crate) type Store = Box<dyn Fn(GuardBuilder) -> GuardBuilder>;

/// An order that the shop has signed.
struct Signed {
    order: MintOrder,
    plan: ListedPlan,
    /// How often the token had narrowed by then.
    narrowings: u32,
    has_landed: bool,
}

struct Life<'a> {
    world: &'a mut World,
    /// How often each case that matters came up.
    seen: &'a mut BTreeMap<&'static str, u32>,
    random: Rng,
    catalog: Catalog,
    id: TokenId,
    /// The token, as the guards' ledger has it.
    caller: Holder,
    books: Books,
    signed: Vec<Signed>,
    narrowings: u32,
}

pub(crate) async fn run(default_lives: u64, stores: Vec<Store>) {
    let lives = std::env::var("RODIT_LIVES").map_or(default_lives, |text| text.parse().unwrap());
    let mut world = World::start(&stores).await;
    let mut seen = BTreeMap::new();
    for seed in 0..lives {
        println!("life {seed}");
        let mut life = Life::begin(&mut world, &mut seen, seed).await;
        for _ in 0..STEPS {
            life.step().await;
        }
    }
    println!("{seen:?}");
    let cases = [
        "extended by a stranger",
        "credited",
        "narrowed",
        "revived",
        "topped up",
        "replay refused",
        "outdated",
        "narrowing by a stranger refused",
        "served",
    ];
    let missed: Vec<_> = cases.iter().filter(|case| !seen.contains_key(*case)).collect();
    assert!(missed.is_empty(), "no life reached {missed:?}");
}

impl<'a> Life<'a> {
    async fn begin(
        world: &'a mut World,
        seen: &'a mut BTreeMap<&'static str, u32>,
        seed: u64,
    ) -> Self {
        let mut random = Rng::with_seed(seed);
        let catalog = Catalog::new(seed, &mut random);
        world.go_to(1, random.u64(..24)).await;
        world.open_shop(&catalog.to_toml()).await;
        let plan = catalog.plans[0].clone();
        let request = json!({
            "plan": plan.name, "owner_id": world.holder.id(), "public_key": key(3).public_key(),
        });
        let order = world.ask("/api/signclient", &request).await.unwrap();
        world.contract.mint(&world.holder, &order).await.unwrap();
        let token = world.token(id(&order)).await;
        let mut books = Books::default();
        books.note_order(None, &token, &plan, &catalog, world.now());
        let signed = vec![Signed { order, plan, narrowings: 0, has_landed: true }];
        let caller = world.ledger.client();
        Self {
            world,
            seen,
            random,
            catalog,
            id: token.token_id,
            caller,
            books,
            signed,
            narrowings: 0,
        }
    }

    fn saw(&mut self, case: &'static str) {
        *self.seen.entry(case).or_default() += 1;
    }

    async fn step(&mut self) {
        match self.random.u8(..12) {
            0..3 => self.wait().await,
            3..5 => self.call().await,
            5 => {
                self.catalog.edit(&mut self.random);
                self.world.open_shop(&self.catalog.to_toml()).await;
            }
            6 => _ = self.ask().await,
            7 | 8 => {
                let earlier = self.random.usize(..self.signed.len());
                self.submit(earlier).await;
            }
            _ => {
                if self.ask().await && self.submit(self.signed.len() - 1).await {
                    self.call().await;
                }
            }
        }
    }

    /// Goes on by hours, by days, or to around the token's end, where most moves are sold.
    async fn wait(&mut self) {
        let token = self.world.token(self.id).await;
        let left = u64::from(policy_of(&token).days_left(self.world.now()));
        let days = match self.random.u8(..3) {
            0 => self.random.u64(..2),
            1 => self.random.u64(..12),
            _ => (left + self.random.u64(..12)).saturating_sub(8),
        };
        self.world.go_to(days, self.random.u64(..24)).await;
    }

    /// Makes some requests, or all that are left and one more, at every guard.
    async fn call(&mut self) {
        let token = self.world.token(self.id).await;
        let policy = policy_of(&token);
        let now = self.world.now();
        if policy.not_after.has_passed(now) {
            return;
        }
        let left = self.books.requests_left(&policy, now);
        let made = if self.random.bool() { left + 1 } else { self.random.u64(..=left) };
        let route = policy.routes.iter().next().unwrap().0;
        self.world.ledger.set_now(now);
        self.world.ledger.edit(self.caller.id, |it| it.metadata = token.metadata.clone());
        for (store, api) in self.world.guards.iter().enumerate() {
            let jwt = api.login(&self.caller).await;
            for number in 0..made {
                let expected = if number < left { "200" } else { "429 QUOTA_EXCEEDED" };
                assert_eq!(api.call(&jwt, route).await, expected, "store {store}, call {number}");
            }
        }
        self.books.note_requests(&policy, now, made.min(left));
        self.saw("served");
    }

    /// Asks the shop for a plan, as the holder or as a stranger. Returns whether it signed an order.
    async fn ask(&mut self) -> bool {
        let plan = self.random.choice(&self.catalog.plans).unwrap().clone();
        let is_holder = self.random.u8(..4) > 0;
        let may_narrow = self.random.u8(..6) > 0;
        let chain = self.world.contract.chain(self.id).await.unwrap().unwrap();
        let (token, now) = (&chain.tokens[0], self.world.now());
        let request = RenewalRequest::default().plan(&plan.name).may_narrow(may_narrow);
        let mut body = json!(request);
        body["token_id"] = json!(self.id);
        if is_holder {
            body["holder_signature"] = json!(key(3).sign_local(&request.proof_message(token)));
        }
        let order = match self.world.ask("/api/signrenewal", &body).await {
            Ok(order) => order,
            Err(refusal) => {
                let is_due = is_holder && may_narrow && books::must_be_sold(token, &plan, now);
                assert!(!is_due, "{plan:?} was refused for {token:?}: {refusal}");
                return false;
            }
        };
        let bill = request.check_order(&order, &chain, Some(&plan.to_sdk()), now).unwrap();
        books::check_offer(token, &order, &plan, is_holder, now);
        if bill.credit.as_yocto() > 0 {
            self.saw("credited");
        }
        if !is_holder {
            self.saw("extended by a stranger");
        }
        self.signed.push(Signed { order, plan, narrowings: self.narrowings, has_landed: false });
        true
    }

    /// Submits a signed order, as the holder or as a stranger. Returns whether it landed.
    async fn submit(&mut self, which: usize) -> bool {
        let Signed { order, plan, narrowings, has_landed } = &self.signed[which];
        let (order, plan) = (order.clone(), plan.clone());
        // The contract's own word, which the SDK's care for repeats would hide.
        let is_taken = self.world.contract.quote(&order).await.is_ok();
        if *has_landed || *narrowings < self.narrowings {
            assert!(!is_taken, "an order works twice, or brings back what was lost: {order:?}");
            self.saw(if *has_landed { "replay refused" } else { "outdated" });
            return false;
        }
        if !is_taken {
            return false;
        }
        let before = self.world.token(self.id).await;
        let narrows = books::narrows(&policy_of(&before), &order.parse().unwrap().policy);
        let mut payer = &self.world.holder;
        if self.random.bool() && narrows {
            let refused = self.world.contract.renew(&self.world.stranger, &order).await;
            assert!(
                matches!(&refused, Err(Error::Refused(why)) if why.code().as_str() == "UNAUTHORIZED")
            );
            *self.seen.entry("narrowing by a stranger refused").or_default() += 1;
        } else if !narrows {
            payer = &self.world.stranger;
        }
        let submitted = self.world.contract.renew(payer, &order).await.unwrap();
        assert!(matches!(submitted, Submitted::Now(_)), "{order:?}");

        let (after, now) = (self.world.token(self.id).await, self.world.now());
        self.books.note_order(Some(&before), &after, &plan, &self.catalog, now);
        self.signed[which].has_landed = true;
        self.narrowings += u32::from(narrows);
        assert_eq!(after.narrowed, self.narrowings > 0);
        let policy = policy_of(&before);
        for (case, holds) in [
            ("narrowed", narrows),
            ("revived", policy.not_after.has_passed(now)),
            ("topped up", matches!(policy.quota, Quota::Total(_)) && plan.window == 0),
        ] {
            if holds {
                self.saw(case);
            }
        }
        true
    }
}

fn policy_of(token: &ChainToken) -> Policy {
    Policy::parse(&token.metadata).unwrap()
}
