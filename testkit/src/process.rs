//! Other programs, each ended with its test.

use std::io::{BufRead, BufReader};
use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::wait::wait_until;

/// A program that is killed when this is dropped.
pub struct Process(Child);

impl Process {
    fn spawn(command: &mut Command) -> Self {
        let child = command.stdin(Stdio::null()).spawn();
        Self(child.unwrap_or_else(|_| panic!("{command:?} cannot start; run scripts/setup")))
    }

    /// Returns once the program is ready.
    pub(crate) fn start(command: &mut Command, is_ready: impl Fn() -> bool) -> Self {
        let mut process = Self::spawn(command.stdout(Stdio::null()));
        wait_until(|| {
            assert!(process.0.try_wait().unwrap().is_none(), "{command:?} has ended");
            is_ready()
        });
        process
    }

    pub fn id(&self) -> u32 {
        self.0.id()
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// A program that serves HTTP on loopback.
pub struct Server {
    pub url: String,
    pub process: Process,
    /// Where it runs, if it has a folder of its own.
    pub folder: Option<TempDir>,
}

impl Server {
    /// Runs a command that prints a URL and then serves it.
    pub fn start(command: Command) -> Self {
        Self::start_with_log(command, Stdio::null())
    }

    pub fn start_with_log(mut command: Command, log: Stdio) -> Self {
        let mut process = Process::spawn(command.stdout(Stdio::piped()).stderr(log));
        let mut url = String::new();
        BufReader::new(process.0.stdout.take().unwrap()).read_line(&mut url).unwrap();
        assert!(url.starts_with("http://127.0.0.1:"), "{command:?} did not start");
        Self { url: url.trim().to_owned(), process, folder: None }
    }

    /// Runs a command that listens at `address`, in a new folder whose file `config` holds `config`.
    pub fn configured(command: &mut Command, address: SocketAddr, config: &str) -> Self {
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("config"), config).unwrap();
        let homes = ["HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"].map(|it| (it, folder.path()));
        command.current_dir(&folder).envs(homes);
        let process = Process::start(command, || TcpStream::connect(address).is_ok());
        Self { url: format!("http://{address}"), process, folder: Some(folder) }
    }

    /// `nginx` is the command without arguments, and `sites` goes in its `http` block.
    pub fn nginx(mut nginx: Command, address: SocketAddr, sites: &str) -> Self {
        let kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
        let config = format!(
            "daemon off; master_process off; pid pid; events {{ worker_connections 4096; }}
             http {{ access_log off; {} {sites} }}",
            kinds.map(|kind| format!("{kind}_temp_path .;")).concat(),
        );
        Self::configured(nginx.args(["-p", ".", "-e", "stderr", "-c", "config"]), address, &config)
    }

    /// `caddy` is the command without arguments, and `sites` follows its global options.
    pub fn caddy(mut caddy: Command, address: SocketAddr, sites: &str) -> Self {
        caddy.args(["run", "--adapter", "caddyfile", "--config", "config"]).stderr(Stdio::null());
        let config = format!("{{\nadmin off\nauto_https off\ndefault_bind 127.0.0.1\n}}\n{sites}");
        Self::configured(&mut caddy, address, &config)
    }

    /// Runs a command as [`Self::start`] does, with its log in the file at `log`.
    pub fn logging_to(command: Command, log: impl AsRef<std::path::Path>) -> Self {
        Self::start_with_log(command, std::fs::File::create(log).unwrap().into())
    }

    /// Gives the exit code once it has ended.
    pub fn wait(mut self) -> Option<i32> {
        self.process.0.wait().unwrap().code()
    }

    /// Sends SIGTERM, and gives the exit code.
    pub fn stop(self) -> Option<i32> {
        self.process.signal("TERM");
        self.wait()
    }
}
