//! Where the caller's country comes from.

use std::io::Write;

use rodit_testkit::prelude::*;

use crate::proxies::{PROXY, proxies};

const REFUSED: &str = "403 COUNTRY_NOT_ALLOWED";

fn client_in(ledger: &Ledger, list: &str) -> Holder {
    ledger.client_with(|it| it.allowed_iso3166list = list.into())
}

/// A MaxMind DB of IPv4 that puts 0.0.0.0/2 in Spain and 64.0.0.0/2 in France, and knows no more.
fn database() -> tempfile::NamedTempFile {
    // A value's first byte holds its type in three bits and its size in five.
    let string = |text: &str| [&[0x40 | text.len() as u8], text.as_bytes()].concat();
    let map = |members: &[(&str, Vec<u8>)]| {
        let pairs = members.iter().flat_map(|(name, value)| [string(name), value.clone()].concat());
        [0xe0 | members.len() as u8].into_iter().chain(pairs).collect::<Vec<u8>>()
    };
    let [spain, france] =
        ["ES", "FR"].map(|code| map(&[("country", map(&[("iso_code", string(code))]))]));
    // Two nodes of two 24-bit records. The node count means "no data"; 16 past it is the first datum.
    let (nodes, data) = (2, 2 + 16);
    let tree = [1, nodes, data, data + spain.len() as u8].map(|record| [0, 0, record]).concat();
    let metadata = map(&[
        ("node_count", vec![0xc1, nodes]),
        ("record_size", vec![0xa1, 24]),
        ("ip_version", vec![0xa1, 4]),
        ("database_type", string("Test-Country")),
        ("languages", [vec![0x01, 0x04], string("en")].concat()),
        ("binary_format_major_version", vec![0xa1, 2]),
        ("binary_format_minor_version", vec![0xa0]),
        ("build_epoch", vec![0x01, 0x02, 1]),
        ("description", map(&[("en", string("Two countries"))])),
    ]);
    let marker = b"\xab\xcd\xefMaxMind.com".to_vec();
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&[tree, vec![0; 16], spain, france, marker, metadata].concat()).unwrap();
    file
}

#[tokio::test]
async fn a_country_header_counts_only_from_a_trusted_proxy_and_only_alone() {
    let ledger = Ledger::new();
    let api =
        Api::guarded(&ledger, ledger.guard().proxies(proxies()).country_header("X-Country")).await;
    let from = |peer, code| api.via(peer).header("x-country", code);
    let jwt =
        from(PROXY, "ES").login(&client_in(&ledger, r#"{"allow":["WLD"],"deny":["FR"]}"#)).await;
    let cases = [
        (from(PROXY, "ES"), "200"),
        (from(PROXY, "de"), "200"),
        (from(PROXY, "ESP"), REFUSED),
        (from(PROXY, "FR"), REFUSED),
        (from(PROXY, "XX"), REFUSED),
        (from(PROXY, "ES").header("x-country", "FR"), REFUSED),
        (from("192.0.2.1", "ES"), REFUSED),
        (api.via(PROXY), REFUSED),
    ];
    for (case, (api, expected)) in cases.iter().enumerate() {
        assert_eq!(api.call(&jwt, "/a").await, *expected, "case {case}");
    }
}

#[tokio::test]
async fn a_database_gives_the_country_of_the_callers_address() {
    let (ledger, file) = (Ledger::new(), database());
    let guard =
        ledger.guard().proxies(proxies()).country_header("x-country").country_database(file.path());
    let api = Api::guarded(&ledger, guard).await;
    let jwt = api.via("1.0.0.1").login(&client_in(&ledger, r#"{"allow":["ES"]}"#)).await;
    let french = api.via(PROXY).header("x-forwarded-for", "64.0.0.1");
    let cases = [
        (api.via("63.0.0.1"), "63.0.0.1"),
        (api.via("::ffff:63.0.0.1"), "63.0.0.1"),
        (french.header("x-country", "ES"), "64.0.0.1"),
        (french, "does not allow FR"),
        (api.via("192.0.2.1"), "is unknown"),
        (api.via("2001:db8::1"), "is unknown"),
    ];
    for (api, expected) in cases {
        let answer = api.get(&jwt, "/a").await;
        let outcome = if expected.contains(' ') { REFUSED } else { "200" };
        assert_eq!(answer.outcome(), outcome);
        assert_says(answer.text(), expected);
    }
}

#[tokio::test]
async fn with_no_source_of_countries_only_a_worldwide_token_passes() {
    let (ledger, api) = Api::start().await;
    assert_eq!(api.try_login(&client_in(&ledger, r#"{"allow":["WLD"]}"#)).await, "200");
    assert_eq!(api.try_login(&client_in(&ledger, r#"{"allow":["ES"]}"#)).await, REFUSED);
}
