//! Input as people write it.

use rodit_sdk::input::{Document, MAX_BYTES, MAX_DEPTH};
use rodit_sdk::{ClientRequest, Code, Field, Refusals, RootConfig, TokenMetadata};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

/// `text` as editors save it: with a byte-order mark, with CRLF, and in each kind of UTF-16.
pub(crate) fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let mut saved =
        vec![marked.clone().into(), format!(" {}\r\n", text.replace('\n', "\r\n")).into()];
    for text in [text, &marked] {
        saved.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        saved.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    saved
}

fn metadata_with(changes: &[(&str, Value)]) -> Result<TokenMetadata, Refusals> {
    let mut json = serde_json::to_value(server().metadata).unwrap();
    for (name, value) in changes {
        json[name] = value.clone();
    }
    Document::parse(json.to_string().as_bytes())?.to_metadata()
}

#[test]
fn every_encoding_gives_the_same_order() {
    let order = client(&client_issuer(), &client_request().userselected_dn("Zoë 😀"));
    for bytes in encodings(&serde_json::to_string_pretty(&order).unwrap()) {
        assert_eq!(Document::parse(&bytes).unwrap().to_order().as_ref(), Ok(&order));
    }
    let legacy = Document::parse(b"{\n\"userselected_dn\": \"Zo\xeb\"}").unwrap_err();
    assert!(legacy.message().contains("line 2") && legacy.message().contains("UTF-8"), "{legacy}");
}

#[test]
fn a_spelling_with_one_reading_gives_the_stored_form() {
    for (field, written, stored) in [
        (Field::MaxRequests, json!(100), "100"),
        (Field::MaxRequests, json!(" Unlimited "), "0"),
        (Field::MaxrqWindow, json!("never"), "0"),
        (Field::JwtDuration, json!(3600.0), "3600"),
        (Field::NotAfter, json!("never"), "1970-01-01"),
        (Field::UserselectedDn, json!(" Zoë\u{a0}"), "Zoë"),
        (Field::AllowedCidr, json!("10.0.0.1 , ::1"), "10.0.0.1/32,::1/128"),
        (
            Field::WebhookCidr,
            json!([" 10.0.0.0/8", "::ffff:10.0.0.1"]),
            r#"["10.0.0.0/8","10.0.0.1/32"]"#,
        ),
        (Field::AllowedIso3166list, json!({"allow": ["wld"]}), r#"{"allow":["WLD"]}"#),
        (
            Field::AllowedIso3166list,
            json!(r#"{ "allow": ["deu", "gb "] }"#),
            r#"{"allow":["DE","GB"]}"#,
        ),
        (Field::AllowedIso3166list, json!("us, CAN"), r#"{"allow":["US","CA"]}"#),
        (
            Field::PermissionedRoutes,
            json!({"entities": {"methods": {"/a": -5, "/b": " +0"}, "name": "x"}}),
            r#"{"entities":{"methods":{"/a":"-5","/b":"+0"},"name":"x"}}"#,
        ),
    ] {
        let metadata = metadata_with(&[(field.as_str(), written)]).unwrap();
        assert!(metadata.fields().contains(&(field, stored)), "{field}: {metadata:?}");
    }
    assert_eq!(metadata_with(&[]), Ok(server().metadata));
}

#[test]
fn an_ambiguous_value_is_refused_with_the_accepted_form() {
    for (field, written, form) in [
        (Field::NotAfter, json!("03/04/2027"), "YYYY-MM-DD"),
        (Field::NotAfter, json!(0), "YYYY-MM-DD"),
        (Field::MaxRequests, json!("1,000"), "digits only"),
        (Field::MaxRequests, json!(1.5), "digits only"),
        (Field::MaxRequests, json!(1.0e19), "digits only"),
        (Field::MaxRequests, json!(""), "digits only"),
        (Field::MaxRequests, json!(null), "required"),
        (Field::JwtDuration, json!(true), "must be text"),
        (Field::AllowedIso3166list, json!("uk"), "alpha-2"),
    ] {
        let refused = metadata_with(&[(field.as_str(), written)]).unwrap_err();
        assert!(refused.first().message().contains(form), "{refused}");
        assert_eq!(faults::<()>(Err(refused)), [(Code::InvalidField, Some(field))]);
    }
}

#[test]
fn a_misspelt_or_repeated_field_is_refused() {
    let refused = ClientRequest::from_json(br#"{"maxRequests": 5}"#).unwrap_err();
    assert!(refused.to_string().ends_with("did you mean max_requests?"), "{refused}");
    let repeated = br#"{"max_requests": 5, "max_requests ": 0}"#;
    assert_fails(ClientRequest::from_json(repeated), "given twice");
}

#[test]
fn a_signed_value_is_never_tidied() {
    let mut json = serde_json::to_value(server()).unwrap();
    json["metadata"]["not_after"] = json!(" never");
    let read = |json: &Value| Document::parse(json.to_string().as_bytes()).unwrap().to_order();
    assert_eq!(read(&json).unwrap().metadata.not_after, " never");
    json["metadata"]["jwt_duration"] = json!(3600);
    json["terms"].as_object_mut().unwrap().remove("fee");
    json["note"] = json!("");
    let fields = [None, Some(Field::JwtDuration), Some(Field::Fee), Some(Field::NotAfter)];
    assert_eq!(faults(read(&json)), fields.map(|field| (Code::InvalidField, field)));
}

#[test]
fn a_route_that_may_have_lost_its_sign_is_refused() {
    let config = json!({"permissioned_routes": {"entities": {"name": "x", "methods": {"/a": 60}}}});
    assert_fails(serde_json::from_value::<RootConfig>(config), "in quotes");
}

#[test]
fn size_and_depth_have_exact_limits() {
    let padded =
        |bytes: usize| Document::parse(format!("{{}}{}", " ".repeat(bytes - 2)).as_bytes());
    assert!(padded(MAX_BYTES).is_ok());
    assert_eq!(padded(MAX_BYTES + 1).unwrap_err().code(), Code::TooLarge);
    let nested = |depth: usize| {
        Document::parse(format!("{}1{}", r#"{"a":"#.repeat(depth), "}".repeat(depth)).as_bytes())
    };
    assert!(nested(MAX_DEPTH).is_ok());
    assert!(nested(MAX_DEPTH + 1).unwrap_err().message().contains("16 deep"));
}
