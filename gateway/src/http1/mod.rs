//! What callers and the API share of HTTP/1.1 (RFC 9112). `httparse` reads the heads.
//!
//! hyper would keep 16 KiB of buffers for each connection, which is more than nginx needs in all, and
//! could not send a request again. Here a connection that waits holds no buffer.
//!
//! No framing is passed on: each body is decoded, and is framed anew for the other side. So the API cannot
//! find a request's end anywhere but where the guard did.

mod rest;

use std::cell::RefCell;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use axum::body::Bytes;
use http::{HeaderName, HeaderValue, StatusCode};
use httparse::Header;
use rodit_sdk::web::MAX_HEAD_BYTES;
use tokio::io::{AsyncRead, ReadBuf};

pub(crate) use self::rest::{Rest, Sender};
use crate::headers::members;

/// The most that is read ahead, of a head or of a body.
pub(crate) const BUFFER_BYTES: usize = MAX_HEAD_BYTES;
pub(crate) const MOST_HEADERS: usize = 256;

/// The API's own words for its status, among a reply's extensions. `httparse` has checked them.
#[derive(Clone)]
pub(crate) struct Reason(pub(crate) String);

/// Adds to `unread` what has come on `stream`, and returns `false` once the peer has closed.
pub(crate) fn poll_more(
    stream: &mut (impl AsyncRead + Unpin),
    unread: &mut Bytes,
    context: &mut Context<'_>,
) -> Poll<io::Result<bool>> {
    thread_local! {
        static SPACE: RefCell<Vec<u8>> = RefCell::new(vec![0; BUFFER_BYTES]);
    }
    SPACE.with_borrow_mut(|space| {
        let mut buffer = ReadBuf::new(&mut space[unread.len().min(BUFFER_BYTES)..]);
        if buffer.remaining() == 0 {
            return Poll::Ready(Err(io::Error::other("its head or its trailers are over 64 KiB")));
        }
        match ready!(Pin::new(stream).poll_read(context, &mut buffer)) {
            // Many servers close without ending TLS. A reply's own framing shows whether it is whole.
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {}
            read => read?,
        }
        *unread = [&unread[..], buffer.filled()].concat().into();
        Poll::Ready(Ok(!buffer.filled().is_empty()))
    })
}

pub(crate) fn name_of(line: &Header<'_>) -> io::Result<HeaderName> {
    HeaderName::from_bytes(line.name.as_bytes()).map_err(io::Error::other)
}

/// `line` is a part of `text`.
pub(crate) fn value_of(line: &Header<'_>, text: &Bytes) -> io::Result<HeaderValue> {
    HeaderValue::from_maybe_shared(text.slice_ref(line.value)).map_err(io::Error::other)
}

pub(crate) fn allows_body(status: StatusCode) -> bool {
    !matches!(status.as_u16(), ..200 | 204 | 304)
}

/// Rust would also take a `+`.
fn number(digits: &str, radix: u32) -> Option<u64> {
    u64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}

/// It may be repeated, but must agree with any `earlier` one.
pub(crate) fn content_length(line: &[u8], earlier: Option<u64>) -> io::Result<u64> {
    let mut lengths = members(line).map(|digits| number(str::from_utf8(digits).ok()?, 10));
    let first = earlier.or_else(|| lengths.next()?);
    let agreed = first.filter(|_| lengths.all(|length| length == first));
    agreed.ok_or_else(|| io::Error::other("its Content-Length is not one number"))
}

/// A head that is being written. Every name and value has been checked by `http`, or is printable ASCII,
/// so none can end a line.
pub(crate) struct Lines(pub(crate) Vec<u8>);

impl Lines {
    pub(crate) fn add(&mut self, name: &str, value: impl AsRef<[u8]>) {
        self.0.extend_from_slice(name.as_bytes());
        self.0.extend_from_slice(b": ");
        self.0.extend_from_slice(value.as_ref());
        self.0.extend_from_slice(b"\r\n");
    }

    /// `None` announces chunks.
    pub(crate) fn add_length(&mut self, length: Option<u64>) {
        match length {
            Some(length) => self.add("content-length", itoa::Buffer::new().format(length)),
            None => self.add("transfer-encoding", "chunked"),
        }
    }

    pub(crate) fn add_websocket_upgrade(&mut self) {
        self.add("connection", "upgrade");
        self.add("upgrade", "websocket");
    }

    /// With the empty line that ends them.
    pub(crate) fn end(mut self) -> Vec<u8> {
        self.0.extend_from_slice(b"\r\n");
        self.0
    }
}

/// Empty `data` makes the last chunk.
pub(crate) fn add_chunk(bytes: &mut Vec<u8>, data: &[u8]) {
    let size = format!("{:x}\r\n", data.len());
    [size.as_bytes(), data, b"\r\n"].iter().for_each(|part| bytes.extend_from_slice(part));
}
