//! Verifying events on receipt.

use std::collections::HashMap;
use std::net::IpAddr;

use http::HeaderMap;
use parking_lot::Mutex;
use rodit_core::{Crypto, Expiry, Networks, Status, TokenChain};

use super::event::{self, MAX_BODY_BYTES};
use crate::crypto::Dalek;

const TOLERANCE_SECONDS: u64 = 300;
const MAX_SIGNATURES: usize = 4;
const MAX_REMEMBERED: usize = 100_000;

/// Why an event was not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ReceiveError {
    /// The chain is not that of an active client whose server has a key.
    #[error("the token is not an active client of a server with a key")]
    Inactive,
    /// The sender is outside the token's `webhook_cidr`.
    #[error("the sender {0} is outside webhook_cidr")]
    WrongSender(IpAddr),
    /// The body is past [`MAX_BODY_BYTES`].
    #[error("the body is larger than 256 KiB")]
    TooLarge,
    /// This header is missing or malformed.
    #[error("the header {0} is missing or malformed")]
    BadHeader(&'static str),
    /// The event is for another token.
    #[error("webhook-id does not name this token")]
    WrongRecipient,
    /// The attempt is too old, or from the future.
    #[error("webhook-timestamp is more than 300 s from now")]
    Stale,
    /// The server's key did not sign it.
    #[error("webhook-signature is not the server's over this event")]
    BadSignature,
    /// It was accepted before. Answer with a success, so that the sender stops.
    #[error("the event was accepted before")]
    Replayed,
    /// Too many events are remembered to take another. Answer so that the sender retries.
    #[error("more than 100000 events arrived within their tolerance")]
    Overloaded,
}

/// Verifies events, and remembers each id for as long as a copy of it could pass as fresh.
#[derive(Debug, Default)]
pub struct Receiver {
    seen: Mutex<Seen>,
}

#[derive(Debug, Default)]
struct Seen {
    fresh_until: HashMap<String, u64>,
    swept_at: u64,
}

impl Receiver {
    /// A receiver that has seen nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Checks a request that came from `sender` at the Unix time `now`, and returns its
    /// `webhook-id`. `chain` is the client's own, as last read: the key comes from there and never
    /// from the message.
    ///
    /// # Errors
    ///
    /// A [`ReceiveError`] that names the check which failed. Do not act on such a request.
    pub fn verify<'a>(
        &self,
        chain: &TokenChain,
        sender: IpAddr,
        headers: &'a HeaderMap,
        body: &[u8],
        now: u64,
    ) -> Result<&'a str, ReceiveError> {
        let [client, server, root] = &chain.tokens[..] else { return Err(ReceiveError::Inactive) };
        // A server that is still trusted may tell its client of the client's own revocation.
        let is_last_word =
            client.revoked && !server.revoked && !root.revoked && event::tells_of_revocation(body);
        if chain.status != Status::Active && !is_last_word {
            return Err(ReceiveError::Inactive);
        }
        // The chain may have been read before the token's last day ended.
        let is_current =
            client.metadata.not_after.parse().is_ok_and(|end: Expiry| !end.has_passed(now));
        let key = server.public_key.filter(|_| is_current).ok_or(ReceiveError::Inactive)?;
        if !client.metadata.webhook_cidr.parse().is_ok_and(|set: Networks| set.contains(sender)) {
            return Err(ReceiveError::WrongSender(sender));
        }
        if body.len() > MAX_BODY_BYTES {
            return Err(ReceiveError::TooLarge);
        }
        let (id, timestamp) = (header(headers, event::ID)?, header(headers, event::TIMESTAMP)?);
        // A full stop in the id would let the signed content be split in another way.
        if !id.starts_with(&event::id_prefix(client.token_id)) || id.contains('.') {
            return Err(ReceiveError::WrongRecipient);
        }
        let sent: u64 = timestamp.parse().map_err(|_| ReceiveError::BadHeader(event::TIMESTAMP))?;
        if sent.abs_diff(now) > TOLERANCE_SECONDS {
            return Err(ReceiveError::Stale);
        }
        let content = event::signed_content(id, timestamp, body);
        let mut signatures =
            event::read_signatures(header(headers, event::SIGNATURE)?).take(MAX_SIGNATURES);
        if !signatures.any(|signature| Dalek::verify(&key, &content, &signature)) {
            return Err(ReceiveError::BadSignature);
        }
        self.seen.lock().remember(id, sent.saturating_add(TOLERANCE_SECONDS), now).map(|()| id)
    }

    /// Forgets an event that could not be handled, so that the sender's retry is accepted.
    pub fn forget(&self, id: &str) {
        self.seen.lock().fresh_until.remove(id);
    }
}

impl Seen {
    fn remember(&mut self, id: &str, until: u64, now: u64) -> Result<(), ReceiveError> {
        if now > self.swept_at {
            self.fresh_until.retain(|_, until| *until >= now);
            self.swept_at = now;
        }
        if let Some(known) = self.fresh_until.get_mut(id) {
            // A retry has a later timestamp, and must not become acceptable when the first lapses.
            *known = until.max(*known);
            return Err(ReceiveError::Replayed);
        }
        if self.fresh_until.len() == MAX_REMEMBERED {
            return Err(ReceiveError::Overloaded);
        }
        self.fresh_until.insert(id.to_owned(), until);
        Ok(())
    }
}

fn header<'a>(headers: &'a HeaderMap, name: &'static str) -> Result<&'a str, ReceiveError> {
    headers.get(name).and_then(|value| value.to_str().ok()).ok_or(ReceiveError::BadHeader(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_retry_keeps_its_id_remembered_past_the_first_copys_time() {
        let mut seen = Seen::default();
        assert_eq!(seen.remember("a", 300, 0), Ok(()));
        assert_eq!(seen.remember("a", 500, 200), Err(ReceiveError::Replayed));
        assert_eq!(seen.remember("a", 500, 500), Err(ReceiveError::Replayed));
        assert_eq!(seen.remember("a", 900, 600), Ok(()));
    }

    #[test]
    fn a_full_memory_refuses_until_ids_lapse() {
        let mut seen = Seen::default();
        assert!((0..MAX_REMEMBERED).all(|n| seen.remember(&n.to_string(), 300, 1).is_ok()));
        assert_eq!(seen.remember("late", 600, 300), Err(ReceiveError::Overloaded));
        assert_eq!(seen.remember("late", 600, 301), Ok(()));
    }
}
