//! Properties over generated input. The seed is fixed, so a failure repeats.

use std::net::Ipv4Addr;

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};
use proptest::test_runner::RngSeed;
use rodit_core::{Date, Field, Networks, Policy, Profile, Routes, TokenId};

use crate::tokens::{order, policy, routes};

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(171);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// Ranges within 10.0.0.0/28, few enough to check address by address.
fn ranges() -> impl Strategy<Value = Vec<(u8, u8)>> {
    vec((0..16u8, 0..=4u8).prop_map(|(host, bits)| (host >> bits << bits, bits)), 1..5)
}

fn cidr(ranges: &[(u8, u8)]) -> String {
    let items = ranges.iter().map(|(first, bits)| format!("10.0.0.{first}/{}", 32 - bits));
    items.collect::<Vec<_>>().join(",")
}

fn route_text() -> impl Strategy<Value = String> {
    btree_map("/[ab]", "[+-]?[0-2]", 1..3)
        .prop_map(|map| routes(serde_json::to_string(&map).unwrap().trim_matches(['{', '}'])))
}

/// Policies that differ in one rule, over values close enough for many to nest.
fn family() -> impl Strategy<Value = Vec<Policy>> {
    let one =
        |field, text: BoxedStrategy<String>| text.prop_map(move |text| policy(&[(field, &text)]));
    let countries =
        (any::<bool>(), subsequence(vec!["GB", "IE", "FR"], 1..=3)).prop_map(|(deny, codes)| {
            let lists = if deny { r#""allow":["WLD"],"deny""# } else { r#""allow""# };
            format!("{{{lists}:{codes:?}}}")
        });
    let quota = ("[0-4]", "[0-4]").prop_map(|(max, window)| {
        policy(&[(Field::MaxRequests, &max), (Field::MaxrqWindow, &window)])
    });
    prop_oneof![
        vec(quota, 8),
        vec(one(Field::NotAfter, "1970-01-01|203[0-3]-01-01".boxed()), 8),
        vec(one(Field::JwtDuration, "[0-3]".boxed()), 8),
        vec(one(Field::AllowedCidr, ranges().prop_map(|ranges| cidr(&ranges)).boxed()), 8),
        vec(one(Field::AllowedIso3166list, countries.boxed()), 8),
        vec(one(Field::PermissionedRoutes, route_text().boxed()), 8),
    ]
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn narrowing_is_reflexive_and_transitive(policies in family()) {
        let within = |child: &Policy, parent| child.check_within(parent, Profile::Root).is_ok();
        for a in &policies {
            prop_assert!(within(a, a));
            for b in policies.iter().filter(|b| within(b, a)) {
                for c in policies.iter().filter(|c| within(c, b)) {
                    prop_assert!(within(c, a), "{c:?} under {b:?} under {a:?}");
                }
            }
        }
    }

    #[test]
    fn networks_agree_with_a_list_of_their_addresses(parent in ranges(), child in ranges()) {
        let holds = |ranges: &[(u8, u8)], host: u8| ranges.iter().any(|(first, bits)| host >> bits == first >> bits);
        let set: Networks = cidr(&parent).parse().unwrap();
        for host in 0..=16 {
            prop_assert_eq!(set.contains(Ipv4Addr::new(10, 0, 0, host).into()), holds(&parent, host));
        }
        let covered = (0..16).all(|host| !holds(&child, host) || holds(&parent, host));
        prop_assert_eq!(set.covers(&cidr(&child).parse().unwrap()), covered);
    }

    #[test]
    fn what_is_written_reads_back(bytes: [u8; 16], now in 0..260_000_000_000u64, text in route_text()) {
        let (id, day, routes) = (TokenId::from_bytes(bytes), Date::from_unix(now), text.parse::<Routes>().unwrap());
        prop_assert_eq!(id.to_string().parse(), Ok(id));
        prop_assert_eq!(day.to_string().parse(), Ok(day));
        prop_assert_eq!(routes.to_string().parse(), Ok(routes));
    }
}

proptest! {
    #![proptest_config(seeded(8192))]

    /// Splicing noise into a good value reaches further into each parser than noise alone.
    #[test]
    fn parsers_never_panic_and_refuse_on_one_short_line(
        field in select(Field::ALL),
        at: Index,
        cut in 0..4usize,
        noise in r#"(?s).{0,3}|[\]\[{}":,/.\\0-9+-]{0,4}|é{100}"#,
    ) {
        let good = order(&[]);
        let mut members = good.metadata.fields().into_iter().chain(good.terms.fields());
        let text = members.find(|(own, _)| *own == field).map_or(&*good.token_id, |(_, text)| text);
        let at = at.index(text.len() + 1);
        let spliced = [&text[..at], &noise, &text[(at + cut).min(text.len())..]].concat();
        for refusal in order(&[(field, &spliced)]).parse().err().into_iter().flatten() {
            prop_assert!(refusal.field().is_some());
            prop_assert!(refusal.message().len() < 1024 && !refusal.message().contains(char::is_control));
        }
    }
}
