//! Where a field belongs, for somebody who gave it in the wrong place.

use rodit_core::Field;

use crate::{
    ClientBackend, ClientRequest, RenewalRequest, RootConfig, RootRequest, ServerBackend,
    ServerConfig, ServerRequest,
};

/// For each profile, the sets of fields that make up a token, and where each set is given.
const PLACES: [&[(&[Field], &str)]; 3] = [
    &[
        (RootRequest::FIELDS, "the root's request"),
        (RootConfig::FIELDS, "[root.config] of the provider's rodit.toml, or RootConfig"),
    ],
    &[
        (ServerRequest::FIELDS, "the server's request"),
        (ServerConfig::FIELDS, "[server.config] of the provider's rodit.toml, or ServerConfig"),
        (ServerBackend::FIELDS, "[server.backend] of the provider's rodit.toml, or ServerBackend"),
    ],
    &[
        (ClientRequest::FIELDS, "each client's request"),
        (ClientBackend::FIELDS, "[client.backend] of the provider's rodit.toml, or ClientBackend"),
    ],
];

/// The remedy for `field`, found in a document that may hold only the fields `allowed`.
pub(super) fn where_to_set(field: Field, allowed: &[Field]) -> String {
    let profile = PLACES.iter().find(|places| places.iter().any(|(fields, _)| *fields == allowed));
    let place =
        profile.and_then(|places| places.iter().find(|(fields, _)| fields.contains(&field)));
    match (place, field) {
        (Some((_, place)), _) => format!("set it in {place}"),
        (_, Field::Fee | Field::FeeAccount) => {
            "the provider's [fees] or plans decide it".to_owned()
        }
        (_, Field::Deadline) => "the provider's order_valid_for decides it".to_owned(),
        _ if allowed == RenewalRequest::FIELDS => {
            "remove it: a renewal cannot change it".to_owned()
        }
        (_, Field::NotBefore) => "remove it: a token has its parent's".to_owned(),
        _ => "remove it: it is filled in when the order is made".to_owned(),
    }
}
