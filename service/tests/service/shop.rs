//! What the shop's pages need of the service. The pages themselves are tested in `browser/`.

use reqwest::header::{ACCEPT, CONTENT_SECURITY_POLICY, CONTENT_TYPE, COOKIE, SET_COOKIE};
use rodit_sdk::Amount;
use rodit_testkit::prelude::*;
use serde_json::json;

use crate::caller::{Running, SendRequest, client, with};
use crate::folder::Folder;

const SIGNCLIENT: &str = "roles = ['signclient']";

async fn page(service: &Running, path: &str) -> (u16, String) {
    let response = service.get(path).header(ACCEPT, "text/html,*/*;q=0.8").send().await.unwrap();
    (response.status().as_u16(), response.text().await.unwrap())
}

#[tokio::test]
async fn an_account_shows_only_this_servers_clients_a_page_at_a_time() {
    let (provider, rival) = (Folder::new().await, Folder::new().await);
    let (service, rivals) = (provider.serve(SIGNCLIENT).await, rival.serve(SIGNCLIENT).await);
    let request = with(client(), "owner_id", provider.owner.id());
    let mut orders = Vec::new();
    for seller in [&rivals, &service, &service] {
        let order = seller.order(&request).await;
        provider.contract.mint(&provider.owner, &order).await.unwrap();
        orders.push(order);
    }
    provider.contract.revoke(&provider.owner, id(&orders[2])).await.unwrap();

    let path = format!("/api/accounts/{}/tokens", provider.owner.id());
    let reply = service.get(&path).reply().await.ok();
    let tokens = reply["tokens"].as_array().unwrap().iter();
    let listed: Vec<_> = tokens.map(|token| json!([token["token_id"], token["status"]])).collect();
    let (active, revoked) = (&orders[1].token_id, &orders[2].token_id);
    assert_eq!(listed, [json!([active, "active"]), json!([revoked, "revoked"])]);
    assert!(reply["next"].is_null());
    // The account's root, its server and the rival's client come first.
    let rest = service.get(&format!("{path}?from=4")).reply().await.ok();
    assert_eq!(rest["tokens"][0]["token_id"], *revoked);
    service.get(&format!("{path}?from=-1")).reply().await.refused(422, "INVALID_FIELD");
}

#[tokio::test]
async fn a_balance_is_what_can_be_spent_and_is_zero_for_a_missing_account() {
    let service = Folder::new().await.serve(SIGNCLIENT).await;
    let balance = |account: &str| service.get(&format!("/api/accounts/{account}/balance")).reply();
    let available = balance("BOB.test.near").await.ok()["available"].clone();
    let available: u128 = available.as_str().unwrap().parse().unwrap();
    assert!(available > Amount::from_near(50).as_yocto());
    assert_eq!(balance("nobody.test.near").await.ok()["available"], "0");
    balance("not%20an%20account").await.refused(422, "INVALID_FIELD");
}

