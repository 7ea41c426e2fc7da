//! A client's 15 strings, in as little memory as a cache of many clients needs.

use std::sync::Arc;

use rodit_core::{Field, TokenMetadata};

pub(super) struct CompactMetadata {
    /// Each string, or `None` where it is the server's. In Borsh, since fifteen `String`s would
    /// double the size.
    own: Box<[u8]>,
    /// Its subject, unless that is the server's. It is apart because requests read it.
    subject: Option<Box<str>>,
    server: Arc<TokenMetadata>,
}

impl CompactMetadata {
    pub(super) fn new(metadata: &TokenMetadata, server: Arc<TokenMetadata>) -> Self {
        let pairs = metadata.fields().into_iter().zip(server.fields());
        let (mut own, mut subject) = (Vec::new(), None);
        for ((field, text), (_, servers)) in pairs {
            let mut text = Some(text).filter(|text| *text != servers);
            if field == Field::SubjectuniqueidentifierUrl {
                subject = text.take().map(Box::from);
            }
            own.push(text);
        }
        let own = borsh::to_vec(&own).expect("strings always serialise")[..].into();
        Self { own, subject, server }
    }

    pub(super) fn subject(&self) -> Option<&str> {
        self.subject.as_deref()
    }

    pub(super) fn expand(&self) -> TokenMetadata {
        let own: Vec<Option<String>> = borsh::from_slice(&self.own).expect("`new` wrote it");
        let mut metadata = TokenMetadata::clone(&self.server);
        for ((_, text), own) in metadata.fields_mut().into_iter().zip(own) {
            if let Some(own) = own {
                *text = own;
            }
        }
        if let Some(subject) = self.subject() {
            subject.clone_into(&mut metadata.subjectuniqueidentifier_url);
        }
        metadata
    }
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
            subjectuniqueidentifier_url: routes.to_owned(),
            ..TokenMetadata::default()
        };
        let server = Arc::new(metadata("all", "url"));
        for client in [metadata("all", "url"), metadata("some", "")] {
            assert_eq!(CompactMetadata::new(&client, server.clone()).expand(), client);
        }
    }
}
