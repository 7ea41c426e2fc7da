//! Orders that mint, and orders that must not.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD, URL_SAFE, URL_SAFE_NO_PAD};
use rodit_core::{Code, Field, Profile, Quote, Signature, Status};
use serde_json::{Value, json};

use crate::fixture::*;

#[tokio::test]
async fn the_guides_three_examples_read_back_byte_for_byte() {
    let env = Env::start().await;
    let (root, server, client) = (&env.guide.root, &env.guide.server, &env.client_order().await);
    let minted = env.mint(client).await;
    let log = format!(
        r#"EVENT_JSON:{{"standard":"nep171","version":"1.2.0","event":"nft_mint","data":[{{"owner_id":"{}","token_ids":["{}"]}}]}}"#,
        env.alice.id(),
        client.token_id
    );
    assert_eq!(minted.0.logs(), [log]);

    let mut expected = json!({
        "openapijson_url": "https://root.internal.example/api-docs",
        "not_after": "1970-01-01",
        "not_before": "2025-08-29",
        "max_requests": "0",
        "maxrq_window": "0",
        "webhook_url": "https://not-set.example.com/webhook",
        "webhook_cidr": "0.0.0.0/0",
        "userselected_dn": "",
        "allowed_cidr": "0.0.0.0/0",
        "allowed_iso3166list": r#"{"allow":["WLD"]}"#,
        "jwt_duration": "0",
        "permissioned_routes":
            r#"{"entities":{"name":"thing","methods":{"/crud/onemethod":"+0","/crud/anothermethod":"+0"}}}"#,
        "subjectuniqueidentifier_url": "https://root.internal.example/subject",
        "serviceprovider_id": format!("bc=near.org;sc={};id={}", env.contract.id(), root.token_id),
    });
    let of_server = json!({
        "openapijson_url": "https://server.internal.example/api-docs",
        "jwt_duration": "3600",
        "subjectuniqueidentifier_url": "https://server.internal.example/subject",
    });
    let of_client = json!({
        "openapijson_url": "https://api.public.example/api-docs",
        "max_requests": "100000",
        "maxrq_window": "86400",
        "webhook_cidr": "203.0.113.0/24",
        "userselected_dn": "example-client",
        "allowed_cidr": "203.0.113.0/24",
        "subjectuniqueidentifier_url": "https://subjects.example/clients/123",
    });
    let chain = env.chain_of(&client.token_id).await;
    assert_eq!((chain.status, chain.tokens.len()), (Status::Active, 3));
    let profiles = [
        (root, Profile::Root, json!({})),
        (server, Profile::Server, of_server),
        (client, Profile::Client, of_client),
    ];
    for ((order, profile, changes), link) in profiles.into_iter().zip(chain.tokens.iter().rev()) {
        expected.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        expected["serviceprovider_signature"] = json!(order.metadata.serviceprovider_signature);
        assert_eq!(json!(link.metadata), expected);
        assert_eq!((link.order(), link.profile, link.revoked), (order.clone(), profile, false));
        assert_eq!(link.owner_id, order.terms.owner_id);
        assert_eq!(link.public_key.unwrap().to_string(), order.terms.public_key);
        let shown = env.token(&order.token_id).await;
        for (name, text) in expected.as_object().unwrap() {
            assert_eq!(shown["metadata"][name], *text);
        }
    }
}

#[tokio::test]
async fn text_that_json_escapes_is_signed_and_stored_as_it_is() {
    let env = Env::start().await;
    let spaced =
        " {\n\t\"entities\": {\"methods\": {\"/crud/onemethod\": \"-7\"}, \"name\": \"thing\"}}";
    let order = env.client_order().await.with(Field::UserselectedDn, "\"é\\ÿ</b>\u{2028}𝄞");
    let order = order.with(Field::PermissionedRoutes, spaced).with(Field::PublicKey, "");
    let order = order.signed_by(SERVER);
    env.mint(&order).await;
    let link = &env.chain_of(&order.token_id).await.tokens[0];
    assert_eq!((link.order(), link.public_key), (order, None));
}

#[tokio::test]
async fn a_change_to_any_one_signed_value_is_refused() {
    let env = Env::start().await;
    let order = env.client_order().await.with_fee(5, env.operator.id()).signed_by(SERVER);
    let provider = &order.metadata.serviceprovider_id;
    for &field in Field::ALL {
        // Each value is valid, so that only the signature stands in its way.
        let text = match field {
            Field::TokenId | Field::ParentId => order.another().token_id,
            Field::OpenapijsonUrl | Field::WebhookUrl | Field::SubjectuniqueidentifierUrl => {
                "https://other.example/".into()
            }
            Field::NotAfter => "2999-01-01".into(),
            Field::NotBefore => "2025-08-30".into(),
            Field::MaxRequests | Field::MaxrqWindow | Field::JwtDuration | Field::Fee => "1".into(),
            Field::WebhookCidr | Field::AllowedCidr => "10.0.0.0/8".into(),
            Field::UserselectedDn => "other".into(),
            Field::AllowedIso3166list => r#"{"allow":["FR"]}"#.into(),
            Field::PermissionedRoutes => routes(json!({"/crud/onemethod": "+0"})),
            Field::ServiceproviderId => {
                provider.replace(&env.guide.root.token_id, &env.guide.server.token_id)
            }
            Field::ServiceproviderSignature => {
                order.another().signed_by(SERVER).metadata.serviceprovider_signature
            }
            Field::OwnerId | Field::FeeAccount => env.bob.id().to_string(),
            Field::PublicKey | Field::IssuerKey => public(9),
            Field::Deadline => "99999999999".into(),
            _ => panic!("{field} needs a value here"),
        };
        env.mint_refused(Code::BadSignature, &order.with(field, text)).await;
    }
    env.mint(&order).await;
}

