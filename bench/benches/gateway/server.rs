//! The proxies and the API, each a process of its own.

use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use axum::Router;
use rodit_bench::provider::{Provider, guide_routes};
use rodit_config::Config;
use rodit_gateway::Gateway;
use tempfile::TempDir;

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
    process: Child,
    folder: TempDir,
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

impl Server {
    /// An API that does nothing, which is the worst case for a proxy.
    pub(crate) fn api() -> Self {
        Self::nginx(false, |address| format!("server {{ listen {address}; return 200 ok; }}"))
    }

    pub(crate) fn proxy(kind: Kind, api: SocketAddr) -> Self {
        match kind {
            Kind::Gateway => {
                let mut command = on_cores(true, std::env::current_exe().expect("this program"));
                Self::start(command.arg(GATEWAY_FLAG), |address| {
                    format!(
                        "version = 1\n[gateway]\nupstream = '{api}'\nlisten = '{address}'
                        trusted_proxies = '127.0.0.1'\ncountry_header = 'x-country'"
                    )
                })
            }
            Kind::Nginx => Self::nginx(true, |address| {
                format!(
                    "upstream api {{ server {api}; keepalive 1024; keepalive_requests 1000000000; }}
                    server {{ listen {address} backlog=4096; location / {{
                        proxy_pass http://api; proxy_http_version 1.1; proxy_set_header Connection '';
                        client_max_body_size 0; proxy_request_buffering off;
                    }} }}"
                )
            }),
            Kind::Caddy => {
                let mut command = on_cores(true, "caddy");
                command.args(["run", "--adapter", "caddyfile", "--config", "config"]);
                command.envs(["XDG_CONFIG_HOME", "XDG_DATA_HOME"].map(|name| (name, ".")));
                Self::start(command.stderr(Stdio::null()), |address| {
                    let links = "transport http {\nkeepalive_idle_conns_per_host 1024\n}";
                    let site = format!("bind 127.0.0.1\nreverse_proxy {api} {{\n{links}\n}}");
                    format!("{{\nadmin off\nauto_https off\n}}\nhttp://{address} {{\n{site}\n}}\n")
                })
            }
        }
    }

    fn nginx(is_proxy: bool, site: impl Fn(SocketAddr) -> String) -> Self {
        let mut command = on_cores(is_proxy, "nginx");
        Self::start(command.args(["-p", ".", "-e", "stderr", "-c", "config"]), |address| {
            let kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
            format!(
                "daemon off; master_process off; pid pid; events {{ worker_connections 4096; }}
                http {{ access_log off; keepalive_requests 1000000000; {} {} }}",
                kinds.map(|kind| format!("{kind}_temp_path .;")).concat(),
                site(address)
            )
        })
    }

    /// Runs `command` in a folder whose file `config` holds the text for a free address.
    fn start(command: &mut Command, config: impl Fn(SocketAddr) -> String) -> Self {
        let free = TcpListener::bind("127.0.0.1:0").and_then(|listener| listener.local_addr());
        let (address, folder) = (free.expect("a free port"), TempDir::new().expect("a folder"));
        std::fs::write(folder.path().join("config"), config(address)).expect("a writable folder");
        let process = command.current_dir(&folder).spawn().expect("taskset");
        let mut server = Self { address, process, folder };
        while TcpStream::connect(address).is_err() {
            let has_ended = server.process.try_wait().expect("a child").is_some();
            assert!(!has_ended, "{command:?} failed; scripts/setup installs what is missing");
            std::thread::sleep(Duration::from_millis(20));
        }
        server
    }

    /// The JWTs of the gateway's clients. Another proxy has none.
    pub(crate) fn sessions(&self) -> Vec<String> {
        let text = std::fs::read_to_string(self.folder.path().join("sessions"));
        text.unwrap_or_default().lines().map(str::to_owned).collect()
    }

    /// The seconds of CPU that all its threads have used, in the kernel and outside.
    pub(crate) fn cpu_seconds(&self) -> f64 {
        const TICKS_A_SECOND: f64 = 100.0;
        let stat = self.read_proc("stat");
        let after_name = stat.rsplit_once(") ").expect("a name in brackets").1;
        let ticks = after_name.split(' ').skip(11).take(2).map(str::parse::<f64>);
        ticks.sum::<Result<f64, _>>().expect("utime and stime") / TICKS_A_SECOND
    }

    /// The most bytes that it has had resident.
    pub(crate) fn peak_memory(&self) -> u64 {
        let status = self.read_proc("status");
        let mut words = status.split_whitespace().skip_while(|word| *word != "VmHWM:");
        words.nth(1).and_then(|kibibytes| kibibytes.parse::<u64>().ok()).expect("VmHWM") * 1024
    }

    fn read_proc(&self, name: &str) -> String {
        std::fs::read_to_string(format!("/proc/{}/{name}", self.process.id()))
            .expect("Linux's /proc")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// In the gateway's process, does what `rodit gateway` does, with the tokens in memory.
pub(crate) fn run_gateway_if_asked() -> bool {
    if !std::env::args().any(|argument| argument == GATEWAY_FLAG) {
        return false;
    }
    tokio::runtime::Runtime::new().expect("a runtime").block_on(async {
        let provider = Provider::with_every_check(&guide_routes());
        // A session is valid at every guard of its server.
        let login = provider.guard().await.protect(Router::new());
        let (mut log_in, mut sessions) = (provider.logins(&login), String::new());
        for _ in 0..SESSIONS {
            sessions += &(log_in().await + "\n");
        }
        std::fs::write("sessions", sessions).expect("a writable folder");

        let config = Config::read("config").expect("valid settings");
        let server_id = provider.parents()[1].token_id.parse().expect("an id");
        let gateway =
            Gateway::bind_with(&config, provider.clone(), server_id, provider.key.clone());
        gateway.await.expect("a gateway").serve(std::future::pending()).await.is_ok()
    })
}
