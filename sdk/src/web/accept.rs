//! Accepting connections, up to a limit.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::{AbortHandle, Id, JoinError, JoinSet};
use tokio::time::{sleep, timeout};

/// The most bytes in a request's line and headers.
pub const MAX_HEAD_BYTES: usize = 64 * 1024;
/// Open files that are kept for the node, the store, webhooks and the like.
const SPARE_FILES: u64 = 128;
/// A new connection is not closed to make room before it has had this long to send its request.
const LEAST_IDLE: Duration = Duration::from_millis(100);
const LOOK_AGAIN: Duration = Duration::from_millis(20);
/// Accepting mostly fails at the limit on open files, which passes as connections close.
const ACCEPT_AGAIN: Duration = Duration::from_millis(100);

/// A connection's place among those that [`accept`] allows. It starts idle.
#[derive(Clone, Debug)]
pub struct Seat {
    idle_since: Arc<Mutex<Option<Instant>>>,
}

impl Seat {
    /// Keeps the connection from being closed to make room. Call it while the server owes an answer.
    pub fn set_busy(&self) {
        *self.idle_since.lock() = None;
    }

    /// Lets the connection be closed to make room, after those that have been idle for longer.
    pub fn set_idle(&self) {
        *self.idle_since.lock() = Some(Instant::now());
    }
}

/// `wanted`, or fewer if the process may not open `files_each` files for so many connections. It first
/// raises the process's limit as far as it can.
pub fn most_connections(wanted: usize, files_each: u64) -> usize {
    let Ok(files) = rlimit::increase_nofile_limit(u64::MAX) else { return wanted };
    let possible = files.saturating_sub(SPARE_FILES.min(files / 2)) / files_each.max(1);
    let most = wanted.min(possible.try_into().unwrap_or(usize::MAX)).max(1);
    if most < wanted {
        tracing::warn!(
            "only {most} connections are allowed, since the limit on open files is {files}"
        );
    }
    most
}

/// Spawns `serve` for each connection until `shutdown` completes. It then closes the port, signals
/// the receiver that each connection was given, and returns once all have ended.
///
/// With `most` connections open, a new one takes the place of the one that has been idle longest. If all
/// are busy, it waits.
pub async fn accept<F: Future<Output = ()> + Send + 'static>(
    listener: TcpListener,
    most: usize,
    shutdown: impl Future<Output = ()>,
    serve: impl Fn(TcpStream, SocketAddr, Seat, watch::Receiver<()>) -> F,
) {
    let stop = watch::Sender::new(());
    let mut open = Connections::default();
    let accept = async {
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    open.make_room(most).await;
                    // If this fails the connection still works, only more slowly.
                    _ = stream.set_nodelay(true);
                    let seat = Seat { idle_since: Arc::new(Mutex::new(Some(Instant::now()))) };
                    let task =
                        open.tasks.spawn(serve(stream, peer, seat.clone(), stop.subscribe()));
                    open.seats.insert(task.id(), (seat, task));
                }
                Err(error) => {
                    tracing::warn!(%error, "a connection could not be accepted");
                    sleep(ACCEPT_AGAIN).await;
                }
            }
        }
    };
    tokio::select! {
        () = shutdown => {}
        () = accept => {}
    }
    drop(listener);
    stop.send_replace(());
    while open.tasks.join_next().await.is_some() {}
}

#[derive(Default)]
struct Connections {
    tasks: JoinSet<()>,
    seats: HashMap<Id, (Seat, AbortHandle)>,
}

impl Connections {
    async fn make_room(&mut self, most: usize) {
        while let Some(ended) = self.tasks.try_join_next_with_id() {
            self.forget(ended);
        }
        while self.seats.len() >= most.max(1) {
            let idle = self
                .seats
                .values()
                .filter_map(|(seat, task)| Some(((*seat.idle_since.lock())?, task)));
            let longest = idle.min_by_key(|(since, _)| *since);
            if let Some((_, task)) = longest.filter(|(since, _)| since.elapsed() >= LEAST_IDLE) {
                task.abort();
            }
            if let Ok(Some(ended)) = timeout(LOOK_AGAIN, self.tasks.join_next_with_id()).await {
                self.forget(ended);
            }
        }
    }

    fn forget(&mut self, ended: Result<(Id, ()), JoinError>) {
        self.seats.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
    }
}
