//! Orders, bundles and rodit.org's tokens, verified offline.

use rodit_sdk::input::Document;
use rodit_sdk::{
    Code, Field, MintOrder, ParentToken, Profile, ServerConfig, ServerIssuer, Signer, rodit_org,
    verify_bundle, verify_order,
};
use rodit_testkit::prelude::*;

fn bundle() -> [MintOrder; 3] {
    [root(), server(), client(&client_issuer(), &client_request().not_after("2025-09-30"))]
}

fn verify(bundle: &[MintOrder], now: u64) -> Result<Profile, Code> {
    let verified = verify_bundle(bundle, CONTRACT, &key(0).public_key(), now);
    verified.map(|verified| verified.profile()).map_err(|refused| refused.code())
}

#[test]
fn an_order_verifies_under_its_issuer_until_its_deadline() {
    for (order, signer) in bundle().iter().zip(0..) {
        let check = |signer, now| verify_order(order, &key(signer).public_key(), now);
        assert_eq!(check(signer, NOW + DAY).unwrap().token_id.to_string(), order.token_id);
        let late = check(signer, NOW + DAY + 1);
        assert_eq!(faults(late), [(Code::DeadlinePassed, Some(Field::Deadline))]);
        assert!(faults(check(9, NOW)).contains(&(Code::WrongIssuer, Some(Field::IssuerKey))));
    }
}

#[test]
fn a_bundle_verifies_while_its_tokens_are_valid() {
    assert_eq!(verify(&bundle(), NOW + 32 * DAY), Ok(Profile::Client));
    assert_eq!(verify(&bundle(), NOW + 33 * DAY), Err(Code::Expired));
    assert_eq!(verify(&bundle()[..2], NOW + 33 * DAY), Ok(Profile::Server));
    assert_eq!(verify(&bundle(), NOW - DAY), Err(Code::NotYetValid));
}

#[test]
fn a_bundle_starts_at_the_trusted_key_and_skips_no_link() {
    let [root, server, client] = bundle();
    for broken in [&[][..], &[server.clone(), client.clone()], &[root.clone(), client.clone()]] {
        assert_eq!(verify(broken, NOW), Err(Code::ParentNotFound));
    }
    assert_eq!(verify(&[root, server, client.clone(), client], NOW), Err(Code::NotAnIssuer));
    let against =
        |contract, signer| verify_bundle(&bundle(), contract, &key(signer).public_key(), NOW);
    assert_eq!(against(CONTRACT, 1).unwrap_err().code(), Code::WrongIssuer);
    assert_eq!(against("other.testnet", 0).unwrap_err().code(), Code::WrongContract);
}

#[test]
fn a_bundle_fails_if_any_link_is_altered_or_wider() {
    for link in 0..3 {
        let mut altered = bundle();
        altered[link].terms.owner_id = "mallory.testnet".into();
        assert_eq!(verify(&altered, NOW), Err(Code::BadSignature));
    }
    let mut wider = bundle();
    wider[2].metadata.jwt_duration = "0".into();
    wider[2] = signed_as_is(wider[2].clone(), &key(2));
    assert_eq!(verify(&wider, NOW), Err(Code::ExceedsParent));
}

#[test]
fn a_total_above_the_servers_rate_is_no_longer_issued_but_still_verifies() {
    let limited = ServerConfig::default().max_requests(100).maxrq_window(60);
    let issuer = ServerIssuer::new(ParentToken::from_order(&root()).unwrap()).unwrap();
    let server = issuer.config(limited).draft_at(&server_request(), NOW).unwrap();
    let server = server.sign_local(&key(1)).unwrap();
    let vast = client_request().max_requests(u64::MAX).maxrq_window(0);
    let refused = issuer_under(&server).draft_at(&vast, NOW);
    assert_eq!(faults(refused), [(Code::ExceedsParent, Some(Field::MaxRequests))]);

    let mut released = client(&issuer_under(&server), &vast.max_requests(1));
    released.metadata.max_requests = u64::MAX.to_string();
    let released = signed_as_is(released, &key(2));
    assert_eq!(verify(&[root(), server, released], NOW), Ok(Profile::Client));
}

/// A token signed as rodit.org signs, by a key of ours.
fn rodit_org_token() -> rodit_org::Token {
    let mut json = serde_json::to_value(server()).unwrap();
    json["metadata"]["serviceprovider_id"] =
        format!("bc=near.org;sc={CONTRACT};id={ROOT_ID};id={SERVER_ID}").into();
    let mut token =
        Document::parse(json.to_string().as_bytes()).unwrap().to_rodit_org_token().unwrap();
    token.metadata.serviceprovider_signature = key(1).sign_local(&token.digest()).to_string();
    token
}

#[test]
fn rodit_orgs_signature_covers_all_but_the_fields_that_it_reports() {
    let (token, signer) = (rodit_org_token(), key(1).public_key());
    let verified = token.verify(&signer, NOW).unwrap();
    let providers = verified.providers.iter().map(|id| id.token.to_string());
    assert_eq!(Vec::from_iter(providers), [ROOT_ID, SERVER_ID]);
    for (field, text) in token.metadata.fields() {
        let mut json = serde_json::to_value(&token.metadata).unwrap();
        json[field.as_str()] = format!("{text}0").into();
        let mut altered = token.clone();
        altered.metadata = serde_json::from_value(json).unwrap();
        let refused = altered.verify(&signer, NOW).err().into_iter().flatten();
        let noticed = refused.map(|refusal| refusal.code()).any(|code| code == Code::BadSignature);
        assert_eq!(noticed, !verified.unsigned_fields.contains(&field), "{field}");
    }
}

#[test]
#[ignore = "needs a token issued by rodit.org, named by RODIT_ORG_VECTOR; scripts/test runs it"]
fn a_real_token_of_rodit_org_verifies() {
    let path = std::env::var_os("RODIT_ORG_VECTOR").expect("RODIT_ORG_VECTOR is set");
    let vector: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let token: rodit_org::Token = serde_json::from_value(vector["token"].clone()).unwrap();
    let signer =
        rodit_org::key_from_hex(vector["signer_public_key_hex"].as_str().unwrap()).unwrap();
    let valid = token.metadata.not_before.parse::<rodit_sdk::Date>().unwrap().first_second();

    assert_eq!(hex::encode(token.digest()), vector["sha512_hex"]);
    assert_eq!(token.verify(&signer, valid).unwrap().token_id.to_string(), token.token_id);
    assert_eq!(token.verify(&signer, valid - 1).unwrap_err().code(), Code::NotYetValid);
    assert_eq!(token.verify(&key(1).public_key(), valid).unwrap_err().code(), Code::BadSignature);
}
