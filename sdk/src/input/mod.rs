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
