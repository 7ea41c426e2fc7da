//! Serving one connection, and ending it: when it stalls, grows old, or the service stops.

use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tower::ServiceExt;

/// A peer that has stopped reading its replies passes every other limit, so age ends its connection.
const MAX_AGE: Duration = Duration::from_secs(600);
const MAX_HEADER_BYTES: usize = 64 * 1024;

#[derive(Clone, Copy)]
pub(crate) struct Timeouts {
    /// For a request's headers, counted from the previous reply.
    pub(crate) headers: Duration,
    /// For the request under way when its connection is told to close.
    pub(crate) last_reply: Duration,
}

pub(crate) async fn serve(
    stream: TcpStream,
    peer: SocketAddr,
    router: Router,
    timeouts: Timeouts,
    mut stop: watch::Receiver<()>,
) {
    let service = service_fn(|mut request: hyper::Request<hyper::body::Incoming>| {
        request.extensions_mut().insert(ConnectInfo(peer));
        router.clone().oneshot(request)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(timeouts.headers);
    http.max_buf_size(MAX_HEADER_BYTES);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    tokio::select! {
        _ = connection.as_mut() => return,
        _ = stop.changed() => {}
        () = sleep(MAX_AGE) => {}
    }
    connection.as_mut().graceful_shutdown();
    _ = timeout(timeouts.last_reply, connection).await;
}
