//! An HTTP load on loopback, from a caller that costs less than the server does.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use axum::Router;
use rodit_testkit::loopback;

const CONNECTIONS: u64 = 32;

/// Serves `app` on one thread of its own until the process ends.
pub fn serve(app: Router) -> SocketAddr {
    loopback::address(&crate::on_own_thread(loopback::serve(app)))
}

/// 32 kept-alive connections, each with one request in flight.
pub struct Load {
    connections: Vec<BufReader<TcpStream>>,
    requests: VecDeque<String>,
    body: Vec<u8>,
}

impl Load {
    /// A load that sends each of `requests`, which are whole HTTP/1.1 messages, in turn.
    pub fn new(server: SocketAddr, requests: Vec<String>) -> Self {
        let connect = |_| BufReader::new(TcpStream::connect(server).expect("a listening server"));
        let connections = (0..CONNECTIONS).map(connect).collect();
        Self { connections, requests: requests.into(), body: Vec::new() }
    }

    /// The time that `count` requests take. It panics at any status but 200.
    pub fn time(&mut self, count: u64) -> Duration {
        let began = Instant::now();
        for turn in 0..count + CONNECTIONS {
            let connection = &mut self.connections[(turn % CONNECTIONS) as usize];
            if turn >= CONNECTIONS {
                read_response(connection, &mut self.body).expect("a response");
            }
            if turn < count {
                let request = self.requests.pop_front().expect("at least one request");
                connection.get_mut().write_all(request.as_bytes()).expect("an open connection");
                self.requests.push_back(request);
            }
        }
        began.elapsed()
    }

    /// The body of the last response.
    pub fn last_body(&self) -> &[u8] {
        &self.body
    }
}

fn read_response(from: &mut BufReader<TcpStream>, buffer: &mut Vec<u8>) -> std::io::Result<()> {
    buffer.clear();
    while !buffer.ends_with(b"\r\n\r\n") && from.read_until(b'\n', buffer)? > 0 {}
    let head = str::from_utf8(buffer).expect("an ASCII head");
    assert!(head.starts_with("HTTP/1.1 200"), "{head}");
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    buffer.resize(length.expect("a content-length"), 0);
    from.read_exact(buffer)
}
