//! A child is never wider than its parent, and a renewal is always wider than its token.

use rodit_core::Field::{self, *};
use rodit_core::{Code, MintOrder, Profile, Terms};

use crate::tokens::{faults, key, order, policy, routes};

#[track_caller]
fn check(parent: &[(Field, &str)], child: &[(Field, &str)], fits: bool) {
    let found = faults(policy(child).check_within(&policy(parent), Profile::Server));
    let expected = (!fits).then_some((Code::ExceedsParent, Some(parent[0].0)));
    assert_eq!(found, Vec::from_iter(expected), "{child:?} under {parent:?}");
}

#[track_caller]
fn under(field: Field, parent: &str, fitting: &[&str], exceeding: &[&str]) {
    for child in fitting.iter().chain([&parent]) {
        check(&[(field, parent)], &[(field, child)], true);
    }
    for child in exceeding {
        check(&[(field, parent)], &[(field, child)], false);
    }
}

#[test]
fn a_refusal_says_what_was_held_and_what_is_allowed() {
    let (child, parent) = (policy(&[(JwtDuration, "7200")]), policy(&[(JwtDuration, "3600")]));
    assert_eq!(
        child.check_within(&parent, Profile::Server).unwrap_err().to_string(),
        "EXCEEDS_PARENT: jwt_duration is 7200, but the server allows at most 3600"
    );
}

#[test]
fn never_and_zero_are_the_largest_values() {
    under(NotAfter, "2030-01-01", &["2029-12-31"], &["2030-01-02", "1970-01-01"]);
    under(NotAfter, "1970-01-01", &["9999-12-31"], &[]);
    under(JwtDuration, "3600", &["1"], &["3601", "0"]);
    under(JwtDuration, "0", &["18446744073709551615"], &[]);
}

#[test]
fn a_child_begins_on_its_parents_first_day() {
    under(NotBefore, "2025-08-29", &[], &["2025-08-28", "2025-08-30"]);
}

#[test]
fn a_quota_is_no_higher_in_average_rate() {
    const MAX: &str = "18446744073709551615";
    let quota = |(max, window)| [(MaxRequests, max), (MaxrqWindow, window)];
    for (parent, child, fits) in [
        (("100", "60"), ("6000", "3600"), true),
        (("100", "60"), ("6001", "3600"), false),
        (("100", "60"), ("2", "1"), false),
        (("100", "60"), ("0", "60"), false),
        (("100", "60"), ("5000", "0"), true),
        (("100", "0"), ("100", "0"), true),
        (("100", "0"), ("101", "0"), false),
        (("100", "0"), ("1", MAX), false),
        (("100", "0"), ("0", "0"), false),
        (("0", "60"), (MAX, "1"), true),
        ((MAX, MAX), (MAX, "18446744073709551614"), false),
    ] {
        check(&quota(parent), &quota(child), fits);
    }
}

#[test]
fn a_quota_that_outlasts_its_token_is_spread_over_the_tokens_life() {
    const MAX: &str = "18446744073709551615";
    let server = [(MaxRequests, "100"), (MaxrqWindow, "60")];
    // The first day is 2025-08-29, and the server allows 144,000 requests a day.
    for (last_day, most) in [
        ("2025-08-29", 144_000u64),
        ("2025-09-04", 7 * 144_000),
        ("9999-12-31", 3650 * 144_000),
        ("1970-01-01", 3650 * 144_000),
    ] {
        for window in ["0", "3153600000", MAX] {
            for (requests, fits) in [(most, true), (most + 1, false), (u64::MAX, false)] {
                let requests = requests.to_string();
                let client =
                    [(MaxRequests, &*requests), (MaxrqWindow, window), (NotAfter, last_day)];
                check(&server, &client, fits);
            }
        }
    }
}

#[test]
fn a_short_lived_child_may_have_one_whole_window_of_its_parent() {
    let monthly = |requests| [(MaxRequests, requests), (MaxrqWindow, "2592000")];
    let for_a_day = |quota: [_; 2]| [quota[0], quota[1], (NotAfter, "2025-08-29")];
    check(&monthly("1000"), &for_a_day(monthly("1000")), true);
    check(&monthly("1000"), &for_a_day([(MaxRequests, "1001"), (MaxrqWindow, "0")]), false);
}

#[test]
fn networks_are_covered_by_the_union_of_the_parents() {
    for field in [AllowedCidr, WebhookCidr] {
        let outside = ["10.0.0.0/23", "10.0.0.0/24,10.0.1.0/32", "::/0", "0.0.0.0/0"];
        under(field, "10.0.0.128/25,10.0.0.0/25", &["10.0.0.0/24", "10.0.0.7/32"], &outside);
        under(field, "0.0.0.0/0", &["::/0", "2001:db8::/32"], &[]);
        under(field, "::/0", &["2001:db8::/32"], &["0.0.0.0/0", "0.0.0.0/8"]);
        under(field, "0.0.0.0/1,128.0.0.0/1", &["10.0.0.0/8"], &["0.0.0.0/0"]);
    }
}

