//! What each field accepts.

use rodit_core::Field::{self, *};
use rodit_core::{Code, Country, Date, Networks, Refusals, Routes, Status};

use crate::tokens::{faults, order, policy, routes};

#[track_caller]
fn refuses(field: Field, code: Code, texts: &[&str]) {
    for text in texts {
        assert_eq!(faults(order(&[(field, text)]).parse()), [(code, Some(field))], "{text:?}");
    }
}

#[track_caller]
fn accepts(field: Field, texts: &[&str]) {
    for text in texts {
        assert_eq!(faults(order(&[(field, text)]).parse()), [], "{text:?}");
    }
}

#[test]
fn a_date_is_a_real_day_in_one_spelling() {
    accepts(NotAfter, &["2028-02-29", "9999-12-31", "2025-08-29"]);
    let bad =
        ["", "2027-02-29", "2100-02-29", "2027-13-01", "2027-1-01", "+027-01-01", "2027/01/01"];
    refuses(NotAfter, Code::InvalidField, &bad);
    refuses(NotBefore, Code::InvalidField, &["1969-12-31", "2027-01-01 ", "20é-01-01"]);
    assert_eq!("2025-08-29".parse::<Date>().unwrap().first_second(), 1_756_425_600);
    assert_eq!(Date::from_unix(u64::MAX).to_string(), "9999-12-31");
}

#[test]
fn a_token_cannot_end_before_it_begins() {
    refuses(NotAfter, Code::InvalidField, &["2025-08-28"]);
}

#[test]
fn a_token_is_valid_from_its_first_second_through_its_last() {
    let one_day = policy(&[(NotAfter, "2025-08-29")]);
    let statuses =
        [1_756_425_599, 1_756_425_600, 1_756_511_999, 1_756_512_000].map(|now| one_day.status(now));
    assert_eq!(statuses, [Status::NotYetValid, Status::Active, Status::Active, Status::Expired]);
    assert_eq!(policy(&[]).status(u64::MAX), Status::Active);
}

#[test]
fn a_number_is_digits_that_fit_a_u64() {
    for field in [MaxRequests, MaxrqWindow, JwtDuration, Deadline] {
        accepts(field, &["0", "18446744073709551615"]);
        let bad = ["", "-1", "+1", "1.0", "1e3", " 1", "unlimited", "18446744073709551616", "٣"];
        refuses(field, Code::InvalidField, &bad);
    }
}

