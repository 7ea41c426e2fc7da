//! The half of a caller's connection to which replies are written.

use std::io;

use tokio::io::AsyncWriteExt;
use tokio::net::tcp::OwnedWriteHalf;

pub(super) struct Output {
    /// `None` once it is finished.
    stream: Option<OwnedWriteHalf>,
    /// Set during a reply that ends only with its connection, as a stream to an HTTP/1.0 caller does. To
    /// close then would make it look whole, so the connection is reset.
    pub(super) must_reset: bool,
}

impl Output {
    pub(super) fn new(stream: OwnedWriteHalf) -> Self {
        Self { stream: Some(stream), must_reset: false }
    }

    pub(super) async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(bytes).await
    }

    /// Tells the caller that nothing more will come.
    pub(super) fn finish(&mut self) {
        self.stream = None;
    }

    pub(super) fn into_stream(mut self) -> Option<OwnedWriteHalf> {
        self.stream.take()
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if let Some(stream) = self.stream.take_if(|_| self.must_reset) {
            _ = stream.as_ref().set_zero_linger();
            stream.forget();
        }
    }
}
