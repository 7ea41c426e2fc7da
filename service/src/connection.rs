//! Serving one connection, and ending it: when it stalls, grows old, or the service stops.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::ConnectInfo;
use hyper::body::{Body, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use rodit_sdk::web::{MAX_HEAD_BYTES, Seat};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tower::ServiceExt;

use crate::site::{Site, request_timeout};

/// A peer that has stopped reading its replies passes every other limit, so age ends its connection.
const MAX_AGE: Duration = Duration::from_secs(600);

pub(crate) async fn serve(
    stream: TcpStream,
    peer: SocketAddr,
    seat: Seat,
    current: watch::Receiver<Arc<Site>>,
    mut stop: watch::Receiver<()>,
) {
    let service = service_fn(|mut request: hyper::Request<Incoming>| {
        // A body that is still to come is the peer's work, so the seat is busy only once it is read.
        if request.body().is_end_stream() {
            seat.set_busy()
        } else {
            seat.set_idle()
        }
        request.extensions_mut().insert(ConnectInfo(peer));
        request.extensions_mut().insert(seat.clone());
        let reply = current.borrow().router.clone().oneshot(request);
        async { reply.await.inspect(|_| seat.set_idle()) }
    });
    let step_timeout = current.borrow().timeout();
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(step_timeout);
    http.max_header_size(MAX_HEAD_BYTES).max_buf_size(MAX_HEAD_BYTES);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    tokio::select! {
        _ = connection.as_mut() => return,
        _ = stop.changed() => {}
        () = sleep(MAX_AGE) => {}
    }
    connection.as_mut().graceful_shutdown();
    _ = timeout(request_timeout(step_timeout), connection).await;
}
