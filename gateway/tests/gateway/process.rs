//! Other programs, each ended with its test.

use std::net::TcpListener;
use std::process::{Child, Command, Stdio};

use tokio::net::TcpStream;

use crate::wire::eventually;

pub(crate) struct Process(Child);

/// The `host:port` of a port that was free just now.
pub(crate) fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

impl Process {
    /// Returns once the program listens at `address`.
    pub(crate) async fn serve(command: &mut Command, address: &str) -> Self {
        let program = command.get_program().display().to_string();
        let child = command.stdin(Stdio::null()).stdout(Stdio::null()).spawn();
        let mut process = Self(child.unwrap_or_else(|_| panic!("no {program}; run scripts/setup")));
        eventually(async || {
            assert!(process.0.try_wait().unwrap().is_none(), "{program} has ended");
            TcpStream::connect(address).await.ok()
        })
        .await;
        process
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}
