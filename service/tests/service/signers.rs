//! Signroot, Signserver and Signclient.

use rodit_sdk::chain::Account;
use rodit_sdk::{Signer, unix_now, verify_bundle};
use rodit_testkit::prelude::*;
use serde_json::json;

use crate::caller::{SendRequest, client, root, server, with};
use crate::folder::{ALL_ROLES, Folder, ROOT_SECRET, SERVER_SECRET, serving};

const SHORT_REFRESH: &str = "refresh = 1\norders_per_minute = 'unlimited'";
const FEES: &str = "[fees]\naccount = 'treasury.test.near'\nbase = '0.5 NEAR'";

#[tokio::test]
async fn each_signer_gives_an_order_that_the_contract_mints() {
    let settings = "[root.config]\nuserselected_dn = 'Root'\n[server.config]\n\
                    userselected_dn = 'Server'\n[client.backend]\njwt_duration = 60";
    let (provider, service) = serving(settings).await;
    let root = service.signroot().reply().await.order();
    let server = service.signserver().reply().await.order();
    let client = service.client_order().await;
    assert_eq!(root.metadata.userselected_dn, "Root");
    assert_eq!(server.metadata.userselected_dn, "Server");
    assert_eq!(server.terms.parent_id, provider.root.token_id);
    assert_eq!(client.metadata.jwt_duration, "60");
    let bundle = [&provider.root, &provider.server, &client];
    verify_bundle(bundle, CONTRACT, &key(0).public_key(), unix_now()).unwrap();
    for (order, profile) in [(root, "root"), (server, "server"), (client, "client")] {
        provider.contract.mint(&provider.owner, &order).await.unwrap();
        let chain = service.get(&format!("/api/tokens/{}", order.token_id)).reply().await.ok();
        assert_eq!(chain["tokens"][0]["profile"], profile);
    }
}

#[tokio::test]
async fn an_operators_route_opens_only_to_its_own_secret() {
    let service = Folder::new().await.serve_all("").await;
    for (path, request, own, other) in [
        ("/api/signroot", root(), ROOT_SECRET, SERVER_SECRET),
        ("/api/signserver", server(), SERVER_SECRET, ROOT_SECRET),
    ] {
        service.post(path, &request).reply().await.refused(401, "UNAUTHORIZED");
        for wrong in [other, "", &own[1..], &format!("{own}0")] {
            let reply = service.post(path, &request).bearer_auth(wrong).reply().await;
            reply.refused(401, "UNAUTHORIZED");
        }
        let lower_case = format!("bearer {own}");
        service.post(path, &request).header("authorization", lower_case).reply().await.ok();
    }
}

#[tokio::test]
async fn a_short_or_shared_secret_stops_the_start_and_is_not_shown() {
    let provider = Folder::new().await;
    for (secret, cause) in [(&SERVER_SECRET[..31], "32 or more"), (ROOT_SECRET, "must differ")] {
        provider.write("server.secret", secret);
        let error = error_of(provider.service(ALL_ROLES).await);
        assert!(error.starts_with("service.signserver_secret") && error.contains(cause), "{error}");
        assert!(!error.contains(secret));
    }
}

#[tokio::test]
async fn a_role_needs_no_other_roles_key_and_serves_no_other_roles_route() {
    let provider = Folder::new().await;
    let payer = format!("keys/{}.json", provider.owner.id());
    let roles = [
        ("signroot", "keys/authority.json"),
        ("signserver", "keys/root.json"),
        ("signclient", "keys/server.json"),
        ("signportal", &payer),
    ];
    let keys = roles.map(|(_, file)| std::fs::read_to_string(provider.path(file)).unwrap());
    for ((role, own), key) in roles.iter().zip(keys) {
        roles.iter().for_each(|(_, file)| provider.write(file, "not a key"));
        let setting = format!("roles = ['{role}']");
        assert_fails(provider.service(&setting).await, "keys.");
        provider.write(own, &key);
        let service = provider.serve(&setting).await;
        for (other, _) in roles {
            let reply = service.post(&format!("/api/{other}"), &json!({})).reply().await;
            assert_eq!(reply.status == 404, other != *role, "{other} beside {role}");
        }
    }
    assert_fails(provider.service("").await, "no role is enabled");
}

#[tokio::test]
async fn a_backends_field_is_refused_by_name() {
    let service = Folder::new().await.serve_all("").await;
    for (path, secret, request, field) in [
        ("/api/signroot", ROOT_SECRET, root(), "permissioned_routes"),
        ("/api/signserver", SERVER_SECRET, server(), "not_before"),
        ("/api/signclient", "", client(), "jwt_duration"),
        ("/api/signclient", "", client(), "fee"),
        ("/api/quote", "", client(), "allowed_cidr"),
    ] {
        let reply =
            service.post(path, &with(request, field, "0")).bearer_auth(secret).reply().await;
        reply.refused(422, "INVALID_FIELD");
        assert_eq!(reply.bad_fields(), [field]);
    }
}

