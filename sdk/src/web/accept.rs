//! Accepting connections.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

/// Accepting mostly fails at the limit on open files, which passes as connections close.
const ACCEPT_AGAIN: Duration = Duration::from_millis(100);

/// Spawns `serve` for each connection until `shutdown` completes. It then closes the port, signals
/// the receiver that each connection was given, and returns once all have dropped theirs.
pub async fn accept<F: Future<Output = ()> + Send + 'static>(
    listener: TcpListener,
    shutdown: impl Future<Output = ()>,
    serve: impl Fn(TcpStream, SocketAddr, watch::Receiver<()>) -> F,
) {
    let stop = watch::Sender::new(());
    let accept = async {
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    // If this fails the connection still works, only more slowly.
                    _ = stream.set_nodelay(true);
                    tokio::spawn(serve(stream, peer, stop.subscribe()));
                }
                Err(error) => {
                    tracing::warn!(%error, "a connection could not be accepted");
                    tokio::time::sleep(ACCEPT_AGAIN).await;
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
    stop.closed().await;
}
