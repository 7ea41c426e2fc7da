//! An operator's folder, and the running of commands in it.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

use rodit_sdk::chain::Contract;
use rodit_sdk::{Amount, Date, KeyFile, LocalKey, MintOrder, Signer, unix_now};
use serde_json::Value;
use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::relay::{RUNTIME, Relay, fund};

pub(crate) const RODIT: &str = env!("CARGO_BIN_EXE_rodit");
pub(crate) const QUOTA: &str = "--max-requests 100 --maxrq-window 60";

pub(crate) struct Folder {
    pub(crate) relay: Relay,
    folder: TempDir,
}

impl Folder {
    /// An empty folder, whose commands go to a relay of its own.
    pub(crate) fn new() -> Self {
        Self { relay: Relay::start(), folder: TempDir::new().unwrap() }
    }

    /// A folder with a contract, a root and a server.
    pub(crate) fn provider() -> Self {
        let folder = Self::new();
        folder.ok(&format!("init --account {}", folder.account()));
        for command in ["deploy", "issue root --mint", "issue server --mint"] {
            folder.ok(command);
        }
        folder.relay.calls();
        folder
    }

    /// Creates a funded account, with its key in `keys/`.
    pub(crate) fn account(&self) -> String {
        let id = new_name();
        self.account_named(&id, Amount::from_near(100));
        id
    }

    pub(crate) fn account_named(&self, id: &str, balance: Amount) {
        let key = LocalKey::generate().unwrap();
        fund(id, &key.public_key().to_string(), balance);
        KeyFile::for_account(id, key).write_new(self.path(&format!("keys/{id}.json"))).unwrap();
    }

    /// Mints a client with these further flags, and gives its id.
    pub(crate) fn client(&self, flags: &str) -> String {
        text(&self.json(&format!("issue client --mint {QUOTA} {flags}"))["token_id"])
    }

    pub(crate) fn contract(&self) -> Contract {
        Contract::new(self.relay.url.parse().unwrap(), self.read("neardev/dev-account").trim())
    }

    /// The token as the chain has it.
    pub(crate) fn token(&self, token: &str) -> Value {
        self.json(&format!("show {token}"))["tokens"][0].take()
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn configure(&self, more: &str) {
        self.write("rodit.toml", format!("{}\n{more}", self.read("rodit.toml")));
    }

    pub(crate) fn list(&self, name: &str) -> Vec<String> {
        let entries = self.path(name).read_dir().into_iter().flatten();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub(crate) fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path()).stdin(Stdio::null()).env_clear();
        command.env("PATH", std::env::var_os("PATH").unwrap()).env("HOME", self.folder.path());
        command.env("TMPDIR", self.folder.path()).env("RODIT_NETWORK", &self.relay.url);
        command
    }

    /// `rodit` with these arguments, which are split at white space.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(RODIT);
        command.args(arguments.split_whitespace());
        command
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub(crate) fn ok(&self, arguments: &str) -> String {
        run(&mut self.command(arguments), 0).0
    }

    #[track_caller]
    pub(crate) fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{arguments} --json"))).unwrap()
    }

    /// Runs a command that must exit with 1 and name this cause.
    #[track_caller]
    pub(crate) fn refused(&self, arguments: &str, cause: &str) -> String {
        let errors = run(&mut self.command(arguments), 1).1;
        assert!(errors.contains(cause), "`{arguments}` should say {cause:?}: {errors}");
        errors
    }
}

/// Gives the standard output and error of a command that must exit with `code`, and print no secret key.
#[track_caller]
pub(crate) fn run(command: &mut Command, code: i32) -> (String, String) {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let [out, errors] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(status.code(), Some(code), "{:?}\n{out}\n{errors}", command.get_args());
    for word in
        [&out, &errors].into_iter().flat_map(|it| it.split(|c: char| !c.is_ascii_alphanumeric()))
    {
        assert!(format!("ed25519:{word}").parse::<LocalKey>().is_err(), "a secret key was printed");
    }
    (out, errors)
}

pub(crate) fn new_name() -> String {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    format!("user{}.test.near", COUNT.fetch_add(1, Ordering::Relaxed))
}

pub(crate) fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

/// The day that is `days` from today.
pub(crate) fn day(days: u64) -> String {
    Date::from_unix(unix_now() + days * 86_400).to_string()
}

/// The routes of an order or a token, each with its grant.
pub(crate) fn routes(token: &Value) -> Value {
    let stored = text(&token["metadata"]["permissioned_routes"]);
    serde_json::from_str::<Value>(&stored).unwrap()["entities"]["methods"].take()
}

pub(crate) fn post(url: &str, body: &Value) -> (u16, Value) {
    RUNTIME.block_on(async {
        let http = reqwest::Client::builder().no_proxy().build().unwrap();
        let reply = http.post(url).json(body).send().await.unwrap();
        (reply.status().as_u16(), reply.json().await.unwrap())
    })
}

/// Signs whatever `order` says, which no issuer of the SDK would do.
pub(crate) fn signed(mut order: MintOrder, key: &LocalKey) -> MintOrder {
    let message = [b"rodit-mint-v1:", &Sha256::digest(order.canonical_json())[..]].concat();
    order.metadata.serviceprovider_signature = key.sign_local(&message).to_string();
    order
}

/// A command that prints a URL and then serves it.
pub(crate) struct Server {
    pub(crate) url: String,
    child: Child,
}

impl Server {
    pub(crate) fn start(command: Command) -> Self {
        Self::start_with_log(command, Stdio::null())
    }

    pub(crate) fn start_with_log(mut command: Command, log: Stdio) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let mut url = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut url).unwrap();
        let server = Self { url: url.trim().to_owned(), child };
        assert!(server.url.starts_with("http://127.0.0.1:"), "it did not start");
        server
    }

    /// Sends SIGTERM, and gives the exit code.
    pub(crate) fn stop(mut self) -> Option<i32> {
        run(Command::new("sh").args(["-c", &format!("kill {}", self.child.id())]), 0);
        self.child.wait().unwrap().code()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
