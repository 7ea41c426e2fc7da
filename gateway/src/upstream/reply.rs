//! Reading the API's reply, by RFC 9112. `httparse` reads its headers, and like nginx passes over a
//! line that is none.

use std::io;
use std::mem::MaybeUninit;

use http::header::{CONNECTION, CONTENT_LENGTH, TRANSFER_ENCODING};
use http::response::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, Response, StatusCode};
use httparse::{Header, ParserConfig, Status};
use hyper::body::{Buf, Bytes, Frame};
use hyper::ext::ReasonPhrase;

use crate::headers::{is_hop_by_hop, members};

const MOST_HEADERS: usize = 256;
/// Those that the gateway adds.
const SPARE_HEADERS: usize = 4;

pub(crate) struct Head {
    /// With no header that describes the connection.
    pub(crate) parts: Parts,
    pub(crate) rest: Rest,
    /// Whether the API will take another request on this link.
    pub(crate) keeps_alive: bool,
}

/// What is still to come of a reply's body.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rest {
    Bytes(u64),
    UntilClose,
    ChunkSize,
    /// So many bytes of a chunk, and then its line's end.
    Chunk(u64),
    Trailers,
}

impl Head {
    /// Takes the head off `unread`, once all of it is there. Interim replies, such as 103, are skipped.
    pub(super) fn take(unread: &mut Bytes, is_to_head: bool) -> io::Result<Option<Self>> {
        loop {
            let mut lines = [const { MaybeUninit::uninit() }; MOST_HEADERS];
            let mut reply = httparse::Response::new(&mut []);
            let parsed = ParserConfig::default()
                .allow_multiple_spaces_in_response_status_delimiters(true)
                .allow_spaces_after_header_name_in_responses(true)
                .ignore_invalid_headers_in_responses(true)
                .parse_response_with_uninit_headers(&mut reply, unread, &mut lines);
            let Status::Complete(length) = parsed.map_err(|error| not_http(unread, error))? else {
                return Ok(None);
            };
            let head = Self::of(&reply, unread, is_to_head)?;
            unread.advance(length);
            if !head.parts.status.is_informational()
                || head.parts.status == StatusCode::SWITCHING_PROTOCOLS
            {
                return Ok(Some(head));
            }
        }
    }

    fn of(reply: &httparse::Response<'_, '_>, text: &Bytes, is_to_head: bool) -> io::Result<Self> {
        let (mut parts, ()) = Response::new(()).into_parts();
        parts.status =
            StatusCode::from_u16(reply.code.unwrap_or_default()).map_err(io::Error::other)?;
        if let Some(reason) =
            reply.reason.filter(|it| !it.is_empty() && Some(*it) != parts.status.canonical_reason())
        {
            parts
                .extensions
                .insert(ReasonPhrase::try_from(reason.as_bytes()).map_err(io::Error::other)?);
        }
        let has_body = !is_to_head && !matches!(parts.status.as_u16(), ..200 | 204 | 304);
        let (mut length, mut is_chunked, mut keeps_alive) = (None, false, reply.version == Some(1));
        let mut named_in_connection = Vec::new();
        parts.headers = HeaderMap::with_capacity(reply.headers.len() + SPARE_HEADERS);
        for line in &*reply.headers {
            let name = name_of(line)?;
            if name == CONNECTION {
                for option in
                    members(line.value).filter(|it| !it.eq_ignore_ascii_case(b"keep-alive"))
                {
                    keeps_alive &= !option.eq_ignore_ascii_case(b"close");
                    named_in_connection.extend(HeaderName::from_bytes(option));
                }
            } else if name == TRANSFER_ENCODING {
                is_chunked = is_chunked || is_only_chunked(line.value)?;
            } else if name == CONTENT_LENGTH {
                length = Some(content_length(line.value, length)?);
            } else if !is_hop_by_hop(name.as_str()) {
                parts.headers.append(name, value_of(line, text)?);
            }
        }
        for name in named_in_connection {
            parts.headers.remove(name);
        }
        let rest = match length {
            _ if !has_body => {
                // It is that of the body which a GET would have had.
                parts
                    .headers
                    .extend(length.map(|length| (CONTENT_LENGTH, HeaderValue::from(length))));
                Rest::Bytes(0)
            }
            _ if is_chunked => Rest::ChunkSize,
            Some(length) => Rest::Bytes(length),
            None => Rest::UntilClose,
        };
        Ok(Self { parts, rest, keeps_alive: keeps_alive && rest != Rest::UntilClose })
    }
}