#[tokio::test]
async fn the_reply_lists_dropped_routes_unless_the_provider_is_strict() {
    let provider = Folder::new().await;
    let request = with(client(), "permissioned_routes", json!(["/crud/onemethod", "/admin"]));
    let service = provider.serve_all("").await;
    let reply = service.post("/api/signclient", &request).reply().await;
    assert_eq!(reply.body["dropped"], json!([{"path": "/admin", "asked": "+0", "granted": null}]));
    assert!(!reply.order().metadata.permissioned_routes.contains("/admin"));
    let strict = provider.serve_all("[client]\nstrict_routes = true").await;
    strict.post("/api/signclient", &request).reply().await.refused(422, "EXCEEDS_PARENT");
}

#[tokio::test]
async fn the_forms_defaults_are_for_sale_at_the_quoted_price() {
    let service = Folder::new().await.serve_all(&format!("{FEES}\nper_day = '0.01 NEAR'")).await;
    let mut request = service.get("/api/forms/client").reply().await.ok()["defaults"].take();
    request.as_object_mut().unwrap().retain(|_, value| value != "");
    let price = service.post("/api/quote", &request).reply().await.ok();
    assert_eq!(price["fee_text"], "0.8 NEAR");
    let request = with(request, "owner_id", "alice.test.near");
    let order = service.order(&request).await;
    assert_eq!(price["fee"], order.terms.fee);
    let deposit = service.post("/api/deposit", &order).reply().await.ok();
    let deposit: u128 = deposit["deposit"].as_str().unwrap().parse().unwrap();
    assert!(deposit > order.terms.fee.parse().unwrap());
    let forever = with(request, "not_after", "never");
    service.post("/api/quote", &forever).reply().await.refused(422, "NOT_FOR_SALE");
}

#[tokio::test]
async fn a_caller_outside_the_parents_networks_is_refused_whatever_it_claims() {
    let provider = Folder::within("203.0.113.0/24").await;
    let direct = provider.serve_all("").await;
    let proxied = provider.serve_all("trusted_proxies = ['127.0.0.1']").await;
    for (path, request) in [("/api/signserver", server()), ("/api/signclient", client())] {
        let from = |service: &crate::caller::Running, hops: &str| {
            service.post(path, &request).bearer_auth(SERVER_SECRET).header("x-forwarded-for", hops)
        };
        from(&direct, "203.0.113.7").reply().await.refused(403, "ADDRESS_NOT_ALLOWED");
        let claimed = from(&proxied, "203.0.113.7, 198.51.100.1").reply().await;
        claimed.refused(403, "ADDRESS_NOT_ALLOWED");
        from(&proxied, "203.0.113.7").reply().await.ok();
    }
}

#[tokio::test]
async fn signing_does_not_read_the_chain() {
    let (provider, service) = serving("refresh = 3600").await;
    let before = provider.reads();
    service.signroot().reply().await.ok();
    service.signserver().reply().await.ok();
    service.post("/api/quote", &client()).reply().await.ok();
    service.client_order().await;
    assert_eq!(provider.reads(), before);
}

#[tokio::test]
async fn a_signer_stops_and_says_why_once_it_is_rekeyed_or_revoked() {
    let provider = Folder::new().await;
    let (service, contract) = (provider.serve_all(SHORT_REFRESH).await, &provider.contract);
    let key = Some(key(9).public_key());
    contract.set_key(&provider.owner, id(&provider.server), key).await.unwrap();
    let reply = service.post("/api/signclient", &client()).reply_other_than(200).await;
    assert!(reply.refused(503, "SIGNER_INACTIVE").contains("is now"));
    contract.revoke(&provider.owner, id(&provider.root)).await.unwrap();
    let request = service.signserver();
    assert_says(request.reply_other_than(200).await.refused(503, "SIGNER_INACTIVE"), "revoked");
    assert_fails(provider.service("roles = ['signclient']").await, "revoked");
}

#[tokio::test]
async fn signroot_stops_once_its_key_is_no_root_key() {
    let provider = Folder::new().await;
    let owner = Account::new(network().await, CONTRACT, account_key());
    let key = key(3);
    provider.contract.add_root_key(&owner, key.public_key()).await.unwrap();
    provider.save_key("authority", key.clone());
    let service = provider.serve_all(SHORT_REFRESH).await;
    service.signroot().reply().await.ok();
    provider.contract.remove_root_key(&owner, key.public_key()).await.unwrap();
    let reply = service.signroot().reply_other_than(200).await;
    assert!(reply.refused(503, "SIGNER_INACTIVE").contains("not a root key"));
}

#[tokio::test]
async fn nothing_is_signed_while_the_chain_cannot_be_read() {
    let (provider, service) = serving(SHORT_REFRESH).await;
    let requests = || [service.signroot(), service.post("/api/signclient", &client())];
    provider.node.set(Act::html(503));
    for request in requests() {
        let reply = request.reply_other_than(200).await;
        assert!(!reply.refused(503, "CHAIN_UNAVAILABLE").contains("127.0.0.1"));
    }
    provider.node.set(Act::Pass);
    for request in requests() {
        request.reply_other_than(503).await.ok();
    }
}

#[tokio::test]
async fn a_setting_that_no_order_could_carry_stops_the_start() {
    let provider = Folder::new().await;
    for (table, setting) in [
        ("root.config", "webhook_url = 'http://plain.example'"),
        ("server.config", "max_requests = 'many'"),
        ("client.backend", "jwt_duration = 7200"),
    ] {
        let started = provider.service(&format!("{ALL_ROLES}\n[{table}]\n{setting}")).await;
        assert_fails(started, setting.split(' ').next().unwrap());
    }
}
