//! A real `redis-server` of a test's own, which keeps nothing unless it is told to.

use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::Command;

use redis::{Client, Cmd, Connection, RedisResult, Value};
use tempfile::TempDir;

use crate::loopback::free_address;
use crate::process::Process;

pub struct RedisServer {
    process: Option<Process>,
    folder: TempDir,
    flags: Vec<String>,
}

impl RedisServer {
    /// It listens on a Unix socket alone, so no other test can take its address while it is stopped.
    pub fn start() -> Self {
        Self::with("")
    }

    /// With these further flags, which are apart by spaces.
    pub fn with(flags: &str) -> Self {
        let flags = flags.split_whitespace().map(str::to_owned).collect();
        let mut server = Self { process: None, folder: TempDir::new().unwrap(), flags };
        server.resume();
        server
    }

    pub fn resume(&mut self) {
        let mut command = Command::new("redis-server");
        command.args(["--port", "0", "--bind", "127.0.0.1", "--save", "", "--unixsocket"]);
        command.arg(self.socket()).args(&self.flags).current_dir(&self.folder);
        let is_ready = || UnixStream::connect(self.socket()).is_ok();
        self.process = Some(Process::start(&mut command, is_ready));
    }

    pub fn stop(&mut self) {
        self.process = None;
    }

    /// Stops the process and leaves its sockets open.
    pub fn freeze(&self) {
        self.process.as_ref().unwrap().signal("STOP");
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.path().join("socket")
    }

    pub fn url(&self) -> String {
        format!("redis+unix://{}", self.socket().display())
    }

    /// Has it listen on a free port of loopback too.
    pub fn listen(&self) -> u16 {
        let mut ports = (0..10).map(|_| free_address().port());
        ports.find(|port| self.command(&format!("CONFIG SET port {port}")).is_ok()).unwrap()
    }

    pub fn connect(&self) -> Connection {
        Client::open(self.url()).unwrap().get_connection().unwrap()
    }

    pub fn command(&self, words: &str) -> RedisResult<Value> {
        send(&mut self.connect(), words)
    }
}

/// Sends a command whose words are apart by spaces.
pub fn send(connection: &mut Connection, words: &str) -> RedisResult<Value> {
    Cmd::new().arg(words.split(' ').collect::<Vec<_>>()).query(connection)
}
