//! Which questions of a proxy are answered. `tools/` has the real proxies.

use crate::fixture::*;

#[tokio::test]
async fn only_a_named_proxy_is_believed_and_only_in_its_own_headers() {
    let described = ["X-Forwarded-Method: GET", "X-Forwarded-Uri: /open"];
    let stranger = Rig::forward_auth("traefik", "192.0.2.1", "https://api.example").await;
    stranger.expect("GET /rodit/check", &described, "403 UNTRUSTED_PROXY").await;

    let rig = Rig::forward_auth("traefik", "127.0.0.1", "https://api.example").await;
    assert_eq!(rig.call("GET /rodit/check", &described).await.header("rodit-owner"), "");
    rig.expect("GET /open", &described, "404 NOT_FOUND").await;
    for headers in [
        &["X-Original-Method: GET", "X-Original-URI: /open"][..],
        &[described[0], described[1], "X-Forwarded-Uri: /a"],
        &[described[0], "X-Forwarded-Uri: /open#/../a"],
        &[described[0], described[1], "Rodit_Owner: forged"],
        &[described[0], described[1], "Rodit-Subject: forged"],
    ] {
        rig.expect("GET /rodit/check", headers, "400 BAD_REQUEST").await;
    }
}
