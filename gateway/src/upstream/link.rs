//! One connection to the API.

use std::pin::Pin;
use std::task::Context;

use axum::body::Bytes;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

pub(crate) trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

/// It has no task and no buffer of its own, so a request that waits for the API holds almost no memory.
pub(crate) struct Link {
    pub(crate) stream: Box<dyn Stream>,
    /// What the API has sent, and has not been passed on.
    pub(crate) unread: Bytes,
}

impl Link {
    pub(super) fn new(stream: impl Stream + 'static) -> Self {
        Self { stream: Box::new(stream), unread: Bytes::new() }
    }

    /// Whether the API has neither closed nor written to this idle link, as far as is known.
    pub(super) fn is_quiet(&mut self, context: &mut Context<'_>) -> bool {
        Pin::new(&mut self.stream).poll_read(context, &mut ReadBuf::new(&mut [0])).is_pending()
    }
}
