//! The provider's plans, and the edits that it makes to them.

use fastrand::Rng;
use rodit_sdk::{Amount, Limit, Plan, Policy, Quota};
use rodit_testkit::provider::DAY;
use serde_json::json;

const ROUTES: [&[&str]; 3] = [&["/a"], &["/a", "/b"], &["/b"]];
/// The windows of one life's plans. 0 is a total.
const WINDOWS: [&[u64]; 5] =
    [&[DAY], &[30 * DAY], &[0, 0, DAY], &[DAY, DAY / 4], &[7 * DAY, 7 * DAY, DAY]];

#[derive(Clone, Debug)]
pub(super) struct ListedPlan {
    pub(super) name: String,
    /// In yoctoNEAR.
    pub(super) price: u128,
    pub(super) days: u64,
    pub(super) requests: u64,
    pub(super) window: u64,
    pub(super) routes: &'static [&'static str],
}

impl ListedPlan {
    /// Its days, rounded up to whole windows.
    pub(super) fn whole_days(&self) -> u64 {
        self.days.next_multiple_of((self.window / DAY).max(1))
    }

    pub(super) fn quota(&self) -> Quota {
        Quota::new(Limit::from_stored(self.requests), Limit::from_stored(self.window))
    }

    pub(super) fn to_sdk(&self) -> Plan {
        let price = Amount::from_yocto(self.price);
        Plan::new(&self.name, price, self.days as u32, self.quota()).routes(json!(self.routes))
    }

    pub(super) fn has_routes_of(&self, policy: &Policy) -> bool {
        policy.routes.iter().all(|(route, _)| self.routes.contains(&route))
    }
}

pub(super) struct Catalog {
    pub(super) plans: Vec<ListedPlan>,
    /// Every plan as it has ever been listed.
    pub(super) history: Vec<ListedPlan>,
    windows: &'static [u64],
}

impl Catalog {
    pub(super) fn new(seed: u64, random: &mut Rng) -> Self {
        let windows = WINDOWS[seed as usize % WINDOWS.len()];
        let mut catalog = Self { plans: Vec::new(), history: Vec::new(), windows };
        for _ in 0..3 {
            catalog.add(random);
        }
        catalog.history.clone_from(&catalog.plans);
        catalog
    }

    /// A plan with more requests or routes is dearer, so that each has a list price to undercut.
    fn add(&mut self, random: &mut Rng) {
        let window = self.windows[self.plans.len() % self.windows.len()];
        let days = if window > DAY { 30 } else { [1, 30, 30, 90][random.usize(..4)] };
        let requests = random.u64(1..=5);
        let routes = ROUTES[random.usize(..ROUTES.len())];
        let price = u128::from(requests * requests * days) * routes.len() as u128 * 10u128.pow(21);
        let name = format!("Plan {}", self.history.len() + self.plans.len());
        self.plans.push(ListedPlan { name, price: price + 7, days, requests, window, routes });
    }

    pub(super) fn edit(&mut self, random: &mut Rng) {
        let place = random.usize(..self.plans.len());
        let plan = &mut self.plans[place];
        match random.u8(..12) {
            0..3 => plan.price = plan.price * random.u128(2..8) / 4,
            3..5 => plan.requests = random.u64(1..=5),
            5..8 => plan.routes = ROUTES[random.usize(..ROUTES.len())],
            8 => plan.price = 0,
            _ => {
                self.plans.remove(place);
                self.add(random);
            }
        }
        self.history.extend_from_slice(&self.plans);
    }

    pub(super) fn to_toml(&self) -> String {
        let table = |plan: &ListedPlan| {
            let ListedPlan { name, price, days, requests, window, routes } = plan;
            format!(
                "[[plans]]\nname = '{name}'\nprice = '{price} yoctoNEAR'\ndays = {days}\n\
                 max_requests = {requests}\nmaxrq_window = {window}\nroutes = {routes:?}\n"
            )
        };
        self.plans.iter().map(table).collect()
    }
}
