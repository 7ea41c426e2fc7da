//! HTTP/1.1 written out, since a client library would tidy the requests that these tests need.

use std::time::Duration;

use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

/// Only a test that is about to fail waits this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(90);

pub(crate) struct Wire(BufReader<TcpStream>);

#[derive(Debug, Default)]
pub(crate) struct Message {
    pub(crate) first_line: String,
    /// With their names in lower case.
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: String,
}

/// Sends one request on a connection of its own. `target` is a method and a path.
pub(crate) async fn call(url: &str, target: &str, headers: &[&str]) -> Message {
    Wire::connect(url).await.call(target, headers).await
}

/// Asks until the answer is `Some`.
pub(crate) async fn eventually<T>(mut ask: impl AsyncFnMut() -> Option<T>) -> T {
    patiently(async {
        loop {
            if let Some(answer) = ask().await {
                return answer;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    })
    .await
}

pub(crate) async fn patiently<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.expect("it never happened")
}

impl Wire {
    pub(crate) fn new(stream: TcpStream) -> Self {
        Self(BufReader::new(stream))
    }

    pub(crate) async fn connect(url: &str) -> Self {
        Self::new(TcpStream::connect(url.trim_start_matches("http://")).await.unwrap())
    }

    pub(crate) async fn write(&mut self, bytes: impl AsRef<[u8]>) {
        patiently(self.0.write_all(bytes.as_ref())).await.unwrap();
    }

    pub(crate) async fn ask(&mut self, target: &str, headers: &[&str]) {
        let host = self.0.get_ref().peer_addr().unwrap();
        let headers: String = headers.iter().map(|line| format!("{line}\r\n")).collect();
        self.write(format!("{target} HTTP/1.1\r\nHost: {host}\r\n{headers}\r\n")).await;
    }

    pub(crate) async fn call(&mut self, target: &str, headers: &[&str]) -> Message {
        self.ask(target, headers).await;
        self.message().await
    }

    pub(crate) async fn line(&mut self) -> String {
        let mut line = String::new();
        assert!(patiently(self.0.read_line(&mut line)).await.unwrap() > 0, "the peer has closed");
        line.trim_end().to_owned()
    }

    pub(crate) async fn head(&mut self) -> Message {
        let mut message = Message { first_line: self.line().await, ..Message::default() };
        while let Some((name, value)) = self.line().await.split_once(':') {
            message.headers.push((name.to_lowercase(), value.trim().to_owned()));
        }
        message
    }

    pub(crate) async fn message(&mut self) -> Message {
        let mut message = self.head().await;
        if let [length] = message.all("content-length")[..] {
            message.body = self.text(length.parse().unwrap()).await;
        } else if message.all("transfer-encoding") == ["chunked"] {
            while let Some(chunk) = self.chunk().await {
                message.body += &chunk;
            }
        }
        message
    }

    /// The next chunk of a body, unless it was the last.
    pub(crate) async fn chunk(&mut self) -> Option<String> {
        let length = usize::from_str_radix(&self.line().await, 16).unwrap();
        let chunk = self.text(length).await;
        while !self.line().await.is_empty() {}
        (length > 0).then_some(chunk)
    }

    async fn text(&mut self, length: usize) -> String {
        let mut bytes = vec![0; length];
        patiently(self.0.read_exact(&mut bytes)).await.unwrap();
        String::from_utf8(bytes).unwrap()
    }

    /// Waits until the peer closes or resets the connection, and returns what came before.
    pub(crate) async fn closed(&mut self) -> String {
        let mut rest = Vec::new();
        _ = patiently(self.0.read_to_end(&mut rest)).await;
        String::from_utf8(rest).unwrap()
    }
}

impl Message {
    pub(crate) fn all(&self, name: &str) -> Vec<&str> {
        self.headers.iter().filter(|(own, _)| own == name).map(|(_, value)| &**value).collect()
    }

    #[track_caller]
    pub(crate) fn header(&self, name: &str) -> &str {
        let [value] = self.all(name)[..] else { panic!("not one {name} in {self:?}") };
        value
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("no JSON in {self:?}"))
    }

    /// `200`, or a problem's status and code, such as `401 REVOKED`.
    pub(crate) fn outcome(&self) -> String {
        let status = self.first_line.split(' ').nth(1).unwrap();
        if self.all("content-type") != ["application/problem+json"] {
            return status.to_owned();
        }
        assert_eq!(self.json()["status"].to_string(), status);
        format!("{status} {}", self.json()["code"].as_str().unwrap())
    }
}
