//! The gateway beside nginx and Caddy as plain proxies, each on one core: requests a second under
//! `wrk`, the 99th percentile, and memory. It needs Linux and two cores.

mod server;
mod upload;
mod wrk;

use rodit_bench::table::{self, Target, rounded};

use self::server::{Kind, Server};
use self::wrk::Round;

const ROUNDS: usize = 7;
const ROUND_SECONDS: u32 = 2;
const CONNECTIONS: u32 = 64;
const MANY_CONNECTIONS: u32 = 1000;
const PROXIES: [Kind; 3] = [Kind::Gateway, Kind::Nginx, Kind::Caddy];

fn main() {
    if server::run_gateway_if_asked() {
        return;
    }
    rlimit::increase_nofile_limit(u64::MAX).expect("enough open files");
    let api = Server::api();
    let proxies = PROXIES.map(|kind| Server::proxy(kind, api.address));
    // Every proxy gets the same requests, though only the gateway reads their sessions.
    let script = wrk::script(&proxies[0].sessions());
    let run = |proxy: &Server, connections| wrk::run(proxy, &script, connections, ROUND_SECONDS);

    // They take turns, so that whatever slows one slows the others. The first turn warms them up.
    let turn = |_| proxies.each_ref().map(|proxy| run(proxy, CONNECTIONS));
    let rounds: Vec<[Round; 3]> = (0..=ROUNDS).map(turn).collect();
    let median = |figure: &dyn Fn(&[Round; 3]) -> f64| {
        let mut figures: Vec<f64> = rounds[1..].iter().map(figure).collect();
        figures.sort_by(f64::total_cmp);
        figures[ROUNDS / 2]
    };
    let speed = |index: usize| {
        let rate_ratio = median(&|round| round[index].rate / round[1].rate);
        // Where wrk and the API cannot keep the proxy's core busy, only this ratio tells.
        let cpu_ratio = median(&|round| round[1].cpu_each / round[index].cpu_each);
        let target = if index == 0 { Target::AtLeast(0.7) } else { Target::None };
        [
            PROXIES[index].name().to_owned(),
            rounded(median(&|round| round[index].rate)),
            rounded(rate_ratio),
            format!("{} µs", rounded(median(&|round| round[index].cpu_each) * 1e6)),
            rounded(cpu_ratio),
            format!("{} ms", rounded(median(&|round| round[index].p99) * 1e3)),
            target.judge(rate_ratio.min(cpu_ratio)),
        ]
    };
    let header = [
        "Proxy",
        "Requests/s",
        "Over nginx's",
        "CPU for each",
        "nginx's CPU over it",
        "99th percentile",
        "Target, for both ratios",
    ];
    table::print(header, (0..PROXIES.len()).map(speed));

    let sink = upload::serve_sink();
    let megabytes = |bytes: u64| format!("{:.1} MB", bytes as f64 / 1e6);
    let memory = PROXIES.iter().zip(&proxies).map(|(kind, busy)| {
        run(busy, MANY_CONNECTIONS);
        let fresh = Server::proxy(*kind, sink);
        let at_start = fresh.peak_memory();
        upload::send_gigabyte(&fresh);
        let [at_start, uploading, connected] =
            [at_start, fresh.peak_memory(), busy.peak_memory()].map(megabytes);
        [kind.name().to_owned(), at_start, uploading, connected]
    });
    let header = [
        "Proxy",
        "Memory at the start",
        "Peak in a 1 GB upload",
        "Peak with 1,000 busy connections",
    ];
    table::print(header, memory.collect::<Vec<_>>());
}