#[tokio::test]
async fn the_name_and_the_contact_stay_text() {
    let provider = Folder::new().await;
    let name = r#"name = '<b>"{{nonce}}" & Co'"#;
    let contacts = [
        ("help@example.com", r#"<a href="mailto:help@example.com">"#),
        (r#"https://example.com/"x"#, r#"<a href="https://example.com/&#34;x">"#),
        ("javascript:alert(1)//@", "Need help? javascript:alert(1)//@</p>"),
    ];
    for (contact, shown) in contacts {
        let service = provider.serve(&format!("{SIGNCLIENT}\n{name}\ncontact = '{contact}'")).await;
        let (_, html) = page(&service, "/checkout/pay").await;
        assert_says(&html, "&#60;b&#62;&#34;&#123;&#123;nonce}}&#34; &#38; Co</title>");
        assert!(html.contains(shown), "{html}");
    }
}

#[tokio::test]
async fn the_shop_shows_its_description_its_logo_and_the_apis_own_links() {
    let provider = Folder::new().await;
    let about = "description = '''\n<Rain>\n  or shine'''\nlogo = 'Logo.PNG'\n\
                 terms_url = 'https://example.com/terms?a&b'";
    assert_fails(provider.service(&format!("{SIGNCLIENT}\n{about}")).await, "service.logo");
    provider.write("Logo.PNG", "an image");
    let backend = "[client.backend]\nopenapijson_url";
    let service =
        provider.serve_all(&format!("{about}\n{backend} = 'https://api.example/v1.json'")).await;
    let (_, shop) = page(&service, "/").await;
    assert_says(&shop, ">&#60;Rain&#62; or shine<");
    assert_says(&shop, r#"<a href="https://example.com/terms?a&#38;b">Terms</a>"#);
    assert_says(&shop, r#"<a href="https://api.example/v1.json">OpenAPI document</a>"#);
    assert_says(&shop, r#"<img src="./assets/logo""#);
    let logo = service.get("/assets/logo").send().await.unwrap();
    assert_eq!(logo.headers()[CONTENT_TYPE], "image/png");
    assert_eq!(logo.text().await.unwrap(), "an image");
    let (_, form) = page(&service, "/root").await;
    for link in [r#"href="./server""#, r#"href="./api-docs""#] {
        assert!(form.contains(link) && !shop.contains(link), "{link}");
    }

    let own = format!("{SIGNCLIENT}\n{backend} = 'http://127.0.0.1:8080/api-docs'");
    assert!(!page(&provider.serve(&own).await, "/").await.1.contains("OpenAPI"));
}

#[tokio::test]
async fn the_lock_goes_only_to_a_tabs_own_document_and_only_once_its_cookie_has_come_back() {
    let service = Folder::new().await.serve(SIGNCLIENT).await;
    let open = async |path: &str, destination: &str, cookie: &str| {
        let request = service.get(path).header("sec-fetch-dest", destination);
        let reply = request.header(COOKIE, format!("other=1; {cookie}")).send().await.unwrap();
        let set = reply.headers().get(SET_COOKIE).map(|it| it.to_str().unwrap().to_owned());
        (set, reply.text().await.unwrap())
    };
    let (set, html) = open("/my/key", "document", r#"__Http-rodit-lock="><b>"#).await;
    assert_says(&html, r#"data-lock="""#);
    let set = set.unwrap();
    assert_says(&set, "; Secure; HttpOnly; SameSite=Lax");
    let cookie = set.split(';').next().unwrap();
    let lock = cookie.split('=').nth(1).unwrap();
    for path in ["/my/key", "/my/token"] {
        let (again, html) = open(path, "document", cookie).await;
        assert!(again == Some(set.clone()) && html.contains(lock), "{path}");
        for destination in ["empty", "iframe", "script"] {
            let (again, html) = open(path, destination, cookie).await;
            assert!(again.is_none() && !html.contains(lock), "{path} as {destination}");
        }
    }
    assert!(!open("/my/tokens", "document", cookie).await.1.contains(lock));
}

#[tokio::test]
async fn a_browser_gets_a_page_for_an_unknown_path_and_a_program_gets_json() {
    let service = Folder::new().await.serve(SIGNCLIENT).await;
    let (status, html) = page(&service, "/a/b/c").await;
    assert_eq!(status, 404);
    assert!(html.contains("no such page") && html.contains(r#"href="../../assets/style.css""#));
    service.get("/a/b/c").reply().await.refused(404, "NOT_FOUND");
}

#[tokio::test]
async fn it_answers_under_its_urls_path_whether_or_not_a_proxy_removes_that() {
    let provider = Folder::new().await;
    for prefix in ["/shop", "/a/b", "/api"] {
        let settings = format!("{SIGNCLIENT}\nurl = 'https://example.com{prefix}/'");
        let service = provider.serve(&settings).await;
        for top in ["", prefix] {
            let token = format!("{top}/api/tokens/{}", provider.server.token_id);
            assert_eq!(service.get(&token).reply().await.ok()["status"], "active");
            assert_eq!(page(&service, &format!("{top}/assets/style.css")).await.0, 200);
            let (status, html) = page(&service, &format!("{top}/missing")).await;
            assert!(status == 404 && html.contains(r#"href="./assets/style.css""#), "{html}");
        }
        let redirected = service.get(prefix).send().await.unwrap();
        assert_eq!(redirected.url().path(), format!("{prefix}/"));
        assert_eq!(redirected.status(), 200);
    }
}

#[tokio::test]
async fn the_apis_address_is_the_first_that_the_settings_give() {
    let provider = Folder::new().await;
    let document = "[client.backend]\nopenapijson_url = 'https://docs.example/v1/api.json'";
    let origin = format!("{document}\n[gateway]\norigin = ['https://gate.example']");
    let local = "http://127.0.0.1:8080/api-docs";
    let cases = [
        (format!("api_url = ' HTTPS://Api.Example:443/ '\n{origin}"), "https://api.example"),
        (origin, "https://gate.example"),
        (document.to_owned(), "https://docs.example"),
        (document.replace("https://docs.example/v1/api.json", local), "http://127.0.0.1:8081"),
    ];
    for (settings, expected) in cases {
        let service = provider.serve(&format!("{SIGNCLIENT}\n{settings}")).await;
        assert_eq!(service.get("/api/provider").reply().await.ok()["api_url"], expected);
        let page = service.get("/my/token").send().await.unwrap();
        let policy = page.headers()[CONTENT_SECURITY_POLICY].to_str().unwrap();
        assert!(policy.contains(&format!("connect-src 'self' {expected};")), "{policy}");
    }
}

#[tokio::test]
async fn a_bad_setting_is_refused_by_name() {
    let provider = Folder::new().await;
    let too_long = format!("name = '{}'", "n".repeat(81));
    let settings = [
        too_long.as_str(),
        r#"contact = "two\nlines""#,
        "api_url = 'api.example'",
        "api_url = 'https://api.example/v1'",
        "api_url = 'https://user:secret@api.example'",
        "api_url = 'https://api.example;script-src'",
        "api_url = 'https://api.example:99999'",
        "wallets = 'javascript:alert(1)'",
        "store = ''",
        "docs_url = 'javascript:alert(1)'",
        "terms_url = 'example.com/terms'",
        "logo = 'https://example.com/logo.png'",
        "logo = 'keys/server.json'",
    ];
    for setting in settings {
        let error = error_of(provider.config("", setting));
        let name = setting.split(' ').next().unwrap();
        assert_says(&error, &format!("service.{name}"));
        assert!(!error.contains("secret@"), "{error}");
    }
}
