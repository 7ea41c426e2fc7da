//! Reading the head of the API's reply. Like nginx, it passes over a line that is no header.

use std::io;
use std::mem::MaybeUninit;

use axum::body::Bytes;
use http::header::{CONNECTION, CONTENT_LENGTH, TRANSFER_ENCODING};
use http::response::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, Response, StatusCode};
use httparse::{ParserConfig, Status};

use crate::headers::{is_hop_by_hop, members};
use crate::http1::{MOST_HEADERS, Reason, Rest, allows_body, content_length, name_of, value_of};

/// Those that the gateway adds.
const SPARE_HEADERS: usize = 4;

pub(crate) struct Head {
    /// With no header that describes the connection.
    pub(crate) parts: Parts,
    pub(crate) rest: Rest,
    /// Whether the API will take another request on this link.
    pub(crate) keeps_alive: bool,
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
            _ = unread.split_to(length);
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
            parts.extensions.insert(Reason(reason.to_owned()));
        }
        let has_body = !is_to_head && allows_body(parts.status);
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

/// Any other coding would reach the caller with nothing to name it.
fn is_only_chunked(codings: &[u8]) -> io::Result<bool> {
    match codings.to_ascii_lowercase().as_slice() {
        b"chunked" => Ok(true),
        b"identity" => Ok(false),
        _ => Err(io::Error::other("its Transfer-Encoding is not chunked")),
    }
}

fn not_http(unread: &[u8], error: httparse::Error) -> io::Error {
    match unread {
        // The start of a SETTINGS frame.
        [0, 0, _, 4, ..] => io::Error::other("it speaks HTTP/2, and the gateway needs HTTP/1.1"),
        _ => io::Error::other(error),
    }
}
