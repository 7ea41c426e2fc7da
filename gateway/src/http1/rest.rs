//! Decoding a body, and finding its end.

use std::io;
use std::task::{Context, Poll, ready};

use axum::body::Bytes;
use http::HeaderMap;
use http_body::{Frame, SizeHint};
use httparse::Status;
use tokio::io::AsyncRead;

use super::{MOST_HEADERS, name_of, number, poll_more, value_of};

/// What is still to come of a body.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rest {
    Bytes(u64),
    UntilClose,
    ChunkSize,
    /// So many bytes of a chunk, and then its line's end.
    Chunk(u64),
    Trailers,
}

/// Whose body it is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sender {
    /// It may end a line with LF alone, as nginx allows.
    Api,
    /// It must end each line with CRLF. A proxy in front might read any other ending differently, and
    /// take a part of the body for a request.
    Caller,
}

impl Rest {
    pub(crate) const NOTHING: Self = Self::Bytes(0);

    pub(crate) fn size_hint(self) -> SizeHint {
        match self {
            Self::Bytes(left) => SizeHint::with_exact(left),
            _ => SizeHint::new(),
        }
    }

    /// The next part of the body, from `unread` and then from `stream`. It is `None` at the end.
    pub(crate) fn poll_frame(
        &mut self,
        sender: Sender,
        stream: &mut (impl AsyncRead + Unpin),
        unread: &mut Bytes,
        context: &mut Context<'_>,
    ) -> Poll<io::Result<Option<Frame<Bytes>>>> {
        loop {
            let frame = self.take(sender, unread)?;
            if frame.is_some() || *self == Self::NOTHING {
                return Poll::Ready(Ok(frame));
            }
            match ready!(poll_more(stream, unread, context))? {
                true => {}
                false if *self == Self::UntilClose => *self = Self::NOTHING,
                false => return Poll::Ready(Err(io::Error::other("the connection was closed"))),
            }
        }
    }

    /// Takes the next part off `unread`, if one is there. What is malformed stays, and so fails again.
    fn take(&mut self, sender: Sender, unread: &mut Bytes) -> io::Result<Option<Frame<Bytes>>> {
        while !unread.is_empty() {
            let (length, next, trailers) = match self {
                Self::Bytes(0) => break,
                Self::UntilClose => return Ok(Some(Frame::data(std::mem::take(unread)))),
                Self::Bytes(left) | Self::Chunk(left @ 1..) => {
                    let count = unread.len().min((*left).try_into().unwrap_or(usize::MAX));
                    *left -= count as u64;
                    return Ok(Some(Frame::data(unread.split_to(count))));
                }
                Self::Chunk(_) => match unread[..] {
                    [b'\r'] => break,
                    [b'\r', b'\n', ..] => (2, Self::ChunkSize, None),
                    [b'\n', ..] => (1, Self::ChunkSize, None),
                    _ => return Err(io::Error::other("a chunk is longer than its size")),
                },
                Self::ChunkSize => {
                    let Some(end) = unread.iter().position(|byte| *byte == b'\n') else { break };
                    match chunk_size(&unread[..end])? {
                        0 => (end + 1, Self::Trailers, None),
                        size => (end + 1, Self::Chunk(size), None),
                    }
                }
                Self::Trailers => {
                    let Some((length, trailers)) = trailers(unread)? else { break };
                    (length, Self::NOTHING, Some(trailers).filter(|it| !it.is_empty()))
                }
            };
            if sender == Sender::Caller && !ends_lines_with_crlf(&unread[..length]) {
                return Err(io::Error::other("a line does not end with CRLF"));
            }
            (*self, _) = (next, unread.split_to(length));
            if let Some(trailers) = trailers {
                return Ok(Some(Frame::trailers(trailers)));
            }
        }
        Ok(None)
    }
}

fn ends_lines_with_crlf(text: &[u8]) -> bool {
    let mut lines = text.split_inclusive(|byte| *byte == b'\n');
    lines.all(|line| line.strip_suffix(b"\r\n").is_some_and(|line| !line.contains(&b'\r')))
}

/// httparse would take an empty line for the last chunk.
fn chunk_size(line: &[u8]) -> io::Result<u64> {
    let digits = line.split(|byte| *byte == b';').next().unwrap_or_default();
    let size = str::from_utf8(digits)
        .ok()
        .and_then(|it| number(it.trim_end_matches([' ', '\t', '\r']), 16));
    size.ok_or_else(|| io::Error::other("a chunk has no valid size"))
}

/// Those at the start of `unread` with their length, once all are there.
fn trailers(unread: &Bytes) -> io::Result<Option<(usize, HeaderMap)>> {
    let mut space = [httparse::EMPTY_HEADER; MOST_HEADERS];
    let Status::Complete((length, lines)) =
        httparse::parse_headers(unread, &mut space).map_err(io::Error::other)?
    else {
        return Ok(None);
    };
    let trailers = lines.iter().map(|line| Ok((name_of(line)?, value_of(line, unread)?)));
    Ok(Some((length, trailers.collect::<io::Result<_>>()?)))
}
