//! Writing a reply to the caller.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::SystemTime;

use http::header::{CONNECTION, CONTENT_LENGTH, DATE, TRAILER};
use http::response::Parts;
use http::{HeaderMap, HeaderName, Response, StatusCode};
use http_body::Body;
use tokio::time::sleep;

use super::output::Output;
use super::request::Terms;
use crate::body::Reply;
use crate::headers::{may_trail, members};
use crate::http1::{BUFFER_BYTES, Lines, Reason, add_chunk, allows_body};
use crate::tunnel::LAST_WORDS;

/// Room for most heads.
const HEAD_BYTES: usize = 512;

/// How the caller finds a reply's end.
#[derive(Clone, Copy, PartialEq)]
enum Framing {
    NoBody,
    Length(u64),
    Chunks,
    UntilClose,
}

/// A reply on its way out.
pub(super) struct Outgoing {
    unsent: Vec<u8>,
    /// `None` once it has ended or broken off. That frees the link to the API before the last write.
    body: Option<Reply>,
    has_broken: bool,
    framing: Framing,
    /// Those that the head announces, if the caller takes any.
    trailers: Vec<HeaderName>,
    keeps_alive: bool,
}

impl Outgoing {
    pub(super) fn new(response: Response<Reply>, mut terms: Terms) -> Self {
        let (parts, body) = response.into_parts();
        let framing = match body.size_hint().exact() {
            _ if terms.is_head || !allows_body(parts.status) => Framing::NoBody,
            Some(length) => Framing::Length(length),
            None if terms.is_http_10 => Framing::UntilClose,
            None => Framing::Chunks,
        };
        let is_last = parts.headers.get(CONNECTION).is_some_and(|value| value == "close");
        terms.keeps_alive &= !is_last && framing != Framing::UntilClose;
        Self {
            unsent: head(&parts, framing, terms),
            body: (framing != Framing::NoBody).then_some(body),
            has_broken: false,
            framing,
            trailers: if terms.takes_trailers { announced(&parts.headers) } else { Vec::new() },
            keeps_alive: terms.keeps_alive,
        }
    }

    /// Returns whether another request may follow. If the body breaks off, the caller gets all that came
    /// before, and then the break.
    pub(super) async fn send(mut self, output: &mut Output) -> io::Result<bool> {
        output.must_reset = self.framing == Framing::UntilClose;
        while self.body.is_some() || !self.unsent.is_empty() {
            poll_fn(|context| self.gather(context)).await;
            output.write(&std::mem::take(&mut self.unsent)).await?;
        }
        if self.has_broken && output.must_reset {
            // The reset destroys what has not yet left.
            Box::pin(sleep(LAST_WORDS)).await;
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        output.must_reset = false;
        Ok(self.keeps_alive && !self.has_broken)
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
                    Ok(data) if self.framing == Framing::Chunks => {
                        add_chunk(&mut self.unsent, &data)
                    }
                    Ok(data) => self.unsent.extend_from_slice(&data),
                    Err(frame) => self.end(&frame.into_trailers().unwrap_or_default()),
                },
            }
        }
        Poll::Ready(())
    }

    fn end(&mut self, trailers: &HeaderMap) {
        self.body = None;
        if self.framing == Framing::Chunks {
            let mut lines = Lines(b"0\r\n".into());
            for (name, value) in trailers.iter().filter(|(name, _)| self.trailers.contains(name)) {
                lines.add(name.as_str(), value);
            }
            self.unsent.extend(lines.end());
        }
    }
}

fn head(parts: &Parts, framing: Framing, terms: Terms) -> Vec<u8> {
    let body_room = match framing {
        Framing::Length(length) => length.min(BUFFER_BYTES as u64) as usize,
        _ => 0,
    };
    let mut head = Lines(Vec::with_capacity(HEAD_BYTES + body_room));
    let version = if terms.is_http_10 { "HTTP/1.0" } else { "HTTP/1.1" };
    let own_reason = parts.extensions.get::<Reason>().map(|reason| reason.0.as_str());
    let reason = own_reason.or(parts.status.canonical_reason()).unwrap_or_default();
    for part in [version, " ", parts.status.as_str(), " ", reason, "\r\n"] {
        head.0.extend_from_slice(part.as_bytes());
    }
    for (name, value) in &parts.headers {
        if name != CONNECTION && (name != CONTENT_LENGTH || terms.is_head) {
            head.add(name.as_str(), value);
        }
    }
    if !parts.headers.contains_key(DATE) {
        head.add("date", httpdate::fmt_http_date(SystemTime::now()));
    }
    match framing {
        Framing::Length(length) => head.add_length(Some(length)),
        Framing::Chunks => head.add_length(None),
        Framing::NoBody | Framing::UntilClose => {}
    }
    if parts.status == StatusCode::SWITCHING_PROTOCOLS {
        head.add_websocket_upgrade();
    } else if !terms.keeps_alive {
        head.add("connection", "close");
    } else if terms.is_http_10 {
        head.add("connection", "keep-alive");
    }
    head.end()
}

fn announced(headers: &HeaderMap) -> Vec<HeaderName> {
    let names = headers.get_all(TRAILER).into_iter().flat_map(|line| members(line.as_bytes()));
    names.flat_map(HeaderName::from_bytes).filter(|name| may_trail(name.as_str())).collect()
}
