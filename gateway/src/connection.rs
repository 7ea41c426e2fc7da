//! One caller's connection. A single task does all its work, the calls to the API included.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use rodit_sdk::web::{MAX_HEAD_BYTES, Problem, ProblemCode, Seat};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use crate::activity::Activity;
use crate::caller_socket::CallerSocket;
use crate::handler::Current;
use crate::tunnel::{Closing, LAST_WORDS};
use crate::{tunnel, watchdog};

/// The most that is held of a head, or of a body in each direction.
pub(crate) const BUFFER_BYTES: usize = 64 * 1024;

/// In HTTP/2, an empty SETTINGS frame and a GOAWAY with the error of this name.
const HTTP_1_1_REQUIRED: &[u8] = b"\0\0\0\x04\0\0\0\0\0\0\0\x08\x07\0\0\0\0\0\0\0\0\0\0\0\0\x0d";

const LINGER_BYTES: usize = 64 * 1024 * 1024;
const LINGER_TIME: Duration = Duration::from_secs(30);
const LINGER_PAUSE: Duration = Duration::from_secs(2);

pub(crate) async fn serve(
    stream: TcpStream,
    peer: SocketAddr,
    seat: Seat,
    current: Current,
    mut stop: watch::Receiver<()>,
) {
    let _open = current.borrow().metrics.open_connection();
    let (current, activity) = (&current, &Arc::new(Activity::new(peer, seat)));
    let service = service_fn(|request| async move {
        let handler = current.borrow().clone();
        Ok::<_, Infallible>(handler.answer(request, activity).await)
    });
    // The watchdog keeps the time for the whole connection, which spares each request its timers.
    let mut http = http1::Builder::new()
        .header_read_timeout(None)
        .max_header_size(MAX_HEAD_BYTES)
        .max_buf_size(BUFFER_BYTES)
        .serve_connection(TokioIo::new(CallerSocket { stream, activity }), service);
    let mut watchdog = pin!(watchdog::run(activity, current));

    let mut is_http2 = false;
    // The watchdog is polled first, so that the request sees its interruption in the same poll.
    let is_stopping = tokio::select! {
        biased;
        _ = &mut watchdog => return,
        ended = &mut http => {
            is_http2 = ended.is_err_and(|error| error.is_parse_version_h2());
            false
        }
        _ = stop.changed() => true,
    };
    let mut last_moment = pin!(async {
        if !is_stopping {
            _ = stop.changed().await;
        }
        let stop_timeout = current.borrow().settings.stop_timeout;
        sleep(stop_timeout).await;
    });
    if is_stopping {
        Pin::new(&mut http).graceful_shutdown();
        tokio::select! {
            biased;
            _ = &mut watchdog => return,
            _ = &mut http => {}
            () = &mut last_moment => {
                // A reply that has begun can only break off, which is how HTTP says that it is not whole.
                if activity.interrupt(activity.report().request, stopping()) {
                    _ = timeout(LAST_WORDS, http).await;
                }
                return;
            }
        }
    }
    let cut = async {
        tokio::select! {
            closing = watchdog => closing,
            () = last_moment => Closing::GoingAway,
        }
    };
    let caller = http.into_parts();
    let (mut stream, early) = (caller.io.into_inner().stream, caller.read_buf);
    if is_http2 {
        tracing::warn!(%peer, "HTTP/2 was refused; have the client or the proxy in front use HTTP/1.1");
        _ = stream.write_all(HTTP_1_1_REQUIRED).await;
    }
    if let Some(api) = activity.take_tunnel() {
        Box::pin(tunnel::relay(stream, early, api, activity, cut)).await;
    } else if activity.had_body() || is_http2 {
        tokio::select! {
            _ = cut => {}
            _ = timeout(LINGER_TIME, linger(stream)) => {}
        }
    }
}

fn stopping() -> Problem {
    let cause = "the gateway stopped before the API answered; the request may have taken effect";
    ProblemCode::new(503, "STOPPING").because(cause).with_retry_after(1)
}

/// Discards what the caller still uploads. To close at once would reset the connection, and the
/// caller would see a broken pipe in place of the reply.
async fn linger(mut stream: TcpStream) {
    _ = stream.shutdown().await;
    let (mut buffer, mut total) = (vec![0; BUFFER_BYTES], 0);
    while total < LINGER_BYTES
        && let Ok(Ok(count @ 1..)) = timeout(LINGER_PAUSE, stream.read(&mut buffer)).await
    {
        total += count;
    }
}