#[test]
fn countries_are_a_subset_after_denials() {
    let (world, gb) = (r#"{"allow":["WLD"]}"#, r#"{"allow":["GB"]}"#);
    let fitting =
        [gb, r#"{"allow":["WLD"],"deny":["KP","IR"]}"#, r#"{"allow":["GB","KP"],"deny":["KP"]}"#];
    let parent = r#"{"allow":["WLD"],"deny":["KP"]}"#;
    under(AllowedIso3166list, parent, &fitting, &[world, r#"{"allow":["KP"]}"#]);
    under(AllowedIso3166list, gb, &[], &[world, parent, r#"{"allow":["GB","IE"]}"#]);
}

#[test]
fn a_route_is_no_wider_in_scope_or_rate() {
    for (parent, child, fits) in [
        ("+60", "-60", true),
        ("+60", "1", true),
        ("+0", "+9999", true),
        ("+60", "+61", false),
        ("+60", "+0", false),
        ("-0", "+1", false),
        ("-0", "1", false),
        ("0", "-1", false),
    ] {
        let [parent, child] = [parent, child].map(|grant| routes(&format!(r#""/a":"{grant}""#)));
        check(&[(PermissionedRoutes, &parent)], &[(PermissionedRoutes, &child)], fits);
    }
}

#[test]
fn paths_and_the_entity_are_compared_exactly() {
    let parent = routes(r#""/u/{id}":"+0""#);
    let [literal, slash] = [r#""/u/7":"+0""#, r#""/u/{id}/":"+0""#].map(routes);
    under(PermissionedRoutes, &parent, &[], &[&literal, &slash, &parent.replace("thing", "Thing")]);
}

#[test]
fn a_renewal_only_widens_its_four_fields() {
    let present = [(NotAfter, "2030-01-01"), (MaxRequests, "100"), (MaxrqWindow, "60")];
    let renew = |changes: &[(Field, &str)]| {
        let asked = order(&[&present, changes].concat());
        faults(asked.check_renews(&order(&present).metadata, "alice.testnet", Some(key(3))))
    };
    let later = (NotAfter, "2031-01-01");
    assert_eq!(renew(&[later]), []);
    assert_eq!(renew(&[(MaxrqWindow, "59")]), []);
    assert_eq!(renew(&[(PermissionedRoutes, &routes(r#""/a":"+0","/b":"+0","/c":"1""#))]), []);
    assert_eq!(renew(&[]), [(Code::NotWider, None)]);
    assert_eq!(renew(&[(MaxRequests, "200"), (MaxrqWindow, "120")]), [(Code::NotWider, None)]);
    assert_eq!(renew(&[later, (MaxRequests, "99")]), [(Code::NotWider, Some(MaxRequests))]);
    for change in
        [(JwtDuration, "1"), (UserselectedDn, "x"), (OwnerId, "bob.testnet"), (PublicKey, "")]
    {
        assert_eq!(renew(&[later, change]), [(Code::RenewalMismatch, Some(change.0))]);
    }
}

#[test]
fn a_total_is_renewed_to_a_rate_only_if_one_window_holds_it_all() {
    let present = order(&[(MaxRequests, "1000"), (MaxrqWindow, "0")]).metadata;
    let renew = |requests| {
        let asked = order(&[(MaxRequests, requests), (MaxrqWindow, "86400")]);
        faults(asked.check_renews(&present, "alice.testnet", Some(key(3))))
    };
    assert_eq!(renew("1000"), []);
    assert_eq!(renew("999"), [(Code::NotWider, Some(MaxRequests))]);
}

/// A paid renewal that was priced against a token whose stored terms are `present`.
fn priced_after(present: &Terms) -> MintOrder {
    let mut renewal = order(&[(Fee, "5"), (FeeAccount, "shop.testnet")]);
    renewal.terms.follow(present, 1_800_000_000);
    renewal
}

#[test]
fn a_paid_renewal_applies_only_to_the_state_that_it_was_priced_against() {
    let mut history = vec![order(&[])];
    for _ in 0..20 {
        let present = &history.last().unwrap().terms;
        let renewal = priced_after(present);
        assert_eq!(renewal.check_follows(present), Ok(()));
        assert_eq!(renewal.parse().unwrap().deadline, 1_800_000_000);
        for earlier in history.iter().rev().take(8) {
            let refused = priced_after(&earlier.terms).check_follows(&renewal.terms);
            assert_eq!(refused.unwrap_err().code(), Code::RenewalMismatch);
        }
        history.push(renewal);
    }
}

#[test]
fn a_free_or_unnumbered_renewal_follows_any_state() {
    let minted = order(&[]);
    let renewed = priced_after(&minted.terms);
    let mut free = order(&[]);
    free.terms.follow(&minted.terms, u64::MAX);
    assert!(free.parse().is_ok());
    let paid = |deadline| order(&[(Fee, "5"), (FeeAccount, "shop.testnet"), (Deadline, deadline)]);
    // The first release writes a bare number, and another issuer may pad it to 20 digits.
    for renewal in [free, paid("1800000000"), paid("00000000001800000000")] {
        for present in [&minted, &renewed, &renewal] {
            assert_eq!(renewal.check_follows(&present.terms), Ok(()));
        }
    }
}
