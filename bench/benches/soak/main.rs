//! Ten minutes of calls through two gateways, one with a file and one with Redis, while the node, Redis,
//! the disk, the clock and the gateways fail in turn. `RODIT_SOAK_SEED` chooses another order, and
//! `RODIT_SOAK_ROUNDS` how often each fault comes.

mod callers;
mod site;

use std::sync::Arc;
use std::time::{Duration, Instant};

use rodit_bench::table::{self, Target};
use rodit_testkit::prelude::*;
use rodit_testkit::redis::RedisServer;
use tokio::time::sleep;

use self::callers::{Books, Callers};
use self::site::Site;

/// Each fault lasts twice this, and a token is revoked in its middle. As long a calm follows.
const HALF: Duration = Duration::from_millis(7500);

#[derive(Clone, Copy, Debug)]
enum Fault {
    NodeFails,
    NodeIsSilent,
    RedisStops,
    DiskIsFull,
    ClockIsAhead,
    ClockIsBehind,
    Restart,
    Kill,
    RestartWhileNodeIsSilent,
    KillWhileNodeFails,
}

const FAULTS: [Fault; 10] = [
    Fault::NodeFails,
    Fault::NodeIsSilent,
    Fault::RedisStops,
    Fault::DiskIsFull,
    Fault::ClockIsAhead,
    Fault::ClockIsBehind,
    Fault::Restart,
    Fault::Kill,
    Fault::RestartWhileNodeIsSilent,
    Fault::KillWhileNodeFails,
];

struct World {
    node: Node,
    redis: RedisServer,
    sites: [Site; 2],
    books: Arc<Books>,
}

impl World {
    fn heal_node(&self) {
        // The ledger has only views.
        self.node
            .script(|seen, _| if seen.method() == "query" { Act::Pass } else { Act::html(404) });
    }

    fn begin(&mut self, fault: Fault) {
        let mut excuses = self.books.excuses.lock();
        match fault {
            Fault::NodeFails | Fault::KillWhileNodeFails => self.node.set(Act::html(502)),
            Fault::NodeIsSilent | Fault::RestartWhileNodeIsSilent => self.node.set(Act::Hang),
            Fault::RedisStops => {
                excuses.store_is_down[1].begin();
                _ = self.redis.command("SHUTDOWN");
            }
            Fault::DiskIsFull => {
                excuses.store_is_down[0].begin();
                self.sites[0].set_disk_full(true);
            }
            Fault::ClockIsAhead | Fault::ClockIsBehind => {
                excuses.clock_is_wrong.begin();
                let offset = if matches!(fault, Fault::ClockIsAhead) { "+30m" } else { "-30m" };
                self.sites.iter().for_each(|site| site.set_clock(offset));
            }
            Fault::Restart | Fault::Kill => {}
        }
        // To a gateway whose clock is ahead, every block is too old to believe.
        if !matches!(
            fault,
            Fault::RedisStops
                | Fault::DiskIsFull
                | Fault::ClockIsBehind
                | Fault::Restart
                | Fault::Kill
        ) {
            excuses.chain_is_unseen.begin();
        }
    }

    fn replace_gateways(&mut self, fault: Fault) {
        let signal = match fault {
            Fault::Restart | Fault::RestartWhileNodeIsSilent => "TERM",
            Fault::Kill | Fault::KillWhileNodeFails => "KILL",
            _ => return,
        };
        for (place, site) in self.sites.iter_mut().enumerate() {
            self.books.note_stop(place, signal == "KILL");
            site.replace(signal);
        }
    }

    fn end(&mut self, fault: Fault) {
        if matches!(fault, Fault::RedisStops) {
            self.redis.resume();
            // It takes connections while it replays its file, and refuses every command until that is done.
            let began = Instant::now();
            wait_until(|| self.redis.command("PING").is_ok());
            eprintln!("Redis took {:.1?} to load its data", began.elapsed());
        }
        self.heal_node();
        self.sites[0].set_disk_full(false);
        self.sites.iter().for_each(|site| site.set_clock("+0"));
        self.books.excuses.lock().end_all();
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

#[tokio::main(flavor = "multi_thread", worker_threads = 2)]
async fn main() {
    if site::run_gateway_if_asked().await {
        return;
    }
    let (seed, rounds) = (setting("RODIT_SOAK_SEED", 20), setting("RODIT_SOAK_ROUNDS", 2));
    let mut faults = FAULTS.repeat(rounds.try_into().expect("fewer rounds"));
    fastrand::Rng::with_seed(seed).shuffle(&mut faults);

    let (ledger, books) = (Ledger::new(), Arc::new(Books::default()));
    let (node, redis) = (ledger.node().await, RedisServer::with("--appendonly yes"));
    let api = serve(callers::api(books.clone())).await;
    let in_redis = format!("redis = '{}'", redis.url());
    let sites = ["", &in_redis].map(|store| Site::start(&ledger, &node.url, &api, store));
    let mut world = World { node, redis, sites, books: books.clone() };
    world.heal_node();
    let urls = world.sites.each_ref().map(|site| site.url.clone());
    let callers = Callers::start(&ledger, &books, &urls, faults.len()).await;

    let began = Instant::now();
    for (number, fault) in faults.into_iter().enumerate() {
        eprintln!("{:3} s: {fault:?}", began.elapsed().as_secs());
        let _streams = callers.open_streams().await;
        world.begin(fault);
        sleep(HALF).await;
        callers.revoke(number);
        world.replace_gateways(fault);
        sleep(HALF).await;
        world.end(fault);
        sleep(2 * HALF).await;
    }
    callers.stop().await;

    let mut rows = Vec::new();
    for (place, (site, name)) in world.sites.into_iter().zip(["A file", "Redis"]).enumerate() {
        let verdict = books.judge(place, &site.stop().await);
        let none = |count: u64| format!("{count} ({})", Target::AtMost(0.0).judge(count as f64));
        rows.push([
            name.to_owned(),
            verdict.calls.to_string(),
            none(verdict.wrongly_refused),
            none(verdict.wrongly_admitted),
            none(verdict.miscounted),
            verdict.refused_by_the_store.to_string(),
            verdict.lost_to_kills.to_string(),
            format!("{:.2} s", verdict.longest_restart.as_secs_f64()),
        ]);
    }
    let header = [
        "Store",
        "Calls",
        "Wrongly refused",
        "Wrongly admitted",
        "Miscounted",
        "503 while the store was down",
        "Counts lost to kill -9",
        "Longest restart",
    ];
    table::print(header, rows);
}