impl Rest {
    pub(crate) const NOTHING: Self = Self::Bytes(0);

    /// Takes the next part of the body off `unread`, if one is there.
    pub(crate) fn take(&mut self, unread: &mut Bytes) -> io::Result<Option<Frame<Bytes>>> {
        while !unread.is_empty() {
            match self {
                Self::Bytes(0) => break,
                Self::UntilClose => return Ok(Some(Frame::data(std::mem::take(unread)))),
                Self::Bytes(left) | Self::Chunk(left @ 1..) => {
                    let count = unread.len().min((*left).try_into().unwrap_or(usize::MAX));
                    *left -= count as u64;
                    return Ok(Some(Frame::data(unread.split_to(count))));
                }
                Self::Chunk(_) => match unread[..] {
                    [b'\r'] => break,
                    [b'\r', b'\n', ..] => self.skip(unread, 2, Self::ChunkSize),
                    [b'\n', ..] => self.skip(unread, 1, Self::ChunkSize),
                    _ => return Err(io::Error::other("a chunk is longer than its size")),
                },
                Self::ChunkSize => {
                    let Some(end) = unread.iter().position(|byte| *byte == b'\n') else { break };
                    let next = match chunk_size(&unread[..end])? {
                        0 => Self::Trailers,
                        size => Self::Chunk(size),
                    };
                    self.skip(unread, end + 1, next);
                }
                Self::Trailers => return self.take_trailers(unread),
            }
        }
        Ok(None)
    }

    fn skip(&mut self, unread: &mut Bytes, length: usize, next: Self) {
        unread.advance(length);
        *self = next;
    }

    fn take_trailers(&mut self, unread: &mut Bytes) -> io::Result<Option<Frame<Bytes>>> {
        let mut space = [httparse::EMPTY_HEADER; MOST_HEADERS / 8];
        let Status::Complete((length, lines)) =
            httparse::parse_headers(unread, &mut space).map_err(io::Error::other)?
        else {
            return Ok(None);
        };
        let trailers = lines.iter().map(|line| Ok((name_of(line)?, value_of(line, unread)?)));
        let trailers: HeaderMap = trailers.collect::<io::Result<_>>()?;
        self.skip(unread, length, Self::NOTHING);
        Ok((!trailers.is_empty()).then(|| Frame::trailers(trailers)))
    }
}

/// httparse would take an empty line for the last chunk.
fn chunk_size(line: &[u8]) -> io::Result<u64> {
    let digits = line.split(|byte| *byte == b';').next().unwrap_or_default().trim_ascii_end();
    let digits = str::from_utf8(digits).ok().filter(|text| !text.starts_with('+'));
    let size = digits.and_then(|text| u64::from_str_radix(text, 16).ok());
    size.ok_or_else(|| io::Error::other("a chunk has no valid size"))
}

fn name_of(line: &Header<'_>) -> io::Result<HeaderName> {
    HeaderName::from_bytes(line.name.as_bytes()).map_err(io::Error::other)
}

fn value_of(line: &Header<'_>, text: &Bytes) -> io::Result<HeaderValue> {
    HeaderValue::from_maybe_shared(text.slice_ref(line.value)).map_err(io::Error::other)
}

/// Any other coding would reach the caller with nothing to name it.
fn is_only_chunked(codings: &[u8]) -> io::Result<bool> {
    match codings.to_ascii_lowercase().as_slice() {
        b"chunked" => Ok(true),
        b"identity" => Ok(false),
        _ => Err(io::Error::other("its Transfer-Encoding is not chunked")),
    }
}

/// It may be repeated, but must agree with any `earlier` one.
fn content_length(line: &[u8], earlier: Option<u64>) -> io::Result<u64> {
    let mut lengths = members(line).map(|digits| {
        str::from_utf8(digits).ok().filter(|text| !text.starts_with('+'))?.parse::<u64>().ok()
    });
    let first = earlier.or_else(|| lengths.next()?);
    let agreed = first.filter(|_| lengths.all(|length| length == first));
    agreed.ok_or_else(|| io::Error::other("its Content-Length is not one number"))
}

fn not_http(unread: &[u8], error: httparse::Error) -> io::Error {
    match unread {
        // The start of a SETTINGS frame.
        [0, 0, _, 4, ..] => io::Error::other("it speaks HTTP/2, and the gateway needs HTTP/1.1"),
        _ => io::Error::other(error),
    }
}