#[tokio::test]
async fn a_signature_has_one_spelling() {
    let env = Env::start().await;
    let first = env.client_order().await;
    let mut orders = std::iter::repeat_with(|| first.another().signed_by(SERVER));
    let order = orders.find(|it| it.metadata.serviceprovider_signature.contains('-')).unwrap();
    let text = &order.metadata.serviceprovider_signature;
    let bytes = *text.parse::<Signature>().unwrap().as_bytes();

    // The last character has four spare bits, so the next one up spells the same bytes.
    let spare_bits = format!("{}{}", &text[..85], char::from(text.as_bytes()[85] + 1));
    // s plus the group's order satisfies the same equation.
    let (halves, _) = bytes[32..].as_chunks();
    let (low, carry) =
        u128::from_le_bytes(halves[0]).overflowing_add(0x14def9dea2f79cd65812631a5cf5d3ed);
    let high = u128::from_le_bytes(halves[1]) + (1 << 124) + u128::from(carry);
    let unreduced = [&bytes[..32], &low.to_le_bytes(), &high.to_le_bytes()].concat();
    for spelling in [
        URL_SAFE.encode(bytes),
        STANDARD.encode(bytes),
        STANDARD_NO_PAD.encode(bytes),
        spare_bits,
        URL_SAFE_NO_PAD.encode(unreduced),
        format!("{text}\n"),
        format!("ed25519:{}", near_sdk::bs58::encode(bytes).into_string()),
        bytes.map(|byte| format!("{byte:02x}")).concat(),
        String::new(),
    ] {
        let respelled = order.with(Field::ServiceproviderSignature, spelling);
        env.mint_refused(Code::BadSignature, &respelled).await;
    }
    env.mint(&order).await;
}

#[tokio::test]
async fn only_a_root_key_or_the_parents_key_issues() {
    let env = Env::start().await;
    let client = env.client_order().await;
    for (order, wrong) in [
        (env.guide.root.another(), [ROOT, 9]),
        (env.guide.server.another(), [AUTHORITY, SERVER]),
        (client, [AUTHORITY, ROOT]),
    ] {
        for seed in wrong {
            env.mint_refused(Code::WrongIssuer, &order.signed_by(seed)).await;
        }
    }
}

#[tokio::test]
async fn a_parent_must_exist_and_be_no_client() {
    let env = Env::start().await;
    let order = env.client_order().await;
    let orphan = order.with(Field::ParentId, order.another().token_id);
    env.mint_refused(Code::ParentNotFound, &orphan.signed_by(SERVER)).await;
    let own_parent = order.with(Field::ParentId, &order.token_id);
    env.mint_refused(Code::ParentNotFound, &own_parent.signed_by(CLIENT)).await;
    let of_a_client = order.with(Field::ParentId, env.client().await);
    env.mint_refused(Code::NotAnIssuer, &of_a_client.signed_by(CLIENT)).await;
}

#[tokio::test]
async fn an_order_names_this_contract_and_its_own_provider() {
    let env = Env::start().await;
    let order = env.client_order().await;
    let provider = |contract: &str, id: &str| {
        let text = format!("bc=near.org;sc={contract};id={id}");
        order.with(Field::ServiceproviderId, text).signed_by(SERVER)
    };
    let (here, root) = (env.contract.id().as_str(), &env.guide.root.token_id);
    env.mint_refused(Code::WrongContract, &provider("other.near", root)).await;
    env.mint_refused(Code::WrongProvider, &provider(here, &order.token_id)).await;
    env.mint(&provider(here, &env.guide.server.token_id)).await;
}

#[tokio::test]
async fn a_late_order_and_an_expired_token_are_refused() {
    let env = Env::start().await;
    let order = env.client_order().await;
    let late = order.with(Field::Deadline, env.now().await - 1);
    env.mint_refused_in_time(Code::DeadlinePassed, &late.signed_by(SERVER)).await;
    let expired = order.with(Field::NotAfter, "2025-08-30");
    env.mint_refused_in_time(Code::Expired, &expired.signed_by(SERVER)).await;
}

impl Env {
    /// These messages name the present time, so a quote's words may differ from the call's.
    async fn mint_refused_in_time(&self, code: Code, order: &rodit_core::MintOrder) {
        self.refused(code, &self.bob, "nft_mint", order, NEAR).await;
        let quote = self.view("rodit_quote", order).await;
        assert!(matches!(quote, Quote::Refusal(refusals) if refusals.code() == code));
    }
}

