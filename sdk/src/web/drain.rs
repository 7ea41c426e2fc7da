//! Reading the body of a refused request.

use std::future::poll_fn;
use std::pin::pin;
use std::time::Duration;

use axum::body::{Bytes, HttpBody};
use http::header::EXPECT;
use http::request::Parts;

const MAX_BYTES: usize = 32 << 20;
const TIMEOUT: Duration = Duration::from_secs(30);

/// Reads and discards the body of a refused request, until it has taken 32 MiB or 30 s.
///
/// Many clients read no answer until they have sent the whole body. If the server closed first, they
/// would report a broken pipe and not the refusal. Spawn this, so that the refusal leaves at once.
pub async fn drain(head: &Parts, body: impl HttpBody<Data = Bytes>) {
    // Such a client waits for the answer, and reading would tell it to start sending.
    let is_waiting = (head.headers.get(EXPECT))
        .is_some_and(|expected| expected.as_bytes().eq_ignore_ascii_case(b"100-continue"));
    if is_waiting || body.is_end_stream() {
        return;
    }
    let discard = async {
        let (mut body, mut bytes) = (pin!(body), 0);
        while bytes < MAX_BYTES {
            let frame = poll_fn(|context| body.as_mut().poll_frame(context)).await;
            let Some(Ok(frame)) = frame else { break };
            bytes += frame.data_ref().map_or(0, Bytes::len);
        }
    };
    _ = tokio::time::timeout(TIMEOUT, discard).await;
}
