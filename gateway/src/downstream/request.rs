//! Reading the head of a caller's request. Where its end could be in doubt, it is refused.

use std::io;
use std::mem::MaybeUninit;

use axum::body::Bytes;
use http::header::{CONNECTION, CONTENT_LENGTH, EXPECT, HOST, TE, TRANSFER_ENCODING};
use http::request::Parts;
use http::uri::InvalidUri;
use http::{HeaderMap, Method, Request, Uri, Version};
use httparse::{ParserConfig, Status};
use rodit_sdk::web::{MAX_HEAD_BYTES, Problem, ProblemCode};

use crate::headers::members;
use crate::http1::{MOST_HEADERS, Rest, content_length, name_of, value_of};

const HEAD_TOO_LARGE: ProblemCode = ProblemCode::new(431, "HEAD_TOO_LARGE");

pub(super) struct Head {
    pub(super) parts: Parts,
    pub(super) terms: Terms,
    pub(super) rest: Rest,
    /// Whether the caller waits to be asked for its body.
    pub(super) expects_continue: bool,
}

/// How a request wants its reply.
#[derive(Clone, Copy, Default)]
pub(super) struct Terms {
    pub(super) is_head: bool,
    pub(super) is_http_10: bool,
    pub(super) keeps_alive: bool,
    pub(super) takes_trailers: bool,
}

/// Why there is no next request.
pub(super) enum Fault {
    Gone,
    Http2,
    Refused(Problem),
}

impl Head {
    /// Takes the head off `unread`, once all of it is there.
    pub(super) fn take(unread: &mut Bytes) -> Result<Option<Self>, Fault> {
        let mut lines = [const { MaybeUninit::uninit() }; MOST_HEADERS];
        let mut request = httparse::Request::new(&mut []);
        let parser = ParserConfig::default();
        match parser.parse_request_with_uninit_headers(&mut request, unread, &mut lines) {
            Ok(Status::Complete(length)) => {
                let head = Self::of(&request, unread).map_err(malformed)?;
                _ = unread.split_to(length);
                Ok(Some(head))
            }
            Ok(Status::Partial) if unread.len() < MAX_HEAD_BYTES => Ok(None),
            Ok(Status::Partial) | Err(httparse::Error::TooManyHeaders) => {
                Err(Fault::Refused(HEAD_TOO_LARGE.because(format!(
                    "the URL and the headers must fit in {MAX_HEAD_BYTES} bytes and {MOST_HEADERS} headers"
                ))))
            }
            Err(_) if unread.starts_with(b"PRI * HTTP/2") => Err(Fault::Http2),
            Err(error) => Err(malformed(io::Error::other(error))),
        }
    }

    fn of(request: &httparse::Request<'_, '_>, text: &Bytes) -> io::Result<Self> {
        let (mut parts, ()) = Request::new(()).into_parts();
        let [method, target] = [request.method, request.path].map(|it| it.unwrap_or("").as_bytes());
        parts.method = Method::from_bytes(method).map_err(io::Error::other)?;
        parts.uri = parse_target(text.slice_ref(target)).map_err(io::Error::other)?;
        let is_http_10 = request.version == Some(0);
        parts.version = if is_http_10 { Version::HTTP_10 } else { Version::HTTP_11 };
        parts.headers = HeaderMap::with_capacity(request.headers.len());

        let (mut length, mut is_chunked, mut expects_continue) = (None, false, false);
        let (mut asks_to_close, mut asks_to_stay, mut takes_trailers) = (false, false, false);
        for line in &*request.headers {
            let lists = |word: &[u8]| members(line.value).any(|it| it.eq_ignore_ascii_case(word));
            let name = name_of(line)?;
            if name == CONTENT_LENGTH {
                if line.value.contains(&b',') {
                    return Err(io::Error::other("its Content-Length is a list"));
                }
                length = Some(content_length(line.value, length)?);
            } else if name == TRANSFER_ENCODING {
                if is_http_10 || is_chunked || !line.value.eq_ignore_ascii_case(b"chunked") {
                    return Err(io::Error::other(
                        "a Transfer-Encoding must be chunked alone, and needs HTTP/1.1",
                    ));
                }
                is_chunked = true;
            } else if name == HOST && parts.headers.contains_key(HOST) {
                return Err(io::Error::other("it has two Host headers"));
            } else if name == CONNECTION {
                asks_to_close |= lists(b"close");
                asks_to_stay |= lists(b"keep-alive");
            } else if name == EXPECT {
                expects_continue |= lists(b"100-continue");
            } else if name == TE {
                takes_trailers |= lists(b"trailers");
            }
            parts.headers.append(name, value_of(line, text)?);
        }
        // The chunks count, but a proxy in front may have gone by the length (RFC 9112, 6.1).
        if is_chunked && parts.headers.remove(CONTENT_LENGTH).is_some() {
            asks_to_close = true;
        }
        let rest = if is_chunked { Rest::ChunkSize } else { Rest::Bytes(length.unwrap_or(0)) };
        Ok(Self {
            terms: Terms {
                is_head: parts.method == Method::HEAD,
                is_http_10,
                keeps_alive: !asks_to_close && (asks_to_stay || !is_http_10),
                takes_trailers,
            },
            expects_continue: expects_continue && !is_http_10 && rest != Rest::NOTHING,
            parts,
            rest,
        })
    }
}

/// People type such queries as `?q={"a":1}`, and nginx passes them on. What a `Uri` cannot hold of them
/// is escaped, which means the same to the API.
pub(crate) fn parse_target(text: Bytes) -> Result<Uri, InvalidUri> {
    Uri::from_maybe_shared(text.clone()).or_else(|_| {
        let escape = |byte: &u8| match byte {
            b'"' | b'<' | b'>' | b'`' => format!("%{byte:02X}").into_bytes(),
            _ => vec![*byte],
        };
        Uri::try_from(text.iter().flat_map(escape).collect::<Vec<_>>())
    })
}

/// No error here repeats the caller's text, which may hold a secret.
fn malformed(error: io::Error) -> Fault {
    let cause = format!("the request is not valid HTTP/1.1: {error}");
    Fault::Refused(ProblemCode::BAD_REQUEST.because(cause))
}
