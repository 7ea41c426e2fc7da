//! The port that a systemd socket unit holds for a server. It stays open through a restart, so callers
//! wait and get no error.

use anyhow::Context;
use listenfd::ListenFd;
use tokio::net::TcpListener;

pub(crate) fn listener() -> anyhow::Result<Option<TcpListener>> {
    let take = || {
        let Some(listener) = ListenFd::from_env().take_tcp_listener(0)? else { return Ok(None) };
        listener.set_nonblocking(true)?;
        TcpListener::from_std(listener).map(Some)
    };
    take().context("the socket that systemd passed cannot be used; give its unit one TCP port")
}
