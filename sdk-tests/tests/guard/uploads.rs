//! A refused request that has a large body.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use axum::body::{Body, Bytes};
use futures_util::stream;
use rodit_sdk::guard::web::drain;
use rodit_sdk::login::http::{Request, request::Parts};
use rodit_testkit::prelude::*;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

const MIB: usize = 1 << 20;

fn head(headers: &[(&str, &str)]) -> Parts {
    let request =
        headers.iter().fold(Request::post("/a"), |it, (name, value)| it.header(*name, *value));
    request.body(()).unwrap().into_parts().0
}

#[tokio::test]
async fn a_client_that_sends_everything_before_it_reads_sees_the_refusal() {
    let api = Api::new(&Ledger::new()).await;
    let (jwt, url) = (api.login(&api.ledger.client()).await, serve(api.app.clone()).await);
    for (jwt, status) in [("forged", "401"), (&jwt, "403")] {
        for connection in ["close", "keep-alive"] {
            let mut stream = TcpStream::connect(url.trim_start_matches("http://")).await.unwrap();
            let head = format!(
                "POST /other HTTP/1.1\r\nhost: api.example\r\nauthorization: Bearer {jwt}\r\n\
                 connection: {connection}\r\ncontent-length: {}\r\n\r\n",
                8 * MIB
            );
            stream.write_all(&[head.as_bytes(), &vec![0; 8 * MIB]].concat()).await.unwrap();
            let mut line = [0; 12];
            stream.read_exact(&mut line).await.unwrap();
            assert_eq!(str::from_utf8(&line).unwrap(), format!("HTTP/1.1 {status}"));
        }
    }
}

#[tokio::test]
async fn at_most_32_mib_are_read_and_none_from_a_client_that_waits_for_leave() {
    for (head, expected) in [(head(&[]), 32), (head(&[("expect", "100-Continue")]), 0)] {
        let (taken, chunk) = (Arc::new(AtomicUsize::new(0)), Bytes::from(vec![0; MIB]));
        let counter = taken.clone();
        let endless = stream::repeat_with(move || {
            counter.fetch_add(1, SeqCst);
            Ok::<_, std::io::Error>(chunk.clone())
        });
        drain(&head, Body::from_stream(endless)).await;
        assert_eq!(taken.load(SeqCst), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_stalled_body_is_given_up_after_30_s() {
    let began = tokio::time::Instant::now();
    drain(&head(&[]), Body::from_stream(stream::pending::<std::io::Result<Bytes>>())).await;
    assert_eq!(began.elapsed().as_secs(), 30);
}
