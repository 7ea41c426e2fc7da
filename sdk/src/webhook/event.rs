//! An event, and its form on the wire: Standard Webhooks with its two Ed25519 signatures.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rodit_core::{Crypto, Date, Signature, TokenId};
use serde::Serialize;
use ulid::Ulid;

use super::DeliveryError;
use crate::crypto::Dalek;
use crate::unix_now;

pub(super) const ID: &str = "webhook-id";
pub(super) const TIMESTAMP: &str = "webhook-timestamp";
pub(super) const SIGNATURE: &str = "webhook-signature";
const SCHEME: &str = "v1a,";

/// The largest body that is sent or verified: 256 KiB.
pub const MAX_BODY_BYTES: usize = 256 * 1024;

/// Something that happened. Delivering the same `Event` again keeps its id, so that the receiver
/// can tell a retry from a new event.
#[derive(Clone, Debug)]
pub struct Event {
    serial: Ulid,
    pub(super) body: Vec<u8>,
}

#[derive(Serialize)]
struct Payload<'a, D> {
    r#type: &'a str,
    timestamp: String,
    data: &'a D,
}

impl Event {
    /// The type of the one event that a [`Receiver`](super::Receiver) accepts for a revoked client.
    pub const TOKEN_REVOKED: &str = "token.revoked";

    /// An event of a type such as `invoice.paid`, happening now.
    ///
    /// # Errors
    ///
    /// [`DeliveryError::BadEvent`] if the data cannot be written as JSON, or is too large.
    pub fn new(event_type: &str, data: &impl Serialize) -> Result<Self, DeliveryError> {
        let now = unix_now();
        let (hour, minute, second) = (now / 3600 % 24, now / 60 % 60, now % 60);
        let timestamp = format!("{}T{hour:02}:{minute:02}:{second:02}Z", Date::from_unix(now));
        let body = serde_json::to_vec(&Payload { r#type: event_type, timestamp, data })
            .map_err(|error| DeliveryError::BadEvent(error.to_string()))?;
        if body.len() > MAX_BODY_BYTES {
            return Err(DeliveryError::BadEvent("it is larger than 256 KiB".to_owned()));
        }
        Ok(Self { serial: Ulid::generate(), body })
    }

    /// Derives its id from `key`, a name for the occasion. The id then survives a restart of the sender.
    #[must_use]
    pub fn with_key(self, key: &str) -> Self {
        Self { serial: Ulid::from_bytes(Dalek::sha256(key.as_bytes()).as_chunks().0[0]), ..self }
    }

    pub(super) fn id_for(&self, client: TokenId) -> String {
        format!("{}{}", id_prefix(client), self.serial)
    }
}

/// One key signs for all of a server's clients, so the signed id names the recipient: otherwise one
/// client could pass its events on to another. The prefix also keeps these messages apart from
/// orders and logins.
pub(super) fn id_prefix(client: TokenId) -> String {
    format!("msg_{client}_")
}

pub(super) fn tells_of_revocation(body: &[u8]) -> bool {
    let is_revocation = |event: serde_json::Value| event["type"] == Event::TOKEN_REVOKED;
    body.len() <= MAX_BODY_BYTES && serde_json::from_slice(body).is_ok_and(is_revocation)
}

pub(super) fn signed_content(id: &str, timestamp: &str, body: &[u8]) -> Vec<u8> {
    [id.as_bytes(), timestamp.as_bytes(), body].join(&b'.')
}

/// What `v2a` signs. Its endpoint id is the token's, so a stock library binds the event to its client.
pub(super) fn digest_for(client: TokenId, content: &[u8]) -> [u8; 32] {
    Dalek::sha256(&[client.to_string().as_bytes(), content].join(&b'.'))
}

/// The header with the signatures over the content and over its digest.
pub(super) fn write_signatures(signatures: [Signature; 2]) -> String {
    let [first, second] = signatures.map(|signature| STANDARD.encode(signature.as_bytes()));
    format!("{SCHEME}{first} v2a,{second}")
}

/// The Ed25519 signatures in a header. Other schemes are passed over.
pub(super) fn read_signatures(header: &str) -> impl Iterator<Item = Signature> {
    header.split(' ').filter_map(|item| {
        let bytes = STANDARD.decode(item.strip_prefix(SCHEME)?).ok()?;
        bytes.try_into().ok().map(Signature::from_bytes)
    })
}
