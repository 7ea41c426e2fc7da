//! An operator's folder, and the running of commands in it.

use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::sync::LazyLock;

use rodit_sdk::chain::Contract;
use rodit_sdk::{Amount, KeyFile, LocalKey, Signer};
use rodit_testkit::chain::{devnet, free_name};
use rodit_testkit::loopback::http_client;
use rodit_testkit::node::{Act, Node};
pub(crate) use rodit_testkit::provider::{day, signed_as_is as signed};
use serde_json::Value;
use tempfile::TempDir;
use tokio::runtime::Runtime;

pub(crate) static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());
pub(crate) const RODIT: &str = env!("CARGO_BIN_EXE_rodit");
pub(crate) const QUOTA: &str = "--max-requests 100 --maxrq-window 60";

pub(crate) struct Folder {
    pub(crate) relay: Node,
    folder: TempDir,
}

impl Folder {
    /// An empty folder, whose commands go to a node of its own.
    pub(crate) fn new() -> Self {
        Self { relay: RUNTIME.block_on(Node::always(Act::Pass)), folder: TempDir::new().unwrap() }
    }

    /// A folder with a contract.
    pub(crate) fn deployed() -> Self {
        let folder = Self::new();
        folder.ok(&format!("init --account {}", folder.account()));
        folder.ok("deploy");
        folder
    }

    /// A folder with a contract, a root and a server.
    pub(crate) fn provider() -> Self {
        let folder = Self::deployed();
        folder.ok("issue root --mint");
        folder.ok("issue server --mint");
        folder.relay.calls();
        folder
    }

    /// Creates a funded account, with its key in `keys/`.
    pub(crate) fn account(&self) -> String {
        let id = free_name();
        self.account_named(&id, Amount::from_near(100));
        id
    }

    pub(crate) fn account_named(&self, id: &str, balance: Amount) {
        let key = LocalKey::generate().unwrap();
        let (chain, public_key) = (RUNTIME.block_on(devnet()), key.public_key().to_string());
        RUNTIME.block_on(chain.create_account(id, &public_key, balance.as_yocto())).unwrap();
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

    /// Adds settings to `[gateway]`.
    pub(crate) fn configure_gateway(&self, settings: &str) {
        const TABLE: &str = "\n[gateway]\n";
        let text = self.read("rodit.toml");
        let (before, after) = text.split_once(TABLE).unwrap_or((&text, ""));
        self.write("rodit.toml", format!("{before}{TABLE}{settings}\n{after}"));
    }

    pub(crate) fn configure(&self, more: &str) {
        self.write("rodit.toml", format!("{}\n{more}", self.read("rodit.toml")));
    }

    /// Sets these `[fees]` for a new account, whose id it gives.
    pub(crate) fn charge(&self, prices: &str) -> String {
        let treasury = self.account();
        self.configure(&format!("[fees]\naccount = '{treasury}'\n{prices}"));
        treasury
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
        // Nothing on loopback may need the system's CA certificates.
        command.env("SSL_CERT_FILE", "/dev/null").env("SSL_CERT_DIR", "/dev/null");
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
        self.says(arguments, 1, cause)
    }

    /// Gives the standard error of a command, which must hold `cause`.
    #[track_caller]
    pub(crate) fn says(&self, arguments: &str, code: i32, cause: &str) -> String {
        let errors = run(&mut self.command(arguments), code).1;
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

/// Serves `router` on loopback until the tests end, and gives its URL.
pub(crate) fn serve(router: axum::Router) -> String {
    RUNTIME.block_on(rodit_testkit::loopback::serve(router))
}

pub(crate) fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

/// The routes of an order or a token, each with its grant.
pub(crate) fn routes(token: &Value) -> Value {
    let stored = text(&token["metadata"]["permissioned_routes"]);
    serde_json::from_str::<Value>(&stored).unwrap()["entities"]["methods"].take()
}

pub(crate) fn post(url: &str, body: &Value) -> (u16, Value) {
    RUNTIME.block_on(async {
        let reply = http_client().post(url).json(body).send().await.unwrap();
        (reply.status().as_u16(), reply.json().await.unwrap())
    })
}
