//! Tokens for the tests to start from.

use ed25519_dalek::{SigningKey, Verifier, VerifyingKey};
use rodit_core::{
    Code, Crypto, Field, MintOrder, Policy, PublicKey, Refusals, Signature, Terms, TokenMetadata,
};
use sha2::{Digest, Sha256};

pub(crate) const ROOT: &str = "01K3XWVNWB0000000000000001";
pub(crate) const SERVER: &str = "01K3XWVNWB0000000000000002";
pub(crate) const CLIENT: &str = "01K3XWVNWB0000000000000003";

pub(crate) struct Dalek;

impl Crypto for Dalek {
    fn sha256(bytes: &[u8]) -> [u8; 32] {
        Sha256::digest(bytes).into()
    }

    fn verify(key: &PublicKey, message: &[u8], signature: &Signature) -> bool {
        let key = VerifyingKey::from_bytes(key.as_bytes()).unwrap();
        key.verify(message, &signature.as_bytes().into()).is_ok()
    }
}

pub(crate) fn key(seed: u8) -> PublicKey {
    PublicKey::from_bytes(SigningKey::from_bytes(&[seed; 32]).verifying_key().to_bytes()).unwrap()
}

pub(crate) fn routes(methods: &str) -> String {
    format!(r#"{{"entities":{{"name":"thing","methods":{{{methods}}}}}}}"#)
}

/// A client order that allows everything, with `changes` to its metadata or terms.
pub(crate) fn order(changes: &[(Field, &str)]) -> MintOrder {
    let metadata = TokenMetadata {
        openapijson_url: "https://api.example/api-docs".into(),
        not_after: "1970-01-01".into(),
        not_before: "2025-08-29".into(),
        max_requests: "0".into(),
        maxrq_window: "0".into(),
        webhook_url: "https://hooks.example/in".into(),
        webhook_cidr: "0.0.0.0/0".into(),
        userselected_dn: String::new(),
        allowed_cidr: "0.0.0.0/0".into(),
        allowed_iso3166list: r#"{"allow":["WLD"]}"#.into(),
        jwt_duration: "0".into(),
        permissioned_routes: routes(r#""/a":"+0","/b":"+0""#),
        subjectuniqueidentifier_url: "https://api.example".into(),
        serviceprovider_id: format!("bc=near.org;sc=rodit.testnet;id={ROOT}"),
        serviceprovider_signature: String::new(),
    };
    let terms = Terms {
        parent_id: SERVER.into(),
        owner_id: "alice.testnet".into(),
        public_key: key(3).to_string(),
        issuer_key: key(2).to_string(),
        fee: "0".into(),
        fee_account: String::new(),
        deadline: "1800000000".into(),
    };
    let mut json = serde_json::json!({ "token_id": CLIENT, "metadata": metadata, "terms": terms });
    for (field, text) in changes {
        let places = ["", "/metadata", "/terms"].map(|object| format!("{object}/{field}"));
        let place = places.iter().find(|place| json.pointer(place).is_some()).unwrap();
        *json.pointer_mut(place).unwrap() = (*text).into();
    }
    serde_json::from_value(json).unwrap()
}

pub(crate) fn policy(changes: &[(Field, &str)]) -> Policy {
    order(changes).parse().unwrap().policy
}

/// The code and field of each refusal, or nothing for a success.
pub(crate) fn faults<T>(result: Result<T, Refusals>) -> Vec<(Code, Option<Field>)> {
    result.err().into_iter().flatten().map(|refusal| (refusal.code(), refusal.field())).collect()
}
