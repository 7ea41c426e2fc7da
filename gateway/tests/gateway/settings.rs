//! `[gateway]`.

use std::time::Duration;

use rodit_config::Config;

use crate::fixture::*;

#[test]
fn an_upstream_is_read_as_people_write_it_and_never_with_a_query_or_password() {
    let read = |text| {
        Config::default().with_upstream(text).map(|it| it.gateway().upstream.unwrap().to_string())
    };
    for (text, url) in [
        ("http://127.0.0.1:3000", "http://127.0.0.1:3000/"),
        (" HTTPS://API.example/ ", "https://api.example/"),
        ("localhost:3000", "http://localhost:3000/"),
        ("http://[::1]:3000", "http://[::1]:3000/"),
        ("HTTP://A/Prod/v1/", "http://a/Prod/v1"),
        ("unix:3000", "http://unix:3000/"),
        ("unix:///run/api.sock:/v1", "http://localhost/v1"),
    ] {
        assert_eq!(read(text).unwrap(), url);
    }
    let no_host = ["", "3000", ":3000", "ftp://a", "http://a:99999"];
    for text in
        no_host.into_iter().chain(["http://a/v1/..", "unix:", "http://a?b", "http://me:hunter2@a"])
    {
        let error = error_of(read(text));
        assert!(error.starts_with("upstream: it must be an http(s) URL"), "{error}");
        assert!(!error.contains("hunter2"), "{error}");
    }
}

#[test]
fn values_may_be_written_loosely() {
    let written = "public = ' /a, GET /b '\ntimeout = ' 5 '\nrefresh = '0'\nmetrics = 9464\nany_origin = 'true'";
    let settings = config(tempfile::tempdir().unwrap().path(), written).unwrap().gateway();
    assert_eq!(settings.public, ["/a", "GET /b"]);
    assert_eq!((settings.timeout.as_secs(), settings.refresh), (5, Some(Duration::ZERO)));
    assert_eq!(settings.metrics.unwrap().to_string(), "127.0.0.1:9464");
    assert!(settings.any_origin);
}

#[tokio::test]
async fn a_wrong_setting_stops_the_start_and_is_named() {
    let (ledger, folder) = (ledger(), tempfile::tempdir().unwrap());
    let start = async |settings: &str| bind(&ledger, &config(folder.path(), settings)?).await;
    assert_fails(start("").await, "--upstream http://127.0.0.1:3000");
    for (setting, expected) in [
        ("upstrem = 'a'", r#""upstrem" is unknown here"#),
        ("public = ['health']", r#"gateway.public: "health" must be a path"#),
        ("public = ['/a/*/b']", "gateway.public"),
        ("public = ['/a/:id']", "gateway.public"),
        ("cors_origins = ['app.example']", "gateway.cors_origins: each must be"),
        ("cors_origins = ['https://*.example']", "gateway.cors_origins: each must be"),
        ("cors_origins = ['upstream', '*']", "gateway.cors_origins: each must be"),
        ("costs = { '/b' = 2 }", r#"gateway.costs: "/b" is not a route"#),
        ("costs = { 'POST /read' = 2 }", r#"gateway.costs: "POST /read" is not a route"#),
        ("costs = { '/a' = 1.5 }", r#""/a" must cost a whole number"#),
        ("costs = { 'get /a' = 1, 'GET  /a' = 2 }", "is given twice"),
        (
            "upstream_headers = { A = { env = 'RODIT_TEST_UNSET' } }",
            "gateway.upstream_headers.a: the variable",
        ),
        ("upstream_headers = { A = \"hunter2\\nB: 1\" }", "a must be one line"),
        ("upstream_headers = { 'A: hunter2' = '' }", "each name must be a header's"),
        ("upstream_headers = { Rodit-Owner = 'a' }", "sets this header itself"),
        ("forward_auth = 'nginx'\npreserve_host = true", "set this there"),
        ("metrics = '0.0.0.0:9464'", "gateway.metrics: it must be a port, or a loopback"),
        ("timeout = 0", "gateway.timeout"),
        ("redis = 'redis://:hunter2@127.0.0.1'", "gateway.redis: a URL with a password"),
        ("redis = { env = 'RODIT_TEST_UNSET' }", "gateway.redis: the variable RODIT_TEST_UNSET"),
        ("origin = 'not a URL'", "gateway.origin"),
        ("allow_scope = { '/b' = 'entity' }", r#"gateway.allow_scope: "/b" is not a route"#),
        ("allow_scope = { '/a' = 'all' }", "a scope must be"),
        ("country_header = 'x-country'", "gateway.country_header"),
        ("country_database = 'none.mmdb'", "gateway.country_database"),
        ("upstream_ca = 'rodit.toml'", "must hold certificates in PEM"),
        ("network_name = ''", "gateway.network_name"),
        ("shop = 'not a URL'", "gateway.shop"),
        ("store = 'rodit.toml'", "gateway.store"),
        ("store = 'a.db'\nredis = 'redis://127.0.0.1:1'", "no effect beside redis"),
        ("cache_capacity = 0", "gateway.cache_capacity"),
        ("unproven_reads = 0", "gateway.unproven_reads"),
        ("proxy_header = 'forwarded'", "without trusted_proxies"),
        ("forward_auth = 'nginx'", "trusted_proxies = "),
        ("forward_auth = 'nginx'\ntrusted_proxies = '::1'", "origin = "),
        ("forward_auth = 'nginx'\ntrusted_proxies = '::1'\nany_origin = true", "remove one"),
    ] {
        let error = error_of(start(&format!("upstream = 'https://127.0.0.1:1'\n{setting}")).await);
        assert!(error.contains(expected) && !error.contains("hunter2"), "{setting}: {error}");
    }
}

#[tokio::test]
async fn the_guard_is_told_where_the_caller_is() {
    let settings = "trusted_proxies = '127.0.0.1'\nproxy_header = 'forwarded'\ncountry_header = 'x-country'\nrefresh = 0";
    let rig = Rig::proxy(&serve(echo()).await, settings).await;
    let (id, session) = rig.session(10).await;
    rig.ledger.edit(id, |token| {
        token.metadata.allowed_cidr = "203.0.113.0/24".to_owned();
        token.metadata.allowed_iso3166list = r#"{"allow":["ES"]}"#.to_owned();
    });
    for (from, country, outcome) in [
        ("Forwarded: for=203.0.113.7", "X-Country: ES", "200"),
        ("Forwarded: for=203.0.113.7", "X-Country: FR", "403 COUNTRY_NOT_ALLOWED"),
        ("X-Forwarded-For: 203.0.113.7", "X-Country: ES", "403 ADDRESS_NOT_ALLOWED"),
    ] {
        rig.expect("GET /a", &[&session, from, country], outcome).await;
    }
}

#[tokio::test]
async fn the_resource_names_the_service_as_its_shop_unless_another_is_set() {
    let api = serve(echo()).await;
    for (setting, shop) in
        [("", "https://sign.example"), ("shop = 'https://shop.example'", "https://shop.example")]
    {
        let settings =
            format!("{setting}\nnetwork_name = 'mainnet'\n[service]\nurl = 'https://sign.example'");
        let rig = Rig::proxy(&api, &settings).await;
        let resource = rig.call("GET /.well-known/oauth-protected-resource", &[]).await.json();
        assert_eq!([&resource["rodit"]["shop"], &resource["rodit"]["network"]], [shop, "mainnet"]);
    }
}
