//! A WebSocket. Its bytes are passed on, and only the lengths of its frames are read.

use std::time::Duration;

use axum::body::Bytes;
use tokio::io::{self, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use crate::activity::Activity;
use crate::upstream::Link;

const BUFFER_BYTES: usize = 8 * 1024;
/// How long a peer has to take what the gateway says before it closes.
pub(crate) const LAST_WORDS: Duration = Duration::from_secs(1);
/// The first byte of a close frame.
const CLOSE: u8 = 0x88;
const MASKED: u8 = 0x80;

/// Why the gateway ends a connection, as the status code of RFC 6455.
#[derive(Clone, Copy)]
pub(crate) enum Closing {
    GoingAway = 1001,
    NotAllowed = 1008,
}

/// Runs until either side closes, or `cut` completes. `early` is what the caller sent right after its
/// request.
pub(crate) async fn relay(
    mut caller: TcpStream,
    early: Bytes,
    api: Link,
    activity: &Activity,
    cut: impl Future<Output = Closing>,
) {
    let ((from_caller, to_caller), (from_api, to_api)) = (caller.split(), io::split(api.stream));
    let (mut to_caller, mut to_api) = (Outlet::new(to_caller), Outlet::new(to_api));
    let up = async {
        to_api.copy((&early[..]).chain(from_caller), activity).await?;
        // A caller that has finished sending may still wait for the API's last words.
        std::future::pending::<io::Result<()>>().await
    };
    let closing = tokio::select! {
        _ = up => return,
        _ = to_caller.copy((&api.unread[..]).chain(from_api), activity) => return,
        closing = cut => closing,
    };
    // A client must mask its frames, which a mask of zeros does without changing them.
    let [high, low] = (closing as u16).to_be_bytes();
    let (as_server, as_client) =
        ([CLOSE, 2, high, low], [CLOSE, MASKED | 2, 0, 0, 0, 0, high, low]);
    _ = timeout(LAST_WORDS, async {
        tokio::join!(to_caller.close(&as_server), to_api.close(&as_client))
    })
    .await;
}

/// One direction's end.
struct Outlet<W> {
    to: W,
    frames: Frames,
    is_writing: bool,
}

impl<W: AsyncWrite + Unpin> Outlet<W> {
    fn new(to: W) -> Self {
        Self { to, frames: Frames::default(), is_writing: false }
    }

    async fn copy(
        &mut self,
        mut from: impl AsyncRead + Unpin,
        activity: &Activity,
    ) -> io::Result<()> {
        let mut buffer = vec![0; BUFFER_BYTES];
        while let count @ 1.. = from.read(&mut buffer).await? {
            self.is_writing = true;
            self.to.write_all(&buffer[..count]).await?;
            self.to.flush().await?;
            self.is_writing = false;
            self.frames.pass(&buffer[..count]);
            activity.note_stream();
        }
        self.to.shutdown().await
    }

    /// Within another frame, `frame` would be read as that one's data, so the connection only ends.
    async fn close(&mut self, frame: &[u8]) -> io::Result<()> {
        if !self.is_writing && self.frames.may_close() {
            self.to.write_all(frame).await?;
        }
        self.to.shutdown().await
    }
}

/// Where a stream of frames stands.
#[derive(Default)]
struct Frames {
    /// What has passed of the next frame's header.
    header: Vec<u8>,
    payload_left: u64,
    has_closed: bool,
}

impl Frames {
    fn may_close(&self) -> bool {
        self.header.is_empty() && self.payload_left == 0 && !self.has_closed
    }

    fn pass(&mut self, mut bytes: &[u8]) {
        loop {
            let skipped = bytes.len().min(self.payload_left.try_into().unwrap_or(usize::MAX));
            self.payload_left -= skipped as u64;
            let Some((byte, rest)) = bytes[skipped..].split_first() else { return };
            bytes = rest;
            self.header.push(*byte);
            if let Some(length) = payload_length(&self.header) {
                self.has_closed |= self.header[0] == CLOSE;
                self.payload_left = length;
                self.header.clear();
            }
        }
    }
}

/// The length that `header` gives, once it is whole.
fn payload_length(header: &[u8]) -> Option<u64> {
    let [_, second, rest @ ..] = header else { return None };
    let mask = if second & MASKED == 0 { 0 } else { 4 };
    let digits = match second & !MASKED {
        126 => 2,
        127 => 8,
        short => return (rest.len() == mask).then_some(short.into()),
    };
    let length = rest.iter().take(digits).fold(0, |length, byte| length << 8 | u64::from(*byte));
    (rest.len() == digits + mask).then_some(length)
}
