//! The installed `rodit gateway` beside nginx and Caddy as plain proxies, each on one core: requests a
//! second under `wrk`, the 99th percentile, and memory. It needs Linux and two cores.

mod provider;
mod server;
mod upload;
mod wrk;

use rodit_bench::table::{self, Target, rounded};

use self::provider::Provider;
use self::server::{Kind, Server};
use self::wrk::Round;

const ROUNDS: usize = 9;
const ROUND_SECONDS: u32 = 2;
const CONNECTIONS: u32 = 64;
const MANY_CONNECTIONS: u32 = 1000;
const PROXIES: [Kind; 3] = [Kind::Gateway, Kind::Nginx, Kind::Caddy];
const FEW_TOKENS: usize = 100;
const MANY_TOKENS: usize = 10_000;

fn main() {
    rlimit::increase_nofile_limit(u64::MAX).expect("enough open files");
    let provider = Provider::with_sessions(MANY_TOKENS);
    let header = [
        "Work",
        "Proxy",
        "Requests/s",
        "Over nginx's",
        "CPU for each",
        "nginx's CPU over it",
        "99th percentile",
        "Over nginx's",
        "Target for both ratios of speed",
        "Target for the percentile",
    ];
    let works = [(FEW_TOKENS, 2), (MANY_TOKENS, 16 * 1024)];
    let rows = works.map(|(tokens, bytes)| speed(&provider, tokens, bytes));
    table::print(header, rows.into_iter().flatten());
    memory(&provider);
}

/// A row for each proxy, with `tokens` calling in turn for replies of `bytes`.
fn speed(provider: &Provider, tokens: usize, bytes: usize) -> [[String; 10]; 3] {
    let api = Server::api(bytes);
    let proxies = PROXIES.map(|kind| Server::proxy(kind, api.address, provider));
    // Every proxy gets the same requests, though only the gateway reads their sessions.
    let script = wrk::script(&provider.sessions[..tokens]);
    let run = |proxy: &Server| wrk::run(proxy, &script, CONNECTIONS, ROUND_SECONDS);
    // Until the gateway has seen every session, it verifies them and reads their tokens.
    while wrk::run(&proxies[0], &script, MANY_CONNECTIONS, ROUND_SECONDS).rate
        < tokens as f64 / f64::from(ROUND_SECONDS)
    {}

    // They take turns, so that whatever slows one slows the others. The first turn warms them up.
    let rounds: Vec<[Round; 3]> = (0..=ROUNDS).map(|_| proxies.each_ref().map(run)).collect();
    let median = |figure: &dyn Fn(&[Round; 3]) -> f64| {
        let mut figures: Vec<f64> = rounds[1..].iter().map(figure).collect();
        figures.sort_by(f64::total_cmp);
        figures[ROUNDS / 2]
    };
    std::array::from_fn(|index| {
        let rate_ratio = median(&|round| round[index].rate / round[1].rate);
        // Where wrk and the API cannot keep the proxy's core busy, only this ratio tells.
        let cpu_ratio = median(&|round| round[1].cpu_each / round[index].cpu_each);
        let p99_ratio = median(&|round| round[index].p99 / round[1].p99);
        [
            format!("{tokens} tokens, {bytes} bytes"),
            PROXIES[index].name().to_owned(),
            rounded(median(&|round| round[index].rate)),
            rounded(rate_ratio),
            format!("{} µs", rounded(median(&|round| round[index].cpu_each) * 1e6)),
            rounded(cpu_ratio),
            format!("{} ms", rounded(median(&|round| round[index].p99) * 1e3)),
            rounded(p99_ratio),
            for_gateway(index, Target::AtLeast(0.9)).judge(rate_ratio.min(cpu_ratio)),
            for_gateway(index, Target::AtMost(1.3)).judge(p99_ratio),
        ]
    })
}

fn memory(provider: &Provider) {
    let (api, sink) = (Server::api(2), upload::serve_sink());
    let script = wrk::script(&provider.sessions[..FEW_TOKENS]);
    let peaks = PROXIES.map(|kind| {
        let [busy, fresh] = [api.address, sink].map(|api| Server::proxy(kind, api, provider));
        wrk::run(&busy, &script, MANY_CONNECTIONS, 2 * ROUND_SECONDS);
        let (peak, code) = (busy.peak_memory(), busy.code_memory());
        let at_start = fresh.peak_memory();
        upload::send_gigabyte(&fresh, &provider.sessions[0]);
        [at_start, fresh.peak_memory(), peak, peak - code].map(|bytes| bytes as f64 / 1e6)
    });
    let row = |index: usize| {
        let [at_start, uploading, connected, own] =
            peaks[index].map(|megabytes| format!("{megabytes:.1} MB"));
        let ratio = peaks[index][2] / peaks[1][2];
        let verdict = for_gateway(index, Target::AtMost(2.0)).judge(ratio);
        [
            PROXIES[index].name().to_owned(),
            at_start,
            uploading,
            connected,
            own,
            rounded(ratio),
            verdict,
        ]
    };
    let header = [
        "Proxy",
        "Memory at the start",
        "Peak in a 1 GB upload",
        "Peak with 1,000 busy connections",
        "That without its code",
        "The peak over nginx's",
        "Target",
    ];
    table::print(header, (0..PROXIES.len()).map(row));
}

fn for_gateway(index: usize, target: Target) -> Target {
    if index == 0 { target } else { Target::None }
}