#[test]
fn networks_come_singly_with_commas_or_as_json() {
    for field in [AllowedCidr, WebhookCidr] {
        accepts(field, &["10.0.0.0/8", "10.0.0.0/8, ::1/128", r#"["::/0","10.0.0.1/32"]"#]);
        let bad = ["", "[]", "10.0.0.1", "10.0.0.1/8", "010.0.0.0/8", "10.0.0.0/33", "10.0.0.0/+8"];
        refuses(field, Code::InvalidField, &bad);
        refuses(field, Code::InvalidField, &["10.0.0.0/8,", "::ffff:10.0.0.0/104", "[1]"]);
        let list = |count| vec!["10.0.0.0/8"; count].join(",");
        accepts(field, &[&list(256)]);
        refuses(field, Code::TooLarge, &[&list(257)]);
    }
}

#[test]
fn only_the_ipv4_default_route_means_anywhere() {
    let contains = |set: &str, address: &str| {
        set.parse::<Networks>().unwrap().contains(address.parse().unwrap())
    };
    assert!(contains("0.0.0.0/0", "2001:db8::1"));
    assert!(!contains("0.0.0.0/1,128.0.0.0/1", "2001:db8::1"));
    assert!(!contains("::/0", "10.0.0.1"));
    assert!(!contains("::/0", "::ffff:10.0.0.1"));
    assert!(!contains("10.0.0.0/8", "::10.0.0.1"));
}

#[test]
fn countries_are_assigned_codes_or_the_world_alone() {
    let good = [r#"{"deny":["KP"],"allow":["WLD"]}"#, r#"{"allow":["GB"],"deny":[]}"#];
    accepts(AllowedIso3166list, &good);
    let bad = [
        "",
        r#"{"allow":[]}"#,
        r#"{"allow":["gb"]}"#,
        r#"{"allow":["GBR"]}"#,
        r#"{"allow":["WLD","GB"]}"#,
        r#"{"allow":["WLD"],"deny":["UK"]}"#,
        r#"{"allow":["WLD"],"deny":["WLD"]}"#,
        r#"{"allow":["WLD"],"deny":null}"#,
        r#"{"allow":["WLD"],"block":["KP"]}"#,
        r#"{"allow":["GB"],"allow":["WLD"]}"#,
        r#"{"allow":["GB"],"deny":["GB"]}"#,
        r#"[["WLD"]]"#,
    ];
    refuses(AllowedIso3166list, Code::InvalidField, &bad);
}

#[test]
fn the_country_table_is_iso_3166_and_kosovo() {
    for code in ('A'..='Z').flat_map(|a| ('A'..='Z').map(move |b| format!("{a}{b}"))) {
        let assigned = isocountry::CountryCode::for_alpha2(&code).is_ok() || code == "XK";
        assert_eq!(code.parse::<Country>().is_ok(), assigned, "{code}");
    }
}

#[test]
fn routes_have_one_shape_in_any_key_order() {
    let reordered = r#"{ "entities": {"methods":{"/":"5","/a/":"-0","/u/{id}":"+9"},"name":"x"} }"#;
    accepts(PermissionedRoutes, &[reordered]);
    let twice = [r#""/a":"+0","/a":"+1""#, r#""/a":"+0","\/a":"+1""#];
    for methods in twice.into_iter().chain(["", r#""/a":0"#, r#""/a":"+""#, r#""/a":"++1""#]) {
        refuses(PermissionedRoutes, Code::InvalidField, &[&routes(methods)]);
    }
    let shapes = [
        r#"{"entities":{"name":"","methods":{"/a":"+0"}}}"#,
        r#"{"entities":{"name":"x","name":"y","methods":{"/a":"+0"}}}"#,
        r#"{"entities":{"name":"x","methods":{"/a":"+0"}},"more":1}"#,
        r#"{"entities":[{"/a":"+0"},"x"]}"#,
    ];
    refuses(PermissionedRoutes, Code::InvalidField, &shapes);
}

#[test]
fn a_path_with_two_readings_is_unsafe() {
    let paths = [
        "", "a", "//", "/a//b", "/a//", "/.", "/a/..", "/a/../", "/./a", "/a%2f", "/a\\b", "/a;b",
        "/a?b", "/a#b", "/*", "/a b", "/a\u{a0}", "/a\n", "/a\u{85}", "/a\0",
    ];
    for path in paths {
        let text = routes(&format!("{}:\"+0\"", serde_json::to_string(path).unwrap()));
        refuses(PermissionedRoutes, Code::UnsafeRoute, &[&text]);
    }
}

#[test]
fn canonical_routes_sort_by_utf16_units() {
    let parsed: Routes = routes(r#""/\ufb33":"+01","/😀":"-0","/\"":"7""#).parse().unwrap();
    let sorted = "{\"entities\":{\"methods\":{\"/\\\"\":\"7\",\"/😀\":\"-0\",\"/\u{fb33}\":\"+1\"},\"name\":\"thing\"}}";
    assert_eq!(parsed.to_string(), sorted);
}

#[test]
fn each_size_limit_is_exact() {
    let many = |count| {
        routes(&(0..count).map(|n| format!(r#""/{n}":"+0""#)).collect::<Vec<_>>().join(","))
    };
    let padded = |bytes: usize| many(1) + &" ".repeat(bytes - many(1).len());
    let url = |bytes: usize| format!("https://a.example/{}", "x".repeat(bytes - 18));
    for (field, most, more) in [
        (PermissionedRoutes, many(1000), many(1001)),
        (PermissionedRoutes, padded(65_536), padded(65_537)),
        (WebhookUrl, url(2048), url(2049)),
        (OpenapijsonUrl, url(2048), url(2049)),
        (UserselectedDn, "é".repeat(512), "é".repeat(512) + "x"),
    ] {
        accepts(field, &[&most]);
        refuses(field, Code::TooLarge, &[&more]);
    }
}

#[test]
fn a_url_is_absolute_and_a_webhook_is_https() {
    for field in [OpenapijsonUrl, SubjectuniqueidentifierUrl] {
        accepts(field, &["http://localhost:8080", "https://a.example./é"]);
        accepts(field, &["https://[::1]:443/a?b#c", "https://[::1]"]);
        let bad =
            ["", "/docs", "ftp://a", "javascript:x", "https://", "https:///a", "https://a:99999"];
        refuses(field, Code::InvalidField, &bad);
        let bad = ["https://a\\@b", "https://a/ b", "https://a..b", "https://[x]"];
        refuses(field, Code::InvalidField, &bad);
    }
    refuses(WebhookUrl, Code::InvalidField, &["http://hooks.example", "https://me@hooks.example"]);
}

#[test]
fn names_ids_and_accounts_have_one_form() {
    accepts(UserselectedDn, &["<b>Zoë</b>"]);
    refuses(UserselectedDn, Code::InvalidField, &["a\tb", "\u{1b}[2J", "\u{9b}"]);
    let ids = [
        "",
        "01k3xwvnwb0000000000000001",
        "81K3XWVNWB0000000000000001",
        "01K3XWVNWB000000000000000U",
    ];
    refuses(TokenId, Code::InvalidField, &ids);
    refuses(OwnerId, Code::InvalidField, &["", "Alice.testnet", "a..b"]);
    let two_ids = format!("bc=near.org;sc=a.testnet;id={0};id={0}", crate::tokens::ROOT);
    refuses(ServiceproviderId, Code::InvalidField, &["", "bc=near.org;sc=a.testnet", &two_ids]);
}

#[test]
fn every_bad_field_is_reported_at_once_and_reads_back_from_text() {
    let bad = [TokenId, NotAfter, AllowedCidr, PermissionedRoutes, WebhookUrl, OwnerId, Deadline];
    let refused = order(&bad.map(|field| (field, "x\n\u{1b}[2J: y"))).parse().unwrap_err();
    assert_eq!(refused.iter().map(|refusal| refusal.field().unwrap()).collect::<Vec<_>>(), bad);
    assert!(!refused.to_string().contains('\u{1b}'));
    assert_eq!(refused.to_string().parse::<Refusals>(), Ok(refused));
}

#[test]
fn a_refusal_never_repeats_a_secret() {
    let pair = ed25519_dalek::SigningKey::from_bytes(&[9; 32]).to_keypair_bytes();
    let secret = bs58::encode(pair).into_string();
    for field in [PublicKey, OwnerId, AllowedCidr] {
        let message =
            order(&[(field, &format!("ed25519:{secret}"))]).parse().unwrap_err().to_string();
        assert!(message.contains("withheld") && !message.contains(&secret[..8]), "{message}");
    }
    let message = order(&[(WebhookUrl, "https://me:hunter2@hooks.example")]).parse().unwrap_err();
    assert!(!message.to_string().contains("hunter2"), "{message}");
}
