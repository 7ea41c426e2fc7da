//! One caller's connection. A single task does all its work, the calls to the API included.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use rodit_sdk::web::{ProblemCode, Seat};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::sleep;

use crate::activity::Activity;
use crate::handler::Current;
use crate::tunnel::{Closing, LAST_WORDS};
use crate::{downstream, tunnel, watchdog};

const STOPPING: ProblemCode = ProblemCode::new(503, "STOPPING");

pub(crate) async fn serve(
    stream: TcpStream,
    peer: SocketAddr,
    seat: Seat,
    current: Current,
    stop: watch::Receiver<()>,
) {
    let _open = current.borrow().metrics.open_connection();
    let (current, activity) = (&current, &Arc::new(Activity::new(peer, seat)));
    // The watchdog keeps the time for the whole connection, which spares each request its timers.
    let mut cut = pin!(only_when_woken(async {
        tokio::select! {
            biased;
            closing = watchdog::run(activity, current) => closing,
            () = last_moment(stop, activity, current) => Closing::GoingAway,
        }
    }));
    // `cut` is polled first, so that the request sees a stop or an interruption in the same poll.
    let upgraded = tokio::select! {
        biased;
        _ = &mut cut => return,
        upgraded = downstream::converse(stream, current, activity) => upgraded,
    };
    if let (Some((stream, early)), Some(api)) = (upgraded, activity.take_tunnel()) {
        Box::pin(tunnel::relay(stream, early, api, activity, cut)).await;
    }
}

/// Spares `rare` the polls that each request brings to its task.
fn only_when_woken<T>(rare: impl Future<Output = T>) -> impl Future<Output = T> {
    // Unboxed, the set would keep room for two of it.
    let mut set = FuturesUnordered::from_iter([Box::pin(rare)]);
    async move { set.select_next_some().await }
}

/// Completes when the gateway is stopping, and can wait no longer for this connection.
async fn last_moment(mut stop: watch::Receiver<()>, activity: &Activity, current: &Current) {
    _ = stop.changed().await;
    activity.note_stop();
    let stop_timeout = current.borrow().settings.stop_timeout;
    sleep(stop_timeout).await;
    let cause = "the gateway stopped before the API answered; the request may have taken effect";
    // A reply that has begun can only break off, which is how HTTP says that it is not whole.
    if activity.interrupt(activity.report().request, STOPPING.because(cause).with_retry_after(1)) {
        sleep(LAST_WORDS).await;
    }
}
