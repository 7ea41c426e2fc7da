//! The text of an API key, its published vectors, and what it proves to an issuer.

use rodit_sdk::{
    ApiKey, ApiKeyError, ChainToken, ClientBackend, ClientRequest, Code, Plan, RenewalRequest,
    Signer,
};
use rodit_testkit::prelude::*;
use serde_json::json;

const PUBLISHED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/api-key-vectors.json");

fn token() -> ChainToken {
    bought(
        &client_issuer().backend(ClientBackend::default().token_id(CLIENT_ID)),
        &client_request(),
    )
}

fn api_key(token: &ChainToken, last_day: Option<&str>) -> ApiKey {
    ApiKey::new(token, &key(3), last_day.map(|day| day.parse().unwrap())).unwrap()
}

#[test]
fn the_published_vectors_are_what_the_sdk_makes() {
    let vectors = [(None, 0), (Some("2030-12-31"), 1_924_992_000)].map(|(last_day, expires_at)| {
        json!({
            "seed": hex::encode([3; 32]), "token_id": CLIENT_ID, "expires_at": expires_at, "contract": CONTRACT,
            "server_id": SERVER_ID, "holder": ALICE, "api_key": *api_key(&token(), last_day).expose_secret(),
            "message": format!("rodit-api-key-v1:{CLIENT_ID}\n{expires_at}\n{CONTRACT}\n{SERVER_ID}\n{ALICE}"),
        })
    });
    let mut vectors = json!({"vectors": vectors});
    vectors.sort_all_objects();
    let text = serde_json::to_string_pretty(&vectors).unwrap() + "\n";
    if std::env::var_os("UPDATE_VECTORS").is_some() {
        std::fs::write(PUBLISHED, &text).unwrap();
    }
    assert_eq!(std::fs::read_to_string(PUBLISHED).unwrap(), text, "rerun with UPDATE_VECTORS=1");
}

#[test]
fn any_cut_or_mistyped_key_is_known_for_that_and_never_shown() {
    let text = api_key(&token(), None).expose_secret();
    assert!(format!(" {}\r\n", *text).parse::<ApiKey>().unwrap().is_of(&token()));
    for place in 0..text.len() {
        assert_eq!(text[..place].parse::<ApiKey>().unwrap_err(), ApiKeyError::Shape);
        assert_eq!(text[place + 1..].parse::<ApiKey>().unwrap_err(), ApiKeyError::Shape);
    }
    for (place, wrong) in
        (6..text.len()).flat_map(|place| ["0", "O", "l", "z"].map(|it| (place, it)))
    {
        let typed = [&text[..place], wrong, &text[place + 1..]].concat();
        assert_eq!(
            typed.parse::<ApiKey>().err(),
            (typed != *text).then_some(ApiKeyError::Mistyped)
        );
        assert!(ApiKey::is_in(format!("Bearer {typed}").as_bytes()));
        assert!(rodit_sdk::excerpt(&format!("/v1/{typed}")).contains("withheld"));
    }
    assert!(!ApiKey::is_in(b"rodit_demo"));
    assert_eq!(
        format!("{:?}", api_key(&token(), None)),
        format!("ApiKey {{ token_id: {:?}, .. }}", token().token_id)
    );
}

#[test]
fn a_key_is_bound_to_its_token_key_holder_server_and_contract() {
    let edits: [fn(&mut ChainToken); 5] = [
        |token| token.token_id = new_id(),
        |token| token.public_key = Some(key(4).public_key()),
        |token| token.owner_id = "bob.testnet".to_owned(),
        |token| token.terms.parent_id = new_id().to_string(),
        |token| {
            token.metadata.serviceprovider_id =
                token.metadata.serviceprovider_id.replace(CONTRACT, "other.near")
        },
    ];
    for edit in edits {
        let mut other = token();
        edit(&mut other);
        assert!(!api_key(&token(), None).is_of(&other));
    }
    assert_eq!(ApiKey::new(&token(), &key(4), None).unwrap_err().code(), Code::BadSignature);
    let too_late = ApiKey::new(&token(), &key(3), "2200-01-01".parse().ok());
    assert_eq!(too_late.unwrap_err().code(), Code::InvalidField);
}

fn plan(written: serde_json::Value) -> Plan {
    serde_json::from_value(written).unwrap()
}

#[test]
fn a_key_proves_the_choice_of_a_plan_even_after_the_token_has_expired_and_nothing_else() {
    let starter = plan(
        json!({"name": "Starter", "price": "2 NEAR", "days": "30 days", "max_requests": 9, "maxrq_window": "1 day"}),
    );
    let free = plan(
        json!({"name": "Free", "price": "free", "days": 7, "max_requests": 1, "maxrq_window": "hour"}),
    );
    let issuer = client_issuer()
        .fees(rodit_sdk::FeeSchedule::new("treasury.testnet"))
        .plans([starter, free]);
    let token =
        bought(&issuer, &ClientRequest::new(ALICE).plan("Starter").public_key(key(3).public_key()));
    let (later, starter) = (NOW + 60 * DAY, RenewalRequest::default().plan("Starter"));
    let refusal = |request: &RenewalRequest, key: &ApiKey| {
        issuer.renew_with_api_key_at(&token, request, key, later).err().map(|it| it.code())
    };

    assert_eq!(
        faults(issuer.renew_for_buyer_at(&token, &starter, None, later))[0].0,
        Code::Unauthorized
    );
    assert_eq!(refusal(&starter, &api_key(&token, None)), None);
    assert_eq!(refusal(&starter, &api_key(&token, Some("2025-09-30"))), Some(Code::Unauthorized));
    assert_eq!(refusal(&starter, &api_key(&self::token(), None)), Some(Code::Unauthorized));
    let elsewhere = starter.webhook_url("https://thief.example");
    assert_eq!(refusal(&elsewhere, &api_key(&token, None)), Some(Code::Unauthorized));
}

#[test]
fn a_fee_is_not_paid_for_an_empty_key_unless_none_is_written() {
    let paid = client_issuer()
        .fees(rodit_sdk::FeeSchedule::new("treasury.testnet").base("2 NEAR".parse().unwrap()));
    let request =
        ClientRequest::new(ALICE).max_requests(9).maxrq_window("2 minutes").not_after("2025-09-30");
    for blank in ["", " \n"] {
        let slip = request.clone().public_key(blank);
        assert_eq!(
            faults(paid.draft_at(&slip, NOW)),
            [(Code::InvalidField, Some(rodit_sdk::Field::PublicKey))]
        );
        assert_eq!(bought(&client_issuer(), &slip).public_key, None);
    }
    for meant in [request.clone(), request.public_key("None")] {
        let token = bought(&paid, &meant);
        assert_eq!((token.public_key, &*token.metadata.maxrq_window), (None, "120"));
    }
}
