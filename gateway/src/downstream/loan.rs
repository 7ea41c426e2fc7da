//! A request's body borrows the connection's input. So nothing else can read the body, and no request is
//! read until the body has been given back.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use axum::body::Bytes;
use http_body::{Body, Frame, SizeHint};
use tokio::sync::oneshot;

use super::input::Input;
use crate::http1::Rest;

/// The connection's side of the loan.
pub(super) enum Lender {
    Holding(Input),
    Waiting(oneshot::Receiver<Input>),
}

/// A request's body. It gives the input back at its end, or when it is dropped.
pub(crate) struct RequestBody(Option<Box<Loan>>);

struct Loan {
    input: Input,
    lender: oneshot::Sender<Input>,
}

pub(super) fn lend(input: Input) -> (Lender, RequestBody) {
    if !input.has_body() {
        return (Lender::Holding(input), RequestBody(None));
    }
    let (lender, returned) = oneshot::channel();
    (Lender::Waiting(returned), RequestBody(Some(Box::new(Loan { input, lender }))))
}

impl Lender {
    /// The result of `work`, unless the caller leaves first. While the body has the input, it reports that.
    pub(super) fn unless_gone<F: Future>(
        &mut self,
        mut work: Pin<&mut F>,
    ) -> impl Future<Output = Option<F::Output>> {
        poll_fn(move |context| match work.as_mut().poll(context) {
            Poll::Ready(result) => Poll::Ready(Some(result)),
            Poll::Pending => self.poll_gone(context).map(|()| None),
        })
    }

    fn poll_gone(&mut self, context: &mut Context<'_>) -> Poll<()> {
        loop {
            match self {
                Self::Holding(input) => return input.poll_gone(context),
                Self::Waiting(returned) => match ready!(Pin::new(returned).poll(context)) {
                    Ok(input) => *self = Self::Holding(input),
                    Err(_) => return Poll::Ready(()),
                },
            }
        }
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

impl RequestBody {
    /// Asks for it, if the caller waits for that. Call this before it is read, and before any reply.
    pub(crate) fn invite(&mut self) {
        if let Some(loan) = &mut self.0 {
            loan.input.invite();
        }
    }

    fn give_back(&mut self) {
        if let Some(loan) = self.0.take() {
            _ = loan.lender.send(loan.input);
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
        let Some(loan) = &mut self.0 else { return Poll::Ready(None) };
        let frame = ready!(loan.input.poll_body(context));
        if !loan.input.has_body() {
            self.give_back();
        }
        Poll::Ready(frame.transpose())
    }

    fn is_end_stream(&self) -> bool {
        self.0.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        self.0.as_ref().map_or(Rest::NOTHING, |loan| loan.input.rest).size_hint()
    }
}

impl Drop for RequestBody {
    fn drop(&mut self) {
        self.give_back();
    }
}
