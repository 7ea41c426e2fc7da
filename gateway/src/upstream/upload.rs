//! A request, on its way to the API.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use http_body::Body;
use http_body_util::BodyExt;
use tokio::io::AsyncWrite;
use tokio::time::timeout;

use super::Link;
use crate::activity::Activity;
use crate::downstream::RequestBody;
use crate::http1::{BUFFER_BYTES, Lines, add_chunk};

const MOST_GATHERED: usize = 1024 * 1024;
const LONGEST_GATHERING: Duration = Duration::from_secs(1);
/// How long a body may go on after the API's whole reply.
const LONGEST_AFTER_REPLY: Duration = Duration::from_secs(60);

pub(crate) struct Upload {
    /// Its head and its body as they are sent. They are kept from the start while it is repeatable.
    bytes: Vec<u8>,
    written: usize,
    /// `None` once the caller has sent all of it.
    body: Option<RequestBody>,
    is_chunked: bool,
    is_repeatable: bool,
    state: State,
    /// Whether any of it may have reached the API.
    pub(crate) has_begun: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Sending,
    Sent,
    /// An API may refuse an upload and close without reading it. Its reply can still be read.
    Refused,
}

impl Upload {
    pub(crate) fn new(head: Lines, body: RequestBody, is_idempotent: bool) -> Self {
        let is_chunked = body.size_hint().exact().is_none();
        Self {
            bytes: if is_chunked { head.0 } else { head.end() },
            written: 0,
            is_chunked,
            body: (!body.is_end_stream()).then_some(body),
            is_repeatable: is_idempotent,
            state: State::Sending,
            has_begun: false,
        }
    }

    /// Finishes the head of a request whose body comes in chunks. Django and other WSGI apps read no such
    /// body, so one that soon ends is sent with its length. Any other may be a live stream, and goes on as one.
    pub(super) async fn gather(&mut self) -> io::Result<()> {
        let mut start = Vec::new();
        let gathering = async {
            while start.len() <= MOST_GATHERED
                && let Some(body) = &mut self.body
            {
                match body.frame().await.transpose()? {
                    Some(frame) => start.extend_from_slice(&frame.into_data().unwrap_or_default()),
                    None => self.body = None,
                }
            }
            io::Result::Ok(())
        };
        timeout(LONGEST_GATHERING, gathering).await.unwrap_or(Ok(()))?;
        self.is_chunked = self.body.is_some();
        let mut head = Lines(std::mem::take(&mut self.bytes));
        head.add_length((!self.is_chunked).then_some(start.len() as u64));
        self.bytes = head.end();
        if !start.is_empty() {
            self.add(&start);
        }
        Ok(())
    }

    pub(super) fn is_chunked(&self) -> bool {
        self.is_chunked
    }

    /// Sends the rest to an API that has accepted the request before reading it.
    pub(crate) async fn finish(mut self: Box<Self>, mut link: Link, activity: Arc<Activity>) {
        let sending = poll_fn(|context| match self.advance(&mut link, &activity, context) {
            Ok(()) if self.state == State::Sending => Poll::Pending,
            _ => Poll::Ready(()),
        });
        _ = timeout(LONGEST_AFTER_REPLY, sending).await;
    }

    /// What is still to be sent, if the API has answered before it had all.
    pub(crate) fn take_rest(&mut self) -> Option<Box<Self>> {
        let is_unfinished = !self.is_sent();
        is_unfinished.then(|| {
            Box::new(Self {
                bytes: std::mem::take(&mut self.bytes),
                body: self.body.take(),
                ..*self
            })
        })
    }

    pub(crate) fn is_sent(&self) -> bool {
        self.state == State::Sent
    }

    /// Starts again for another link, unless that could have an effect twice or its start is gone.
    pub(super) fn rewind(&mut self) -> bool {
        (self.written, self.state) = (0, State::Sending);
        self.is_repeatable || !self.has_begun
    }

    /// Sends what it can. An error is the caller's.
    pub(crate) fn advance(
        &mut self,
        link: &mut Link,
        activity: &Activity,
        context: &mut Context<'_>,
    ) -> io::Result<()> {
        while self.state == State::Sending {
            let unwritten = self.bytes.len() - self.written;
            // A short body goes in one write with its head.
            let wants_more = unwritten == 0 || self.written == 0 && unwritten < BUFFER_BYTES;
            if wants_more && self.take_from_caller(activity, context)? {
                continue;
            }
            let stream = Pin::new(&mut link.stream);
            if unwritten > 0 {
                match stream.poll_write(context, &self.bytes[self.written..]) {
                    Poll::Ready(Ok(count @ 1..)) => {
                        (self.written, self.has_begun) = (self.written + count, true)
                    }
                    Poll::Ready(_) => self.state = State::Refused,
                    Poll::Pending => break,
                }
            } else {
                match stream.poll_flush(context) {
                    Poll::Ready(Ok(())) if self.body.is_none() => self.state = State::Sent,
                    Poll::Ready(Err(_)) => self.state = State::Refused,
                    _ => break,
                }
            }
        }
        Ok(())
    }

    /// Returns whether the next part of the body was there.
    fn take_from_caller(
        &mut self,
        activity: &Activity,
        context: &mut Context<'_>,
    ) -> io::Result<bool> {
        let Some(body) = &mut self.body else { return Ok(false) };
        let frame = Pin::new(&mut *body).poll_frame(context);
        activity.note_upload(frame.is_ready());
        let Poll::Ready(frame) = frame else { return Ok(false) };
        let is_last = frame.is_none() || body.is_end_stream();
        // A trailer is dropped, since it could pass for a header.
        if let Some(data) = frame.transpose()?.and_then(|frame| frame.into_data().ok())
            && !data.is_empty()
        {
            self.add(&data);
        }
        if is_last {
            self.body = None;
            if self.is_chunked {
                self.add(&[]);
            }
        }
        Ok(true)
    }

    fn add(&mut self, data: &[u8]) {
        self.is_repeatable &= self.bytes.len() + data.len() <= BUFFER_BYTES;
        if self.written == self.bytes.len() && !self.is_repeatable {
            self.bytes.clear();
            self.written = 0;
        }
        if self.is_chunked {
            add_chunk(&mut self.bytes, data);
        } else {
            self.bytes.extend_from_slice(data);
        }
    }
}
