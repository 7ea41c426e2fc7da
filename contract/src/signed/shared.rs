//! The strings that clients share with their server.
//!
//! A client stores one byte for a string that equals its server's, and the server's record notes
//! which strings have been shared. Before a renewal changes one of those, or a burn removes them,
//! they are retained for good in a record of their own, under the server's id and edition. The
//! renewal then starts the next edition, and each client names the edition to which it refers.
//!
//! Counting the clients would let a retained record go in the end, but would cost every mint a
//! write. Servers are few and share nothing with their root, so a reference is never followed twice.

use rodit_core::{Field, TokenId, TokenMetadata};

use super::part::Part;
use super::{Header, METADATA_PARTS, metadata_of};
use crate::cache::Cache;
use crate::storage::Key;
use crate::token::Token;

/// The server under which a client is being minted or renewed.
pub(crate) struct Server {
    token: Token,
    metadata: TokenMetadata,
    shares_more: bool,
}

impl Server {
    pub(crate) fn new(token: Token, metadata: TokenMetadata) -> Self {
        Self { token, metadata, shares_more: false }
    }

    pub(super) fn edition(&self) -> u32 {
        self.token.edition
    }

    /// Whether the client may refer to this server for `text`. If so, the string is now shared.
    pub(super) fn share(&mut self, place: usize, field: Field, text: &str) -> bool {
        let shares = field.is_inheritable() && self.metadata.fields()[place].1 == text;
        if shares && !is_shared(&self.token, place) {
            self.token.shared_strings |= 1 << place;
            self.shares_more = true;
        }
        shares
    }

    /// Writes only for the first client that refers to a string.
    pub(crate) fn save(&self) {
        if self.shares_more {
            self.token.save();
        }
    }
}

fn is_shared(server: &Token, place: usize) -> bool {
    server.shared_strings & (1 << place) != 0
}

/// The shared strings of an edition that has ended: 15 texts, of which the unshared are empty.
pub(crate) struct Retained {
    key: Key,
    record: Vec<u8>,
}

impl Retained {
    /// What the clients of `token` still need once it is burned.
    pub(crate) fn for_burn(token: &Token) -> Option<Self> {
        (token.shared_strings != 0).then(|| Self::of(token, &metadata_of(token)))
    }

    /// What they still need once its strings change from `former` to `renewed`. If they need any,
    /// `token` starts its next edition.
    pub(crate) fn for_renewal(
        token: &mut Token,
        former: &TokenMetadata,
        renewed: &TokenMetadata,
    ) -> Option<Self> {
        let (before, after) = (former.fields(), renewed.fields());
        (0..METADATA_PARTS).find(|&at| is_shared(token, at) && before[at].1 != after[at].1)?;
        let retained = Self::of(token, former);
        token.shared_strings = 0;
        token.edition += 1;
        Some(retained)
    }

    fn of(server: &Token, metadata: &TokenMetadata) -> Self {
        let mut record = Vec::new();
        for (place, (_, text)) in metadata.fields().iter().enumerate() {
            let text = if is_shared(server, place) { text } else { "" };
            Part::Text(text.as_bytes()).write(&mut record);
        }
        Self { key: Key::retained(server.id(), server.edition), record }
    }

    pub(crate) fn storage_bytes(&self) -> u64 {
        self.key.bytes_for(self.record.len())
    }

    pub(crate) fn save(&self) {
        self.key.write_raw(&self.record);
    }
}

/// The strings of the servers' editions that one call has read.
#[derive(Default)]
pub(crate) struct ServerStrings {
    editions: Cache<(TokenId, u32), Vec<String>>,
    /// The size of the records that were read.
    pub(crate) loaded_bytes: usize,
}

impl ServerStrings {
    /// The 15 strings of that edition. Only those that were shared are sure to be filled in.
    pub(super) fn of(&mut self, server: TokenId, edition: u32) -> &[String] {
        self.editions.get((server, edition), || {
            // An edition that was not retained is the present one.
            let retained = Key::retained(server, edition).read_raw();
            let record = retained.unwrap_or_else(|| Key::signed(server).expect_raw());
            self.loaded_bytes += record.len();
            let mut rest = &record[..];
            Header::read(&mut rest);
            let text = |_| Part::read(&mut rest).as_text().unwrap_or_default().to_owned();
            (0..METADATA_PARTS).map(text).collect()
        })
    }
}
