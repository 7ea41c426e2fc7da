//! The proxies and the API, each a process of its own.

use std::net::SocketAddr;
use std::path::Path;
use std::process::Command;

use rodit_testkit::loopback::free_address;
use rodit_testkit::process;

use crate::provider::Provider;

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Gateway,
    Nginx,
    Caddy,
}

impl Kind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Gateway => "rodit gateway",
            Self::Nginx => "nginx",
            Self::Caddy => "Caddy",
        }
    }
}

pub(crate) struct Server {
    pub(crate) address: SocketAddr,
    program: process::Server,
}

/// The proxy has the first core to itself. `wrk` and the API share the others.
pub(crate) fn on_cores(is_proxy: bool, program: impl AsRef<Path>) -> Command {
    let last = std::thread::available_parallelism().map_or(1, usize::from) - 1;
    assert!(last > 0, "this benchmark needs two cores");
    let cores = if is_proxy { "0".to_owned() } else { format!("1-{last}") };
    let mut command = Command::new("taskset");
    command.args(["--cpu-list", &cores]).arg(program.as_ref());
    command
}

fn nginx(is_proxy: bool, address: SocketAddr, site: &str) -> process::Server {
    let sites = format!("keepalive_requests 1000000000; {site}");
    process::Server::nginx(on_cores(is_proxy, "nginx"), address, &sites)
}

impl Server {
    /// An API that only answers with so many bytes, which is the worst case for a proxy.
    pub(crate) fn api(bytes: usize) -> Self {
        // nginx takes a shorter text in its settings.
        const PART: usize = 2048;
        let (address, part) = (free_address(), "x".repeat(bytes.min(PART)));
        let body = "$part".repeat(bytes.div_ceil(PART));
        let site = format!(
            "server {{ listen {address} backlog=4096; set $part {part}; return 200 {body}; }}"
        );
        Self { address, program: nginx(false, address, &site) }
    }

    pub(crate) fn proxy(kind: Kind, api: SocketAddr, provider: &Provider) -> Self {
        let address = free_address();
        let program = match kind {
            Kind::Gateway => {
                let rodit =
                    std::env::var("RODIT_BIN").expect("RODIT_BIN, which scripts/bench sets");
                let mut command = on_cores(true, rodit);
                command.args(["gateway", "--config", "config"]);
                process::Server::configured(&mut command, address, &provider.settings(api, address))
            }
            Kind::Nginx => {
                let site = format!(
                    "upstream api {{ server {api}; keepalive 1024; keepalive_requests 1000000000; }}
                     server {{ listen {address} backlog=4096; location / {{
                       proxy_pass http://api; proxy_http_version 1.1; proxy_set_header Connection '';
                       client_max_body_size 0; proxy_request_buffering off;
                     }} }}"
                );
                nginx(true, address, &site)
            }
            Kind::Caddy => {
                let links = "transport http {\nkeepalive_idle_conns_per_host 1024\n}";
                let site =
                    format!("http://{address} {{\nreverse_proxy {api} {{\n{links}\n}}\n}}\n");
                process::Server::caddy(on_cores(true, "caddy"), address, &site)
            }
        };
        Self { address, program }
    }

    /// The seconds of CPU that all its threads have used, in the kernel and outside.
    pub(crate) fn cpu_seconds(&self) -> f64 {
        const TICKS_A_SECOND: f64 = 100.0;
        let path = format!("/proc/{}/stat", self.program.process.id());
        let stat = std::fs::read_to_string(path).expect("Linux's /proc");
        let after_name = stat.rsplit_once(") ").expect("a name in brackets").1;
        let ticks = after_name.split(' ').skip(11).take(2).map(str::parse::<f64>);
        ticks.sum::<Result<f64, _>>().expect("utime and stime") / TICKS_A_SECOND
    }

    /// The resident bytes of its program and libraries, which the system shares and may drop.
    pub(crate) fn code_memory(&self) -> u64 {
        rodit_bench::status_bytes(self.program.process.id(), "RssFile:")
    }

    /// The most bytes that it has had resident.
    pub(crate) fn peak_memory(&self) -> u64 {
        rodit_bench::status_bytes(self.program.process.id(), "VmHWM:")
    }
}
