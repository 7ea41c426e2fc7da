//! Accepting connections.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use rodit_config::ConfigError;
use rodit_sdk::web::{accept, most_connections};
use tokio::net::{TcpListener, TcpSocket};
use tokio::time::{Instant, sleep};

use crate::connection;
use crate::handler::Current;

const BACKLOG: u32 = 4096;
/// How long a start waits for a gateway that is stopping to give up the port.
const HANDOVER: Duration = Duration::from_secs(2);
/// A caller's connection, and one to the API.
const FILES_FOR_A_CALLER: u64 = 2;

/// The listener, and its address with the port that it was given.
pub(crate) async fn bind(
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
    let deadline = Instant::now() + HANDOVER;
    loop {
        match listen() {
            Ok(listening) => return Ok(listening),
            Err(error) if error.kind() == ErrorKind::AddrInUse && Instant::now() < deadline => {
                sleep(Duration::from_millis(20)).await;
            }
            Err(error) => {
                let cause = format!("cannot listen on {address}: {error}; choose another port");
                return Err(ConfigError::new(setting, cause));
            }
        }
    }
}

pub(crate) fn url_of(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("http://{address}")
}

/// Serves until `shutdown` completes, and returns once every connection has ended.
pub(crate) async fn serve(
    listener: TcpListener,
    current: Current,
    shutdown: impl Future<Output = ()>,
) {
    let wanted = current.borrow().settings.max_connections;
    let serve =
        |stream, peer, seat, stop| connection::serve(stream, peer, seat, current.clone(), stop);
    accept(listener, most_connections(wanted, FILES_FOR_A_CALLER), shutdown, serve).await;
}
