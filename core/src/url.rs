//! The three URL fields. A full URL parser would more than double the wasm, so this admits a plain
//! subset that such parsers agree on.

use std::net::Ipv6Addr;

use crate::Invalid;
use crate::limit::digits;

const MAX_BYTES: usize = 2048;

pub(crate) fn check_http(text: &str) -> Result<(), Invalid> {
    Invalid::if_longer(text, MAX_BYTES)?;
    let rest = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://"));
    check_rest(rest.ok_or(Invalid::new("it must start with https:// or http://"))?)
}

pub(crate) fn check_https(text: &str) -> Result<(), Invalid> {
    Invalid::if_longer(text, MAX_BYTES)?;
    check_rest(text.strip_prefix("https://").ok_or(Invalid::new("it must start with https://"))?)
}

fn check_rest(rest: &str) -> Result<(), Invalid> {
    if rest.chars().any(|c| c == '\\' || c.is_whitespace() || c.is_control()) {
        return Err(Invalid::new(r"it must hold no white space, control character or \"));
    }
    let end = rest.bytes().position(|byte| matches!(byte, b'/' | b'?' | b'#'));
    let authority = &rest[..end.unwrap_or(rest.len())];
    let (host, port) = match authority.rsplit_once(':') {
        Some((host, port)) if !authority.ends_with(']') => (host, Some(port)),
        _ => (authority, None),
    };
    if is_host(host) && port.is_none_or(|port| digits::<u16>(port, 5).is_some()) {
        Ok(())
    } else {
        Err(Invalid::new("it must name an ASCII host and at most a port, with no user or password"))
    }
}

fn is_host(host: &str) -> bool {
    if let Some(address) = host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        return address.parse::<Ipv6Addr>().is_ok();
    }
    let is_label = |label: &[u8]| {
        !label.is_empty()
            && label.iter().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_'))
    };
    host.strip_suffix('.').unwrap_or(host).as_bytes().split(|byte| *byte == b'.').all(is_label)
}