#[tokio::test]
async fn an_id_is_never_used_twice_even_after_a_burn() {
    let env = Env::start().await;
    let order = env.client_order().await;
    env.mint(&order).await;
    env.mint_refused(Code::TokenExists, &order).await;
    let other = order.with(Field::OwnerId, env.bob.id()).signed_by(SERVER);
    env.refused(Code::TokenExists, &env.bob, "nft_mint", &other, NEAR).await;
    env.act(&env.alice, "nft_burn", &order.token_id).await;
    env.mint_refused(Code::TokenExists, &order).await;
    env.mint_refused(Code::TokenExists, &other).await;
}

#[tokio::test]
async fn a_weak_key_is_refused_as_a_tokens_and_as_an_issuers() {
    let env = Env::start().await;
    let order = env.client_order().await;
    env.mint_refused(Code::WeakKey, &order.with(Field::PublicKey, WEAK_KEY).signed_by(SERVER))
        .await;
    // Under the identity key, the identity point and s = 0 sign every message.
    let mut forged = [0; 64];
    forged[0] = 1;
    let order = order.with(Field::ServiceproviderSignature, Signature::from_bytes(forged));
    env.mint_refused(Code::WeakKey, &order.with(Field::IssuerKey, WEAK_KEY)).await;
}

#[tokio::test]
async fn every_bad_field_is_reported_at_once_in_cores_words() {
    let env = Env::start().await;
    let order = env.client_order().await.with(Field::NotAfter, "2030-02-30");
    let order = order.with(Field::PermissionedRoutes, routes(json!({"/a/../b": "+0"})));
    let order = order.with(Field::OwnerId, "Alice\nTOKEN_EXISTS: x").signed_by(SERVER);
    let refusals = env.mint_refused(Code::InvalidField, &order).await;
    let codes: Vec<_> = refusals.iter().map(|refusal| refusal.code()).collect();
    assert_eq!(codes, [Code::InvalidField, Code::UnsafeRoute, Code::InvalidField]);
    assert_eq!(refusals, order.parse().unwrap_err());
}

#[tokio::test]
async fn a_field_past_its_limit_is_refused() {
    let env = Env::start().await;
    let order = env.client_order().await;
    for (field, most) in [(Field::UserselectedDn, 1024), (Field::PermissionedRoutes, 64 * 1024)] {
        let past = order.with(field, " ".repeat(most + 1)).signed_by(SERVER);
        assert_eq!(env.mint_refused(Code::TooLarge, &past).await.first().field(), Some(field));
    }
}

#[tokio::test]
async fn a_refusal_too_long_for_the_host_keeps_its_first_lines() {
    let env = Env::start().await;
    let noise = "\u{2028}".repeat(100);
    let order = env.client_order().await;
    let order = Field::ALL.iter().fold(order, |order, &field| order.with(field, &noise));
    let order = order.with(Field::PermissionedRoutes, json!({&noise: 1}));
    let order = order.with(Field::AllowedIso3166list, json!({&noise: 1}));
    let all = order.parse().unwrap_err().to_string();
    assert!(all.len() > 16 * 1024);
    let refusals = env.refused(Code::InvalidField, &env.bob, "nft_mint", &order, NEAR).await;
    assert!(all.starts_with(&format!("{refusals}\n")));
}

#[tokio::test]
async fn a_malformed_order_gets_a_code_and_never_makes_a_quote_panic() {
    let env = Env::start().await;
    let order = json!(env.client_order().await);
    let edited = |edit: &dyn Fn(&mut Value)| {
        let mut order = order.clone();
        edit(&mut order);
        order
    };
    let values = |part: &Value| part.as_object().unwrap().values().cloned().collect::<Value>();
    for (malformed, named) in [
        (edited(&|it| it["memo"] = json!("x")), "memo"),
        (edited(&|it| it["metadata"]["title"] = json!("x")), "title"),
        (edited(&|it| it["terms"]["royalty"] = json!("1")), "royalty"),
        (edited(&|it| drop(it["terms"].as_object_mut().unwrap().remove("fee"))), "fee"),
        (edited(&|it| it["metadata"]["max_requests"] = json!(5)), "integer"),
        (edited(&|it| it["terms"] = values(&it["terms"])), "sequence"),
        (values(&order), "sequence"),
        (json!({}), "token_id"),
        (Value::Null, "null"),
    ] {
        for method in ["nft_mint", "rodit_renew"] {
            let refusals = env.order_refused(Code::InvalidField, method, &malformed).await;
            assert!(refusals.to_string().contains(named), "{refusals}");
        }
    }
    let repeated = order.to_string().replacen('{', r#"{"token_id":"x","#, 1);
    for (raw, code) in [
        (Vec::new(), Code::InvalidField),
        (vec![0xff; 3], Code::InvalidField),
        (repeated.into_bytes(), Code::InvalidField),
        (vec![b' '; 1024 * 1024 + 1], Code::TooLarge),
    ] {
        let quote = env.worker.view(env.contract.id(), "rodit_quote").args(raw).await.unwrap();
        assert!(matches!(quote.json().unwrap(), Quote::Refusal(it) if it.code() == code));
    }
}
