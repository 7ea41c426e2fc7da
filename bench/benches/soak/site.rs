//! One gateway, as a process of its own in a provider's folder.

use std::path::PathBuf;
use std::process::Command;

use rodit_config::Config;
use rodit_gateway::Gateway;
use rodit_sdk::KeyFile;
use rodit_sdk::guard::Usage;
use rodit_testkit::prelude::*;
use rodit_testkit::process::Server;
use tempfile::TempDir;
use tokio::signal::unix::{SignalKind, signal};

const GATEWAY_FLAG: &str = "--be-the-gateway";
/// Linux's signal for a write past the limit on a file's size.
const SIGXFSZ: i32 = 25;

pub(crate) struct Site {
    pub(crate) url: String,
    gateway: Server,
    /// The last one that was told to stop, which may still be serving a stream.
    stopping: Option<Server>,
    folder: TempDir,
}

impl Site {
    /// `store` is a line of `[gateway]`.
    pub(crate) fn start(ledger: &Ledger, node: &str, api: &str, store: &str) -> Self {
        let (folder, server) = (TempDir::new().expect("a folder"), &ledger.server);
        let settings = format!(
            "version = 1\nnetwork = '{node}'\ncontract = '{CONTRACT}'\noutage_grace = 3600
             tokens.server.id = '{}'\n[gateway]\nupstream = '{api}'\nlisten = '{}'\n{store}",
            server.id,
            free_address()
        );
        std::fs::write(folder.path().join("rodit.toml"), settings).expect("a writable folder");
        KeyFile::new(server.key.clone())
            .write_new(folder.path().join("keys/server.json"))
            .expect("a key file");
        set_clock(&folder, "+0");
        let gateway = spawn(&folder);
        Self { url: gateway.url.clone(), gateway, stopping: None, folder }
    }

    /// Sends the gateway `signal`, and starts the next at once.
    pub(crate) fn replace(&mut self, signal: &str) {
        self.gateway.process.signal(signal);
        self.stopping = Some(std::mem::replace(&mut self.gateway, spawn(&self.folder)));
    }

    pub(crate) fn set_clock(&self, offset: &str) {
        set_clock(&self.folder, offset);
    }

    pub(crate) fn set_disk_full(&self, is_full: bool) {
        let limits = (if is_full { 0 } else { rlimit::INFINITY }, rlimit::INFINITY);
        let process = self.gateway.process.id().cast_signed();
        rlimit::prlimit(process, rlimit::Resource::FSIZE, Some(limits), None)
            .expect("Linux's prlimit");
    }

    /// What its store has counted in the end.
    pub(crate) async fn stop(self) -> Vec<Usage> {
        assert_eq!(self.gateway.stop(), Some(0));
        let config = Config::read(self.folder.path().join("rodit.toml")).expect("valid settings");
        rodit_gateway::usage(&config).await.expect("the counts")
    }
}

/// In one step, since faketime reads the file at each look at the clock.
fn set_clock(folder: &TempDir, offset: &str) {
    let [draft, file] = ["clock.new", "clock"].map(|name| folder.path().join(name));
    std::fs::write(&draft, offset)
        .and_then(|()| std::fs::rename(draft, file))
        .expect("a writable folder");
}

fn spawn(folder: &TempDir) -> Server {
    let mut command = Command::new(std::env::current_exe().expect("this program"));
    command.arg(GATEWAY_FLAG).current_dir(folder).env("LD_PRELOAD", libfaketime());
    command.env("FAKETIME_TIMESTAMP_FILE", folder.path().join("clock"));
    command.envs([("FAKETIME_NO_CACHE", "1"), ("FAKETIME_DONT_FAKE_MONOTONIC", "1")]);
    Server::start(command)
}

fn libfaketime() -> PathBuf {
    let folders = std::fs::read_dir("/usr/lib").expect("Linux's /usr/lib").flatten();
    let mut places = folders.map(|it| it.path().join("faketime/libfaketimeMT.so.1"));
    places.find(|it| it.exists()).expect("libfaketime; run scripts/setup --bench")
}

/// In the gateway's process, does what `rodit gateway` does.
pub(crate) async fn run_gateway_if_asked() -> bool {
    if !std::env::args().any(|argument| argument == GATEWAY_FLAG) {
        return false;
    }
    // With this caught, such a write fails as it does on a full disk.
    let _full = signal(SignalKind::from_raw(SIGXFSZ)).expect("signals");
    let mut terminate = signal(SignalKind::terminate()).expect("signals");
    let gateway = Gateway::bind(&Config::read("rodit.toml").expect("valid settings"))
        .await
        .expect("a gateway");
    println!("{}", gateway.url());
    gateway.serve(async { _ = terminate.recv().await }).await.expect("a clean stop");
    true
}
