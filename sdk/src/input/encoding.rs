//! From a file's bytes to its text.

use std::io::{self, Read};
use std::path::Path;

use rodit_core::{Code, Refusal};

/// The largest file that is read: 1 MiB. A token at every limit fits, even in UTF-16.
pub const MAX_BYTES: usize = 1 << 20;

/// Reads a file, stopping just past [`MAX_BYTES`] so that [`decode`] can refuse a larger one.
///
/// # Errors
/// If the file cannot be opened or read.
pub fn read_file(path: impl AsRef<Path>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(4096);
    std::fs::File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Decodes UTF-8, or UTF-16 in either byte order, with or without a byte-order mark.
///
/// # Errors
/// `TOO_LARGE` past [`MAX_BYTES`]. `INVALID_FIELD` for a legacy code page, since nothing in a file
/// says which one it is.
pub fn decode(bytes: &[u8]) -> Result<String, Refusal> {
    decode_within(bytes, MAX_BYTES)
}

pub(super) fn decode_within(bytes: &[u8], limit: usize) -> Result<String, Refusal> {
    if bytes.len() > limit {
        let cause = format!("the input is larger than {} MiB", limit >> 20);
        return Err(Refusal::new(Code::TooLarge, cause));
    }
    // Every format read here starts with ASCII, so a zero byte shows the order of unmarked UTF-16.
    let mut text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            Err("it looks like UTF-32".to_owned())
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes),
        _ => str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
            let line = bytes[..error.valid_up_to()].split(|byte| *byte == b'\n').count();
            format!("line {line} holds a byte that is not UTF-8")
        }),
    }
    .map_err(|cause| {
        Refusal::new(
            Code::InvalidField,
            format!("the input cannot be read: {cause}; save it as UTF-8"),
        )
    })?;
    let marks = text.len() - text.trim_start_matches('\u{feff}').len();
    text.drain(..marks);
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let broken = || "it is broken UTF-16".to_owned();
    let (pairs, []) = bytes.as_chunks() else { return Err(broken()) };
    // Sized in advance, since the text may be a secret that growing would leave behind.
    let mut text = String::with_capacity(pairs.len() * 3);
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(decoded.map_err(|_| broken())?);
    }
    Ok(text)
}
