//! Accepting connections.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rodit_config::ConfigError;
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::watch;

use crate::connection;
use crate::handler::Handler;

const BACKLOG: u32 = 4096;
const ACCEPT_AGAIN: Duration = Duration::from_millis(100);

/// The listener, and its address with the port that it was given.
pub(crate) fn bind(
    setting: &str,
    address: SocketAddr,
) -> Result<(TcpListener, SocketAddr), ConfigError> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // On Windows this option would let two programs share the port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        let address = socket.local_addr()?;
        std::io::Result::Ok((socket.listen(BACKLOG)?, address))
    };
    listen().map_err(|error| {
        ConfigError::new(
            setting,
            format!("cannot listen on {address}: {error}; choose another port"),
        )
    })
}

/// Serves until `shutdown` completes, and returns once every connection has ended.
pub(crate) async fn serve(
    listener: TcpListener,
    handler: &Arc<Handler>,
    shutdown: impl Future<Output = ()>,
) {
    // A caller takes two sockets, so the usual limit of 1,024 would allow only 500 callers.
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        tracing::warn!(%error, "the limit on open files could not be raised");
    }
    let stop = watch::Sender::new(());
    let accept = async {
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    tokio::spawn(connection::serve(
                        stream,
                        peer,
                        handler.clone(),
                        stop.subscribe(),
                    ));
                }
                Err(error) => {
                    tracing::warn!(%error, "a caller's connection was not accepted");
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
