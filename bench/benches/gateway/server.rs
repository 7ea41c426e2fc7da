//! The proxies and the API, each a process of its own.

use std::net::SocketAddr;
use std::path::Path;
use std::process::Command;

use axum::Router;
use rodit_bench::clients::{self, Logins, guide_routes};
use rodit_config::Config;
use rodit_gateway::Gateway;
use rodit_testkit::loopback::free_address;
use rodit_testkit::process;

const GATEWAY_FLAG: &str = "--be-the-gateway";
const SESSIONS: usize = 100;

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
    /// An API that does nothing, which is the worst case for a proxy.
    pub(crate) fn api() -> Self {
        let address = free_address();
        let site = format!("server {{ listen {address}; return 200 ok; }}");
        Self { address, program: nginx(false, address, &site) }
    }

    pub(crate) fn proxy(kind: Kind, api: SocketAddr) -> Self {
        let address = free_address();
        let program = match kind {
            Kind::Gateway => {
                let mut command = on_cores(true, std::env::current_exe().expect("this program"));
                let config = format!(
                    "version = 1\n[gateway]\nupstream = '{api}'\nlisten = '{address}'
                     trusted_proxies = '127.0.0.1'\ncountry_header = 'x-country'"
                );
                process::Server::configured(command.arg(GATEWAY_FLAG), address, &config)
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

    /// The JWTs of the gateway's clients. Another proxy has none.
    pub(crate) fn sessions(&self) -> Vec<String> {
        let folder = self.program.folder.as_ref().expect("its own");
        let text = std::fs::read_to_string(folder.path().join("sessions"));
        text.unwrap_or_default().lines().map(str::to_owned).collect()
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

    /// The most bytes that it has had resident.
    pub(crate) fn peak_memory(&self) -> u64 {
        rodit_bench::status_bytes(self.program.process.id(), "VmHWM:")
    }
}

/// In the gateway's process, does what `rodit gateway` does, with the tokens in memory.
pub(crate) fn run_gateway_if_asked() -> bool {
    if !std::env::args().any(|argument| argument == GATEWAY_FLAG) {
        return false;
    }
    tokio::runtime::Runtime::new().expect("a runtime").block_on(async {
        let ledger = clients::with_every_check(&guide_routes());
        // A session is valid at every guard of its server.
        let login = clients::guard(&ledger).await.protect(Router::new());
        let logins = Logins::new(&ledger, &login);
        let mut sessions = String::new();
        for _ in 0..SESSIONS {
            sessions += &(logins.next().await + "\n");
        }
        std::fs::write("sessions", sessions).expect("a writable folder");

        let config = Config::read("config").expect("valid settings");
        let server = ledger.server.clone();
        let gateway = Gateway::bind_with(&config, ledger, server.id, server.key);
        gateway.await.expect("a gateway").serve(std::future::pending()).await.is_ok()
    })
}
