//! The HTTP parts that other servers share with the guard.

use std::time::Duration;

use rodit_sdk::guard::web::{RateLimiter, caller_group};

#[tokio::test(start_paused = true)]
async fn each_caller_has_a_minute_of_its_own_and_is_told_when_it_ends() {
    let limiter = RateLimiter::per_minute("2".parse().unwrap());
    let wait = |caller: &str| limiter.admit(caller.parse().unwrap()).err()?.retry_after();
    assert_eq!([wait("2001:db8::1"), wait("2001:db8::2")], [None, None]);
    tokio::time::sleep(Duration::from_secs(20)).await;
    assert_eq!([wait("2001:db8::3"), wait("2001:db8:0:1::1")], [Some(40), None]);
    tokio::time::sleep(Duration::from_secs(40)).await;
    assert_eq!(wait("2001:db8::3"), None);
}

#[test]
fn an_ipv4_caller_is_its_own_group_in_either_spelling() {
    let group = |caller: &str| caller_group(caller.parse().unwrap()).to_string();
    assert_eq!([group("192.0.2.1"), group("::ffff:192.0.2.2")], ["192.0.2.1", "192.0.2.2"]);
}
