//! One HTTP/1.1 connection to the API.

use std::future::poll_fn;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use http::{Request, Response};
use hyper::body::{Bytes, Incoming};
use hyper::client::conn::TrySendError;
use hyper::client::conn::http1::{Builder, Connection, SendRequest};
use hyper_util::rt::TokioIo;
use rodit_sdk::web::Problem;
use tokio::net::TcpStream;
use tokio::task::unconstrained;
use tokio_rustls::client::TlsStream;
use tokio_util::either::Either;

use super::socket::Socket;
use crate::activity::Activity;
use crate::body::Upload;
use crate::connection::BUFFER_BYTES;

type Stream = Either<TcpStream, Box<TlsStream<TcpStream>>>;
/// The error gives the request back if none of it was written.
type Sent = Result<Response<Incoming>, TrySendError<Request<Upload>>>;

/// A link has no task of its own. Whoever holds it must [drive](Self::drive) it, which spares each
/// request two switches between tasks.
pub(crate) struct Link {
    sender: SendRequest<Upload>,
    connection: Option<Connection<TokioIo<Socket<Stream>>, Upload>>,
    /// What is left once the connection has ended.
    remains: Option<Upgraded>,
}

/// A connection on which HTTP has ended.
pub(crate) struct Upgraded {
    pub(crate) stream: Stream,
    /// What the API sent right after its reply.
    pub(crate) early: Bytes,
}

impl Link {
    pub(super) async fn new(stream: Stream) -> hyper::Result<Self> {
        let socket = TokioIo::new(Socket(stream));
        let handshake = Builder::new().max_buf_size(BUFFER_BYTES).handshake(socket);
        let (sender, connection) = handshake.await?;
        Ok(Self { sender, connection: Some(connection), remains: None })
    }

    /// Sends `request`, and waits for the head of its reply or for the watchdog's interruption.
    pub(crate) async fn send(
        &mut self,
        request: Request<Upload>,
        activity: &Activity,
    ) -> Result<Sent, Problem> {
        let mut reply = pin!(unconstrained(self.sender.try_send_request(request)));
        poll_fn(|context| {
            if let Some(problem) = activity.take_interruption() {
                return Poll::Ready(Err(problem));
            }
            self.drive(context);
            // Only `drive` can complete the reply. With the task's own waker, it would have the task
            // polled once more for nothing. Unconstrained, tokio never holds a complete reply back.
            reply.as_mut().poll(&mut Context::from_waker(Waker::noop())).map(Ok)
        })
        .await
    }

    /// Reads and writes what it can. An error reaches the request or the body that it concerns.
    pub(crate) fn drive(&mut self, context: &mut Context<'_>) {
        let ended = self.connection.take_if(|it| it.poll_without_shutdown(context).is_ready());
        if let Some(parts) = ended.map(Connection::into_parts) {
            self.remains =
                Some(Upgraded { stream: parts.io.into_inner().0, early: parts.read_buf });
        }
    }

    /// Whether its last exchange is complete and the API will take another.
    pub(super) fn is_reusable(&mut self) -> bool {
        // This also forgets the task that used it, which the next request would otherwise wake.
        self.drive(&mut Context::from_waker(Waker::noop()));
        self.connection.is_some() && self.sender.is_ready()
    }

    /// The connection, after the API has answered 101.
    pub(crate) async fn upgraded(&mut self) -> Upgraded {
        poll_fn(|context| {
            self.drive(context);
            self.remains.take().map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}
