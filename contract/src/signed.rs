//! The part of a token that its issuer signed: the 15 strings and the 7 terms, byte for byte.

use rodit_core::{MintOrder, Terms, TokenId, TokenMetadata};

use crate::storage::{Key, unreadable};

/// Ends each string. UTF-8 never holds this byte, and it is 66 bytes a token less than borsh.
const END: u8 = 0xff;

/// The strings as they are stored, in the order of `TokenMetadata::fields` and `Terms::fields`.
pub(crate) struct Signed(Vec<u8>);

impl Signed {
    pub(crate) fn of(order: &MintOrder) -> Self {
        let mut bytes = Vec::with_capacity(1024);
        for (_, text) in order.metadata.fields().iter().chain(&order.terms.fields()) {
            bytes.extend_from_slice(text.as_bytes());
            bytes.push(END);
        }
        Self(bytes)
    }

    pub(crate) fn load(id: TokenId) -> Self {
        Self(Key::signed(id).read_raw().unwrap_or_else(|| unreadable()))
    }

    pub(crate) fn save(&self, id: TokenId) {
        Key::signed(id).write_raw(&self.0);
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Keeps a renewal from shrinking the record. Anybody may submit one, and the stake that it
    /// would free is the holder's, who gets it back with the rest by burning the token.
    pub(crate) fn no_shorter_than(mut self, former: &Self) -> Self {
        self.0.resize(self.len().max(former.len()), END);
        self
    }

    pub(crate) fn metadata(&self) -> TokenMetadata {
        metadata(&mut self.strings())
    }

    pub(crate) fn metadata_and_terms(&self) -> (TokenMetadata, Terms) {
        let mut next = self.strings();
        let metadata = metadata(&mut next);
        let terms = Terms {
            deadline: next(),
            fee: next(),
            fee_account: next(),
            issuer_key: next(),
            owner_id: next(),
            parent_id: next(),
            public_key: next(),
        };
        (metadata, terms)
    }

    fn strings(&self) -> impl FnMut() -> String {
        let mut parts = self.0.split(|byte| *byte == END);
        move || {
            let text = parts.next().and_then(|part| str::from_utf8(part).ok());
            text.unwrap_or_else(|| unreadable()).to_owned()
        }
    }
}

fn metadata(next: &mut impl FnMut() -> String) -> TokenMetadata {
    TokenMetadata {
        allowed_cidr: next(),
        allowed_iso3166list: next(),
        jwt_duration: next(),
        max_requests: next(),
        maxrq_window: next(),
        not_after: next(),
        not_before: next(),
        openapijson_url: next(),
        permissioned_routes: next(),
        serviceprovider_id: next(),
        serviceprovider_signature: next(),
        subjectuniqueidentifier_url: next(),
        userselected_dn: next(),
        webhook_cidr: next(),
        webhook_url: next(),
    }
}
