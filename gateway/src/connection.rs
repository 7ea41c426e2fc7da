//! One caller's connection. A single task does all its work, the calls to the API included.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use crate::activity::Activity;
use crate::handler::Handler;
use crate::{tunnel, watchdog};

/// The most that is held of a head, or of a body in each direction.
pub(crate) const BUFFER_BYTES: usize = 64 * 1024;

const LINGER_BYTES: usize = 64 * 1024 * 1024;
const LINGER_TIME: Duration = Duration::from_secs(30);
const LINGER_PAUSE: Duration = Duration::from_secs(2);

pub(crate) async fn serve(
    stream: TcpStream,
    peer: SocketAddr,
    handler: Arc<Handler>,
    mut stop: watch::Receiver<()>,
) {
    let _open = handler.metrics.open_connection();
    let (handler, activity) = (&*handler, &Arc::new(Activity::new(peer)));
    let service = service_fn(|request| async move {
        Ok::<_, Infallible>(handler.answer(request, activity).await)
    });
    // The watchdog keeps the time for the whole connection, which spares each request its timers.
    let mut http = http1::Builder::new()
        .header_read_timeout(None)
        .max_buf_size(BUFFER_BYTES)
        .serve_connection(TokioIo::new(stream), service);
    let mut watchdog = pin!(watchdog::run(activity, handler));

    // The watchdog is polled first, so that the request sees its interruption in the same poll.
    let is_stopping = tokio::select! {
        biased;
        () = &mut watchdog => return,
        _ = &mut http => false,
        _ = stop.changed() => true,
    };
    let finish = async {
        if is_stopping {
            Pin::new(&mut http).graceful_shutdown();
            _ = (&mut http).await;
        }
        let caller = http.into_parts();
        match activity.take_tunnel() {
            Some(api) => {
                tunnel::relay(caller.io.into_inner(), caller.read_buf, *api, activity).await
            }
            None if activity.had_body() => {
                _ = timeout(LINGER_TIME, linger(caller.io.into_inner())).await
            }
            None => {}
        }
    };
    let last_moment = async {
        if !is_stopping {
            _ = stop.changed().await;
        }
        sleep(handler.settings.stop_timeout).await;
    };
    tokio::select! {
        biased;
        () = watchdog => {}
        () = finish => {}
        () = last_moment => {}
    }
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
