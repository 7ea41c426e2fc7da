//! The signed bytes, the keys, and who may issue.

use ed25519_dalek::{Signer, SigningKey, VerifyingKey};
use rodit_core::{
    Authority, Code, Field, MintOrder, Parent, Profile, PublicKey, Signature, Status,
};

use crate::tokens::{CLIENT, Dalek, ROOT, SERVER, faults, key, order, policy};

const NOW: u64 = 1_790_000_000;

fn signature(order: &MintOrder) -> String {
    let signature = SigningKey::from_bytes(&[2; 32]).sign(&order.signing_message::<Dalek>());
    Signature::from_bytes(signature.to_bytes()).to_string()
}

#[test]
fn the_signature_covers_every_other_member() {
    let signature = signature(&order(&[]));
    let signed = (Field::ServiceproviderSignature, signature.as_str());
    assert!(order(&[signed]).check_signature::<Dalek>(&key(2)).is_ok());
    for field in Field::ALL {
        let refusal = order(&[signed, (*field, "changed")]).check_signature::<Dalek>(&key(2));
        assert_eq!(refusal.unwrap_err().code(), Code::BadSignature, "{field}");
    }
}

#[test]
fn the_signed_json_is_sorted_and_compact() {
    let order = order(&[(Field::UserselectedDn, "é\"\\\u{7f}😀")]);
    let mut expected = serde_json::to_value(&order).unwrap();
    expected["metadata"].as_object_mut().unwrap().remove("serviceprovider_signature");
    expected.sort_all_objects();
    assert_eq!(String::from_utf8(order.canonical_json()).unwrap(), expected.to_string());
}

#[test]
fn a_signature_has_one_spelling() {
    let good = Signature::from_bytes([0xfb; 64]).to_string();
    assert!(good.parse::<Signature>().is_ok());
    let spare_bits = format!("{}x", &good[..85]);
    for bad in [format!("{good}=="), good.replace('-', "+"), spare_bits, good[..85].to_owned()] {
        assert!(bad.parse::<Signature>().is_err(), "{bad}");
    }
}

#[test]
fn every_encoding_of_a_small_order_point_is_a_weak_key() {
    let ones = "ff".repeat(30);
    let encodings = [
        "00".repeat(32),
        format!("01{}", "00".repeat(31)),
        format!("ec{ones}7f"),
        format!("ed{ones}7f"),
        format!("ee{ones}7f"),
        "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05".to_owned(),
        "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a".to_owned(),
    ];
    for (encoding, sign) in encodings.iter().flat_map(|hex| [(hex, 0), (hex, 0x80)]) {
        let mut bytes: [u8; 32] = hex::decode(encoding).unwrap().try_into().unwrap();
        bytes[31] |= sign;
        assert!(VerifyingKey::from_bytes(&bytes).unwrap().is_weak());
        let text = format!("ed25519:{}", bs58::encode(bytes).into_string());
        for field in [Field::PublicKey, Field::IssuerKey] {
            assert_eq!(faults(order(&[(field, &text)]).parse()), [(Code::WeakKey, Some(field))]);
        }
    }
    assert_eq!(key(1).to_string().parse::<PublicKey>(), Ok(key(1)));
}

#[test]
fn a_fee_and_its_account_come_together() {
    let parse =
        |fee, account| faults(order(&[(Field::Fee, fee), (Field::FeeAccount, account)]).parse());
    assert_eq!(parse("340282366920938463463374607431768211455", "shop.testnet"), []);
    let too_much = "340282366920938463463374607431768211456";
    assert_eq!(parse(too_much, "shop.testnet"), [(Code::InvalidField, Some(Field::Fee))]);
    for (fee, account) in [("1", ""), ("0", "shop.testnet")] {
        assert_eq!(parse(fee, account), [(Code::InvalidField, Some(Field::FeeAccount))]);
    }
}

#[test]
fn an_order_refuses_unknown_members() {
    for object in ["", "/metadata", "/terms"] {
        let mut json = serde_json::to_value(order(&[])).unwrap();
        json.pointer_mut(object).unwrap()["extra"] = "".into();
        let error = serde_json::from_value::<MintOrder>(json).unwrap_err();
        assert!(error.to_string().contains("extra"), "{object}: {error}");
    }
}

#[test]
fn the_deadline_is_the_last_second() {
    let parsed = order(&[]).parse().unwrap();
    assert_eq!(parsed.check_deadline(1_800_000_000), Ok(()));
    assert_eq!(parsed.check_deadline(1_800_000_001).unwrap_err().code(), Code::DeadlinePassed);
}

#[test]
fn a_child_needs_a_live_parent_whose_key_signed() {
    let policy = policy(&[]);
    let server = Parent {
        token_id: SERVER.parse().unwrap(),
        root_id: ROOT.parse().unwrap(),
        profile: Profile::Server,
        public_key: Some(key(2)),
        status: Status::Active,
        policy: &policy,
    };
    let issue = |changes: &[(Field, &str)], parent| {
        let parsed = order(changes).parse().unwrap();
        parsed.check_as_new("rodit.testnet", Authority::Parent(parent), NOW).map_err(|e| e.code())
    };
    let provider = |contract, id| format!("bc=near.org;sc={contract};id={id}");
    let named = |text: &str| issue(&[(Field::ServiceproviderId, text)], server);
    assert_eq!(named(&provider("rodit.testnet", ROOT)), Ok(Profile::Client));
    assert_eq!(named(&provider("rodit.testnet", SERVER)), Ok(Profile::Client));
    assert_eq!(named(&provider("rodit.testnet", CLIENT)), Err(Code::WrongProvider));
    assert_eq!(named(&provider("other.testnet", ROOT)), Err(Code::WrongContract));
    assert_eq!(issue(&[(Field::ParentId, ROOT)], server), Err(Code::ParentNotFound));
    assert_eq!(issue(&[(Field::NotAfter, "2025-08-29")], server), Err(Code::Expired));
    for (parent, expected) in [
        (Parent { status: Status::NotYetValid, ..server }, Ok(Profile::Client)),
        (Parent { status: Status::Revoked, ..server }, Err(Code::Revoked)),
        (Parent { status: Status::Expired, ..server }, Err(Code::Expired)),
        (Parent { public_key: Some(key(9)), ..server }, Err(Code::WrongIssuer)),
        (Parent { public_key: None, ..server }, Err(Code::WrongIssuer)),
        (Parent { profile: Profile::Client, ..server }, Err(Code::NotAnIssuer)),
    ] {
        assert_eq!(issue(&[], parent), expected);
    }
}

#[test]
fn a_root_names_itself_and_is_signed_by_a_root_key() {
    let issue = |id, keys: &[PublicKey]| {
        let parsed = order(&[(Field::TokenId, id), (Field::ParentId, "")]).parse().unwrap();
        parsed.check_as_new("rodit.testnet", Authority::RootKeys(keys), NOW).map_err(|e| e.code())
    };
    assert_eq!(issue(ROOT, &[key(1), key(2)]), Ok(Profile::Root));
    assert_eq!(issue(ROOT, &[key(1)]), Err(Code::WrongIssuer));
    assert_eq!(issue(CLIENT, &[key(2)]), Err(Code::WrongProvider));
}
