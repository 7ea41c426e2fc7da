//! The half of a caller's connection from which requests are read.

use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::Bytes;
use http::request::Parts;
use http_body::Frame;
use tokio::net::TcpStream;
use tokio::net::tcp::OwnedReadHalf;
use tokio::time::timeout;

use super::output::Output;
use super::request::{Fault, Head, Terms};
use crate::http1::{BUFFER_BYTES, Rest, Sender, poll_more};

const CONTINUE: &[u8] = b"HTTP/1.1 100 Continue\r\n\r\n";
/// How long what nobody wants is read. Many clients read no reply until they have sent everything, and
/// would report a broken pipe in its place.
const DISCARD_TIME: Duration = Duration::from_secs(30);
/// A connection that is closing waits no longer than this for more, as in nginx.
const LINGER_PAUSE: Duration = Duration::from_secs(5);

pub(super) struct Input {
    stream: OwnedReadHalf,
    unread: Bytes,
    /// Of the latest request's body.
    pub(super) rest: Rest,
    /// Whether the caller waits to be asked for that body.
    pub(super) expects_continue: bool,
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

    pub(super) fn has_part_of_a_head(&self) -> bool {
        !self.unread.trim_ascii().is_empty()
    }

    /// Returns whether more has come.
    fn poll_more(&mut self, context: &mut Context<'_>) -> Poll<bool> {
        poll_more(&mut self.stream, &mut self.unread, context).map(|more| more.unwrap_or(false))
    }

    /// Asks for the body, if the caller waits for that.
    pub(super) fn invite(&mut self) {
        if std::mem::take(&mut self.expects_continue) {
            // It can fail only for a caller that has left, or leaves its earlier replies unread.
            _ = self.stream.as_ref().try_write(CONTINUE);
        }
    }

    pub(super) fn poll_body(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<io::Result<Option<Frame<Bytes>>>> {
        self.rest.poll_frame(Sender::Caller, &mut self.stream, &mut self.unread, context)
    }

    /// Whether any of the latest request's body is still to be read.
    pub(super) fn has_body(&self) -> bool {
        self.rest != Rest::NOTHING
    }

    /// Is ready once the caller has left. It keeps what comes before that, as far as there is room.
    pub(super) fn poll_gone(&mut self, context: &mut Context<'_>) -> Poll<()> {
        while self.unread.len() < BUFFER_BYTES {
            if !ready!(self.poll_more(context)) {
                return Poll::Ready(());
            }
        }
        Poll::Pending
    }

    /// Discards what is left of the body, and returns whether it came to its end.
    pub(super) async fn reach_next_request(&mut self) -> bool {
        if self.has_body() {
            let discard = async {
                while let Ok(Some(_)) = poll_fn(|context| self.poll_body(context)).await {}
            };
            _ = Box::pin(timeout(DISCARD_TIME, discard)).await;
        }
        !self.has_body()
    }

    /// Waits for the caller to close. To close on its input would reset the connection, which can destroy
    /// the last reply (RFC 9112, 9.6).
    pub(super) async fn linger(mut self) {
        let mut poll_discard = |context: &mut Context<'_>| {
            self.unread = Bytes::new();
            self.poll_more(context)
        };
        let discard =
            async { while timeout(LINGER_PAUSE, poll_fn(&mut poll_discard)).await == Ok(true) {} };
        _ = timeout(DISCARD_TIME, discard).await;
    }

    pub(super) fn reunite(self, output: Output) -> Option<(TcpStream, Bytes)> {
        Some((self.stream.reunite(output.into_stream()?).ok()?, self.unread))
    }
}
