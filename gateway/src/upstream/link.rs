//! One connection to the API.

use std::io;
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use hyper::body::Bytes;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::connection::BUFFER_BYTES;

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

    /// Adds to `unread`, and returns `false` once the API has closed the connection.
    // Inlined, its large frame would be every caller's.
    #[inline(never)]
    pub(crate) fn poll_more(&mut self, context: &mut Context<'_>) -> Poll<io::Result<bool>> {
        let mut space = [MaybeUninit::uninit(); BUFFER_BYTES];
        let mut buffer = ReadBuf::uninit(&mut space[self.unread.len().min(BUFFER_BYTES)..]);
        if buffer.remaining() == 0 {
            return Poll::Ready(Err(io::Error::other("its head or its trailers are over 64 KiB")));
        }
        match ready!(Pin::new(&mut self.stream).poll_read(context, &mut buffer)) {
            // Many servers close without ending TLS. A reply's own framing shows whether it is whole.
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {}
            read => read?,
        }
        self.unread = [&self.unread[..], buffer.filled()].concat().into();
        Poll::Ready(Ok(!buffer.filled().is_empty()))
    }

    /// Whether the API has neither closed nor written to this idle link, as far as is known.
    pub(super) fn is_quiet(&mut self, context: &mut Context<'_>) -> bool {
        Pin::new(&mut self.stream).poll_read(context, &mut ReadBuf::new(&mut [0])).is_pending()
    }
}
