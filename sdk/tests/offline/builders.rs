//! Defaults, inherited values, and who supplies what.

use std::time::Duration;

use rodit_sdk::Field::*;
use rodit_sdk::{
    ChainToken, ClientBackend, ClientIssuer, ClientRequest, Code, Field, ParentToken, Profile,
    RenewalRequest, RootConfig, RootRequest, ServerBackend, ServerConfig, ServerRequest, SignError,
    Signer, Status, TokenChain, TokenMetadata,
};
use rodit_testkit::prelude::*;

fn example_root() -> TokenMetadata {
    TokenMetadata {
        openapijson_url: "https://root.internal.example/api-docs".into(),
        not_after: "1970-01-01".into(),
        not_before: "2025-08-29".into(),
        max_requests: "0".into(),
        maxrq_window: "0".into(),
        webhook_url: "https://not-set.example.com/webhook".into(),
        webhook_cidr: "0.0.0.0/0".into(),
        userselected_dn: String::new(),
        allowed_cidr: "0.0.0.0/0".into(),
        allowed_iso3166list: r#"{"allow":["WLD"]}"#.into(),
        jwt_duration: "0".into(),
        permissioned_routes: methods(r#""/crud/onemethod":"+0","/crud/anothermethod":"+0""#),
        subjectuniqueidentifier_url: "https://root.internal.example/subject".into(),
        serviceprovider_id: format!("bc=near.org;sc={CONTRACT};id={ROOT_ID}"),
        serviceprovider_signature: String::new(),
    }
}

fn unsigned(metadata: TokenMetadata) -> TokenMetadata {
    TokenMetadata { serviceprovider_signature: String::new(), ..metadata }
}

#[test]
fn each_profile_has_its_defaults_byte_for_byte() {
    assert_eq!(unsigned(root().metadata), example_root());
    let expected = TokenMetadata {
        openapijson_url: "https://server.internal.example/api-docs".into(),
        jwt_duration: "3600".into(),
        subjectuniqueidentifier_url: "https://server.internal.example/subject".into(),
        ..example_root()
    };
    assert_eq!(unsigned(server().metadata), expected);
    let expected =
        TokenMetadata { max_requests: "100000".into(), maxrq_window: "86400".into(), ..expected };
    assert_eq!(unsigned(client(&client_issuer(), &client_request()).metadata), expected);
}

#[test]
fn each_field_has_exactly_one_supplier() {
    let inherited = [NotBefore, ServiceproviderId, ServiceproviderSignature];
    for parties in [
        [RootRequest::FIELDS, RootConfig::FIELDS, &inherited[1..], &[]],
        [ServerRequest::FIELDS, ServerConfig::FIELDS, ServerBackend::FIELDS, &inherited],
        [ClientRequest::FIELDS, ClientBackend::FIELDS, &inherited, &[]],
    ] {
        let mut supplied =
            [&parties.concat()[..], &[ParentId, IssuerKey, Fee, FeeAccount, Deadline]].concat();
        supplied.sort();
        assert_eq!(supplied, Field::ALL);
    }
}

#[test]
fn a_request_cannot_carry_a_backend_field_or_a_fee() {
    for field in ClientBackend::FIELDS.iter().chain(&[Fee, NotBefore, ParentId]) {
        let json = format!(r#"{{"owner_id":"alice.testnet","{field}":"0"}}"#);
        let read = ClientRequest::from_json(json.as_bytes());
        assert_eq!(faults(read), [(Code::InvalidField, Some(*field))]);
        assert_fails(serde_json::from_str::<ClientRequest>(&json), field.as_str());
    }
}

#[test]
fn a_default_gives_way_to_a_narrower_parent_and_a_given_value_does_not() {
    let config =
        RootConfig::default().jwt_duration(60).allowed_iso3166list("GB").webhook_cidr("10.0.0.0/8");
    let request = root_request().not_after("2030-01-01").allowed_cidr("10.1.0.0/16");
    let root = root_with(config, &request);
    let issuer = issuer_under(&server_under(&root, &server_request()));
    let own = client(&issuer, &client_request()).metadata;
    assert_eq!([own.jwt_duration, own.not_after], ["60", "2030-01-01"]);
    assert_eq!([own.allowed_cidr, own.webhook_cidr], ["10.1.0.0/16", "10.0.0.0/8"]);
    assert_eq!(own.allowed_iso3166list, r#"{"allow":["GB"]}"#);
    let issuer = issuer.backend(ClientBackend::default().jwt_duration(3600));
    assert_eq!(
        faults(issuer.draft_at(&client_request().not_after("never"), NOW)),
        [NotAfter, JwtDuration].map(|field| (Code::ExceedsParent, Some(field)))
    );
}

#[test]
fn missing_and_bad_fields_are_reported_together() {
    let request = ClientRequest::default().not_after("soon").permissioned_routes(r#"["/a/../b"]"#);
    let found = faults(client_issuer().draft_at(&request, NOW));
    let fields: Vec<_> = found.iter().map(|(_, field)| field.unwrap()).collect();
    assert_eq!(fields, [OwnerId, MaxRequests, MaxrqWindow, PermissionedRoutes, NotAfter]);
    let unlimited = ClientRequest::new("alice.testnet").max_requests("unlimited");
    assert_eq!(client(&client_issuer(), &unlimited).metadata.maxrq_window, "0");
}

#[test]
fn each_order_gets_a_new_id_and_its_deadline() {
    let issuer = client_issuer().order_valid_for(Duration::from_secs(600));
    let [first, second] = [(); 2].map(|()| client(&issuer, &client_request()));
    assert_ne!(first.token_id, second.token_id);
    assert_eq!(first.terms.deadline, (NOW + 600).to_string());
    assert_eq!(first.terms.parent_id, SERVER_ID);
}

#[test]
fn only_a_live_server_with_a_key_issues_clients() {
    let new =
        |order| ClientIssuer::new(ParentToken::from_order(&order).unwrap()).unwrap_err().code();
    assert_eq!(new(root()), Code::NotAnIssuer);
    assert_eq!(new(client(&client_issuer(), &client_request())), Code::NotAnIssuer);
    assert_eq!(new(server_under(&root(), &server_request().public_key(""))), Code::WrongIssuer);

    let token = ChainToken::minted(server(), Profile::Server).unwrap();
    let chain = TokenChain::new(Status::Revoked, vec![token]);
    let issuer = ClientIssuer::new(ParentToken::from_chain(&chain).unwrap()).unwrap();
    assert_eq!(faults(issuer.draft_at(&client_request(), NOW)), [(Code::Revoked, None)]);

    let mut damaged = server();
    damaged.metadata.jwt_duration = "0".into();
    assert_eq!(ParentToken::from_order(&damaged).unwrap_err().code(), Code::BadSignature);
}

#[tokio::test]
async fn a_signer_must_hold_the_parents_key() {
    let draft = client_issuer().draft_at(&client_request(), NOW).unwrap();
    let sign = async |signs_with| {
        let remote = RemoteSigner { claims: key(2).public_key(), signs_with };
        draft.clone().sign(&rodit_sdk::AnySigner::new(remote)).await
    };
    assert_eq!(sign(Some(key(2))).await.unwrap(), draft.clone().sign_local(&key(2)).unwrap());
    assert_eq!(draft.clone().sign_local(&key(1)).unwrap_err().code(), Code::WrongIssuer);
    let wrong = sign(Some(key(1))).await;
    assert!(matches!(wrong, Err(SignError::Refused(it)) if it.code() == Code::BadSignature));
    assert!(matches!(sign(None).await, Err(SignError::Signer(_))));
}

#[test]
fn a_renewal_names_the_present_holder_and_must_be_wider() {
    let order = client(&client_issuer(), &client_request().not_after("2026-01-01"));
    let mut token = ChainToken::minted(order.clone(), Profile::Client).unwrap();
    (token.owner_id, token.public_key) = ("bob.testnet".into(), None);
    let renew = |token: &ChainToken, day| {
        client_issuer().renew_at(token, &RenewalRequest::default().not_after(day), NOW)
    };

    let renewal = renew(&token, "2027-01-01").unwrap().sign_local(&key(2)).unwrap();
    assert_eq!((&*renewal.terms.owner_id, &*renewal.terms.public_key), ("bob.testnet", ""));
    let expected = TokenMetadata { not_after: "2027-01-01".into(), ..unsigned(order.metadata) };
    assert_eq!((renewal.token_id, unsigned(renewal.metadata)), (order.token_id, expected));

    assert_eq!(renew(&token, "2026-01-01").unwrap_err().code(), Code::NotWider);
    let foreign = ChainToken::minted(server(), Profile::Server).unwrap();
    assert_eq!(renew(&foreign, "2027-01-01").unwrap_err().code(), Code::RenewalMismatch);
    token.revoked = true;
    assert_eq!(renew(&token, "2027-01-01").unwrap_err().code(), Code::Revoked);
}
