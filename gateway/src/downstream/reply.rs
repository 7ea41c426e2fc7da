//! Writing a reply to the caller.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::SystemTime;

use http::header::{CONNECTION, CONTENT_LENGTH, DATE};
use http::response::Parts;
use http::{HeaderMap, Response, StatusCode};
use http_body::Body;
use tokio::io::AsyncWriteExt;
use tokio::net::tcp::OwnedWriteHalf;

use super::request::Terms;
use crate::body::Reply;
use crate::headers::is_hop_by_hop;
use crate::http1::{BUFFER_BYTES, Lines, add_chunk, allows_body};

/// Room for most heads.
const HEAD_BYTES: usize = 512;

/// The API's own words for its status, among a reply's extensions. `httparse` has checked them.
#[derive(Clone)]
pub(crate) struct Reason(pub(crate) String);

/// A reply on its way out.
pub(super) struct Outgoing {
    unsent: Vec<u8>,
    /// `None` once it has ended or broken off. That frees the link to the API before the last write.
    body: Option<Reply>,
    has_broken: bool,
    is_chunked: bool,
    takes_trailers: bool,
    pub(super) keeps_alive: bool,
}

impl Outgoing {
    pub(super) fn new(response: Response<Reply>, terms: Terms) -> Self {
        let (parts, body) = response.into_parts();
        let body = Some(body).filter(|_| !terms.is_head && allows_body(parts.status));
        let length = body.as_ref().map(|body| body.size_hint().exact());
        let is_chunked = length == Some(None) && !terms.is_http_10;
        let mut keeps_alive = terms.keeps_alive && (length != Some(None) || is_chunked);

        let at_hand = length.flatten().filter(|length| *length <= BUFFER_BYTES as u64);
        let mut head = Lines(Vec::with_capacity(HEAD_BYTES + at_hand.unwrap_or(0) as usize));
        add_status(&mut head.0, &parts, terms);
        let mut has_date = false;
        for (name, value) in &parts.headers {
            has_date |= name == DATE;
            if name == CONNECTION {
                keeps_alive &= value != "close";
            } else if name != CONTENT_LENGTH || terms.is_head {
                head.add(name.as_str(), value);
            }
        }
        if !has_date {
            head.add("date", httpdate::fmt_http_date(SystemTime::now()));
        }
        if let Some(Some(length)) = length {
            head.add_length(length);
        } else if is_chunked {
            head.add("transfer-encoding", "chunked");
        }
        if parts.status == StatusCode::SWITCHING_PROTOCOLS {
            head.add("connection", "upgrade");
            head.add("upgrade", "websocket");
        } else if !keeps_alive {
            head.add("connection", "close");
        } else if terms.is_http_10 {
            head.add("connection", "keep-alive");
        }
        head.0.extend_from_slice(b"\r\n");
        let takes_trailers = terms.takes_trailers;
        Self { unsent: head.0, body, has_broken: false, is_chunked, takes_trailers, keeps_alive }
    }

    /// If the body breaks off, this fails only once all that came before has been written.
    pub(super) async fn send(&mut self, to: &mut OwnedWriteHalf) -> io::Result<()> {
        while self.body.is_some() || !self.unsent.is_empty() {
            poll_fn(|context| self.gather(context)).await;
            to.write_all(&std::mem::take(&mut self.unsent)).await?;
        }
        if self.has_broken { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
    }

    /// Takes what is at hand of the body, so that it leaves in one write.
    fn gather(&mut self, context: &mut Context<'_>) -> Poll<()> {
        while self.unsent.len() < BUFFER_BYTES
            && let Some(body) = &mut self.body
        {
            match Pin::new(&mut *body).poll_frame(context) {
                Poll::Pending if self.unsent.is_empty() => return Poll::Pending,
                Poll::Pending => break,
                Poll::Ready(Some(Err(_))) => (self.body, self.has_broken) = (None, true),
                Poll::Ready(None) => self.end(&HeaderMap::new()),
                Poll::Ready(Some(Ok(frame))) => match frame.into_data() {
                    Ok(data) if data.is_empty() => {}
                    Ok(data) if self.is_chunked => add_chunk(&mut self.unsent, &data),
                    Ok(data) => self.unsent.extend_from_slice(&data),
                    Err(frame) => self.end(&frame.into_trailers().unwrap_or_default()),
                },
            }
        }
        Poll::Ready(())
    }

    fn end(&mut self, trailers: &HeaderMap) {
        self.body = None;
        if !self.is_chunked {
            return;
        }
        let mut lines = Lines(b"0\r\n".into());
        for (name, value) in trailers.iter().filter(|_| self.takes_trailers) {
            if name != CONTENT_LENGTH && !is_hop_by_hop(name.as_str()) {
                lines.add(name.as_str(), value);
            }
        }
        self.unsent.extend(lines.0.iter().chain(b"\r\n"));
    }
}

fn add_status(head: &mut Vec<u8>, parts: &Parts, terms: Terms) {
    let own = parts.extensions.get::<Reason>().map(|reason| reason.0.as_str());
    head.extend_from_slice(if terms.is_http_10 { b"HTTP/1.0 " } else { b"HTTP/1.1 " });
    head.extend_from_slice(parts.status.as_str().as_bytes());
    head.push(b' ');
    head.extend_from_slice(own.or(parts.status.canonical_reason()).unwrap_or("").as_bytes());
    head.extend_from_slice(b"\r\n");
}
