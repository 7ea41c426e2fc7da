//! A client's 15 strings, in as little memory as a cache of many clients needs.

use std::sync::Arc;

use rodit_core::TokenMetadata;

const SHAREABLE: usize = 5;

pub(super) struct CompactMetadata {
    /// In Borsh, since fifteen `String`s would double the size. Shared strings are left empty.
    own: Box<[u8]>,
    server: Arc<TokenMetadata>,
    /// Which of the [`shareable`] strings are the same as the server's.
    is_shared: [bool; SHAREABLE],
}

impl CompactMetadata {
    pub(super) fn new(metadata: &TokenMetadata, server: Arc<TokenMetadata>) -> Self {
        let (mut own, mut inherited) = (metadata.clone(), TokenMetadata::clone(&server));
        let mut is_shared = [false; SHAREABLE];
        let pairs = shareable(&mut own).into_iter().zip(shareable(&mut inherited));
        for ((own, inherited), is_shared) in pairs.zip(&mut is_shared) {
            *is_shared = own == inherited;
            if *is_shared {
                own.clear();
            }
        }
        let own = borsh::to_vec(&own).expect("strings always serialise")[..].into();
        Self { own, server, is_shared }
    }

    pub(super) fn expand(&self) -> TokenMetadata {
        let mut own = borsh::from_slice(&self.own).expect("it was written from the same type");
        let mut inherited = TokenMetadata::clone(&self.server);
        let pairs = shareable(&mut own).into_iter().zip(shareable(&mut inherited));
        for ((own, inherited), is_shared) in pairs.zip(self.is_shared) {
            if is_shared {
                std::mem::swap(own, inherited);
            }
        }
        own
    }
}

/// The long strings that a client usually has from its server.
fn shareable(metadata: &mut TokenMetadata) -> [&mut String; SHAREABLE] {
    [
        &mut metadata.allowed_iso3166list,
        &mut metadata.openapijson_url,
        &mut metadata.permissioned_routes,
        &mut metadata.serviceprovider_id,
        &mut metadata.subjectuniqueidentifier_url,
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_string_comes_back_whether_shared_own_or_empty() {
        let metadata = |routes: &str, url: &str| TokenMetadata {
            serviceprovider_id: "provider".to_owned(),
            permissioned_routes: routes.to_owned(),
            openapijson_url: url.to_owned(),
            ..TokenMetadata::default()
        };
        let server = Arc::new(metadata("all", "url"));
        for client in [metadata("all", "url"), metadata("some", "")] {
            assert_eq!(CompactMetadata::new(&client, server.clone()).expand(), client);
        }
    }
}
