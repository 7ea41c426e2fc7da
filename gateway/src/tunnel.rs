//! A WebSocket, whose bytes are passed on unread.

use hyper::body::Bytes;
use tokio::io::{self, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::activity::Activity;
use crate::upstream::Upgraded;

const BUFFER_BYTES: usize = 8 * 1024;

/// Runs until either side closes. `early` is what the caller sent right after its request.
pub(crate) async fn relay(mut caller: TcpStream, early: Bytes, api: Upgraded, activity: &Activity) {
    let ((from_caller, to_caller), (from_api, to_api)) = (caller.split(), io::split(api.stream));
    let up = async {
        copy((&early[..]).chain(from_caller), to_api, activity).await?;
        // A caller that has finished sending may still wait for the API's last words.
        std::future::pending::<io::Result<()>>().await
    };
    tokio::select! {
        _ = up => {}
        _ = copy((&api.early[..]).chain(from_api), to_caller, activity) => {}
    }
}

async fn copy(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    activity: &Activity,
) -> io::Result<()> {
    let mut buffer = vec![0; BUFFER_BYTES];
    while let count @ 1.. = from.read(&mut buffer).await? {
        to.write_all(&buffer[..count]).await?;
        to.flush().await?;
        activity.note_stream();
    }
    to.shutdown().await
}
