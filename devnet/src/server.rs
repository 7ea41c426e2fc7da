//! The loopback listener. It has a thread of its own, so it outlives the runtime that started it.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::thread::{self, JoinHandle};

use axum::Router;
use axum::serve::ListenerExt;
use tokio::sync::oneshot;

use crate::Error;

pub(crate) struct Server {
    pub(crate) address: SocketAddr,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Server {
    pub(crate) async fn start(port: u16, router: Router) -> Result<Self, Error> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .map_err(|source| Error::Listen { port, source })?;
        let address = listener.local_addr().map_err(Error::Start)?;
        let (report, started) = oneshot::channel();
        let (stop, stopped) = oneshot::channel();
        let work = move || match serve(listener, router) {
            Ok(runtime) => {
                let _ = report.send(Ok(()));
                // Dropping the runtime afterwards closes the port and every connection.
                let _ = runtime.block_on(stopped);
            }
            Err(error) => drop(report.send(Err(error))),
        };
        let thread =
            thread::Builder::new().name("devnet-rpc".into()).spawn(work).map_err(Error::Start)?;
        started.await.map_err(|_| Error::Stopped)?.map_err(Error::Start)?;
        Ok(Self { address, running: Some((stop, thread)) })
    }
}

fn serve(listener: TcpListener, router: Router) -> io::Result<tokio::runtime::Runtime> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    listener.set_nonblocking(true)?;
    let listener = {
        let _context = runtime.enter();
        tokio::net::TcpListener::from_std(listener)?
    };
    // Without it a reply can wait for a delayed acknowledgement; failing to set it only costs time.
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    runtime.spawn(axum::serve(listener, router).into_future());
    Ok(runtime)
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            // Waiting means that the port is free once this returns.
            let _ = thread.join();
        }
    }
}
