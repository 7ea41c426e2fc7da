//! Input as people write it: any common encoding, and the spellings that have only one reading.
//!
//! Requests, configuration and bare metadata are tidied into the stored form before anything is
//! signed. An order is only decoded, since its values are signed already.
//!
//! ```
//! use rodit_sdk::input::{Document, decode};
//!
//! // As Windows PowerShell writes a file: UTF-16 with a byte-order mark.
//! let text = "\u{feff}{\"max_requests\": 100}";
//! let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
//! assert_eq!(decode(&bytes)?, r#"{"max_requests": 100}"#);
//! assert!(Document::parse(&bytes)?.has("max_requests"));
//! # Ok::<(), rodit_sdk::Refusal>(())
//! ```
//!
//! # Files
//!
//! A file may be UTF-8 or UTF-16, with or without a byte-order mark, and with any line ending. A legacy
//! code page is refused, since a file does not say which one it is. So are a member that is given twice,
//! an unknown member, and a file past [`MAX_BYTES`] or [`MAX_DEPTH`].
//!
//! # Values
//!
//! Spaces around a name or a value are dropped, a number stands for its digits, and `null` is the same as
//! leaving the field out.
//!
//! | Field | Written | Stored |
//! |---|---|---|
//! | `not_after` | `never`, `unlimited` | `1970-01-01` |
//! | `max_requests`, `maxrq_window`, `jwt_duration` | `unlimited`, `never` | `0` |
//! | `maxrq_window`, `jwt_duration` | `1 day`, and the other forms of [`seconds`] | `86400` |
//! | `allowed_cidr`, `webhook_cidr` | `203.0.113.7, ::1` | `203.0.113.7/32,::1/128` |
//! | `allowed_iso3166list` | `gb, DEU`, or a JSON list | `{"allow":["GB","DE"]}` |
//! | `permissioned_routes` | `["/a", "/b"]` | Those paths with the parent's entity and grants, or for a root with `thing` and `+0` |
//! | | `["/a", {"/b": "+60"}]` | The same, but `/b` has a grant of its own |
//! | `public_key` | `none` | No key |
//! | A field that carries JSON | Nested JSON, or a JSON string with spaces | Compact JSON, in the order written |
//! | An amount | `0.5 NEAR`, `20 milliNEAR`, `1000 yoctoNEAR`, `free` | yoctoNEAR |
//!
//! A spelling with two readings is refused, and the message gives the accepted form. Examples are the date
//! `03/04/2027`, the numbers `1,000` and `1.5`, and an amount other than `0` that has no unit. In TOML, a
//! route's grant needs quotes, without which `+60` would lose its sign.

mod document;
mod duration;
mod encoding;
mod misplaced;
mod node;
#[cfg(feature = "openapi")]
mod openapi;
mod tidy;

pub use document::Document;
pub use duration::seconds;
pub use encoding::{MAX_BYTES, decode, read_file};
pub use node::MAX_DEPTH;
#[cfg(feature = "openapi")]
pub use openapi::{MAX_OPENAPI_BYTES, openapi_paths, openapi_routes};
pub use tidy::routes;

pub(crate) use document::{member_field, members, missing};
pub(crate) use node::Node;
pub(crate) use tidy::{tidy, tidy_routes};
