//! Accepting connections, and ending them: when they stall, grow old, or the service stops.

use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tower::ServiceExt;

/// No other limit ends a connection whose peer has stopped reading its replies.
const MAX_AGE: Duration = Duration::from_secs(600);
const MAX_HEADER_BYTES: usize = 64 * 1024;

#[derive(Clone, Copy)]
pub(crate) struct Patience {
    /// For a request's headers, counted from the previous reply.
    pub(crate) headers: Duration,
    /// For the request under way when its connection is told to close.
    pub(crate) last_reply: Duration,
}

/// Serves until `shutdown` completes, and returns once every connection has ended.
pub(crate) async fn serve(
    listener: TcpListener,
    router: Router,
    patience: Patience,
    shutdown: impl Future<Output = ()>,
) {
    let (stop, mut shutdown) = (watch::Sender::new(()), pin!(shutdown));
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut shutdown => break,
        };
        match accepted {
            Ok(peer) => {
                drop(tokio::spawn(attend(peer, router.clone(), patience, stop.subscribe())))
            }
            Err(error) => {
                // Mostly the limit on open files, which passes as connections close.
                tracing::warn!(%error, "a connection could not be accepted");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    stop.send_replace(());
    stop.closed().await;
}

async fn attend(
    (stream, peer): (TcpStream, SocketAddr),
    router: Router,
    patience: Patience,
    mut stop: watch::Receiver<()>,
) {
    // Without it the connection is only slower.
    _ = stream.set_nodelay(true);
    let service = service_fn(|mut request: hyper::Request<hyper::body::Incoming>| {
        request.extensions_mut().insert(ConnectInfo(peer));
        router.clone().oneshot(request)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(patience.headers);
    http.max_buf_size(MAX_HEADER_BYTES);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    tokio::select! {
        _ = connection.as_mut() => return,
        _ = stop.changed() => {}
        () = sleep(MAX_AGE) => {}
    }
    connection.as_mut().graceful_shutdown();
    _ = timeout(patience.last_reply, connection).await;
}
