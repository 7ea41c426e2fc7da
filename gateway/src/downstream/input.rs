//! What a caller sends. A request's body borrows the connection's input, so nothing else can read it, and
//! the next request is read only once all of that body has been.

use std::future::{pending, poll_fn};
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::Bytes;
use http::request::Parts;
use http_body::{Body, Frame, SizeHint};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::oneshot;
use tokio::time::timeout;

use super::request::{Fault, Head, Terms};
use crate::http1::{Rest, Sender, poll_more};

const CONTINUE: &[u8] = b"HTTP/1.1 100 Continue\r\n\r\n";
/// The limits on reading what nobody wants. Many clients read no reply until they have sent everything,
/// and would report a broken pipe in its place.
const DISCARD_BYTES: usize = 64 * 1024 * 1024;
const DISCARD_TIME: Duration = Duration::from_secs(30);
/// A connection that is closing waits no longer than this for more.
const LINGER_PAUSE: Duration = Duration::from_secs(2);

pub(super) struct Input {
    stream: OwnedReadHalf,
    unread: Bytes,
    /// Of the latest request's body.
    rest: Rest,
    expects_continue: bool,
}

impl Input {
    pub(super) fn new(stream: OwnedReadHalf) -> Self {
        Self { stream, unread: Bytes::new(), rest: Rest::NOTHING, expects_continue: false }
    }

    pub(super) fn poll_request(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Result<(Parts, Terms), Fault>> {
        loop {
            if !self.unread.is_empty()
                && let Some(head) = Head::take(&mut self.unread)?
            {
                (self.rest, self.expects_continue) = (head.rest, head.expects_continue);
                return Poll::Ready(Ok((head.parts, head.terms)));
            }
            if !ready!(self.poll_more(context)) {
                return Poll::Ready(Err(Fault::Gone));
            }
        }
    }

    /// Returns whether more has come.
    fn poll_more(&mut self, context: &mut Context<'_>) -> Poll<bool> {
        poll_more(&mut self.stream, &mut self.unread, context).map(|more| more.unwrap_or(false))
    }

    fn poll_frame(&mut self, context: &mut Context<'_>) -> Poll<io::Result<Option<Frame<Bytes>>>> {
        self.rest.poll_frame(Sender::Caller, &mut self.stream, &mut self.unread, context)
    }

    /// Whether any of the latest request's body is still to be read.
    pub(super) fn has_body(&self) -> bool {
        self.rest != Rest::NOTHING
    }

    /// Whether the caller is known to have sent more than has been read, or to be sending it.
    pub(super) fn has_more(&self) -> bool {
        self.has_body() || !self.unread.is_empty()
    }

    pub(super) fn lend(self) -> (Lender, RequestBody) {
        if !self.has_body() {
            return (Lender::Holding(self), RequestBody(None));
        }
        let (back, returned) = oneshot::channel();
        (Lender::Waiting(returned), RequestBody(Some(Box::new((self, back)))))
    }

    /// Returns whether it has reached the next request.
    pub(super) async fn discard_body(&mut self) -> bool {
        let discard = async {
            let mut total = 0;
            while total < DISCARD_BYTES
                && let Ok(Some(frame)) = poll_fn(|context| self.poll_frame(context)).await
            {
                total += frame.data_ref().map_or(0, Bytes::len);
            }
        };
        _ = timeout(DISCARD_TIME, discard).await;
        !self.has_body()
    }

    /// Closes the connection. To do so on unread input would reset it, which can destroy the last reply.
    pub(super) async fn linger(mut self, mut to: OwnedWriteHalf) {
        _ = to.shutdown().await;
        let discard = async {
            let mut total = 0;
            loop {
                total += std::mem::take(&mut self.unread).len();
                let more = timeout(LINGER_PAUSE, poll_fn(|context| self.poll_more(context)));
                if total >= DISCARD_BYTES || more.await != Ok(true) {
                    break;
                }
            }
        };
        _ = timeout(DISCARD_TIME, discard).await;
    }

    pub(super) fn reunite(self, to: OwnedWriteHalf) -> Option<(TcpStream, Bytes)> {
        Some((self.stream.reunite(to).ok()?, self.unread))
    }
}

/// The connection's side of the loan of its input.
pub(super) enum Lender {
    Holding(Input),
    Waiting(oneshot::Receiver<Input>),
}

impl Lender {
    /// Completes if the caller leaves after its whole request. Before that, the body reports it.
    pub(super) async fn hang_up(&mut self) {
        if let Self::Waiting(returned) = self {
            let Ok(input) = returned.await else { return };
            *self = Self::Holding(input);
        }
        if let Self::Holding(input) = self
            && !input.has_more()
            && !poll_fn(|context| input.poll_more(context)).await
        {
            return;
        }
        pending().await
    }

    /// Whether the caller was never asked for the body that it offered. Its next bytes could then be that
    /// body, or another request.
    pub(super) fn is_in_doubt(&mut self) -> bool {
        if let Self::Waiting(returned) = self
            && let Ok(input) = returned.try_recv()
        {
            *self = Self::Holding(input);
        }
        matches!(self, Self::Holding(input) if input.expects_continue)
    }

    /// Waits until the body has been read or dropped.
    pub(super) async fn take_back(self) -> Option<Input> {
        match self {
            Self::Holding(input) => Some(input),
            Self::Waiting(returned) => returned.await.ok(),
        }
    }
}

/// A request's body. It gives the input back at its end, or when it is dropped.
pub(crate) struct RequestBody(Option<Box<(Input, oneshot::Sender<Input>)>>);

impl RequestBody {
    /// Asks for it, if the caller waits for that. Call this before it is read, and before any reply.
    pub(crate) fn invite(&mut self) {
        let Some((input, _)) = self.0.as_deref_mut() else { return };
        if std::mem::take(&mut input.expects_continue) {
            // It can fail only for a caller that has left, or leaves its earlier replies unread.
            _ = input.stream.as_ref().try_write(CONTINUE);
        }
    }

    fn give_back(&mut self) {
        if let Some(loan) = self.0.take() {
            _ = loan.1.send(loan.0);
        }
    }
}

impl Body for RequestBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let Some((input, _)) = self.0.as_deref_mut() else { return Poll::Ready(None) };
        let frame = ready!(input.poll_frame(context));
        if !input.has_body() {
            self.give_back();
        }
        Poll::Ready(frame.transpose())
    }

    fn is_end_stream(&self) -> bool {
        self.0.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        self.0.as_ref().map_or(Rest::NOTHING, |loan| loan.0.rest).size_hint()
    }
}

impl Drop for RequestBody {
    fn drop(&mut self) {
        self.give_back();
    }
}
