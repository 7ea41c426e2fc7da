//! Accepting connections.

use std::net::SocketAddr;
use std::sync::Arc;

use rodit_config::ConfigError;
use tokio::net::{TcpListener, TcpSocket};

use crate::connection;
use crate::handler::Handler;

const BACKLOG: u32 = 4096;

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
    let serve = |stream, peer, stop| connection::serve(stream, peer, handler.clone(), stop);
    rodit_sdk::web::accept(listener, shutdown, serve).await;
}
