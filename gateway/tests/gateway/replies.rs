//! Reading the API's reply, and what the caller gets of it.

use crate::fixture::*;

#[tokio::test]
async fn a_reply_is_whole_and_frees_its_link_however_it_is_cut_into_writes() {
    let chunked = "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 200 Fine\r\nContent-Length: 1\r\n\
        Transfer-Encoding: Chunked\r\n\r\n2;a=b\r\nab\r\nA\r\n0123456789\r\n0\r\nX-Sum: 1\r\n\r\n";
    let sized =
        "HTTP/1.1 200 Fine\r\nContent-Length: 12, 12\r\nContent-Length: 12\r\n\r\nab0123456789";
    let (rig, api, _) = scripted("").await;
    let (_, session) = rig.session(100).await;
    let mut caller = rig.ask("GET /a", &[&session]).await;
    let (mut link, _) = api.accept().await;
    for (reply, step) in
        [1, 2, 3, 7, 1000].into_iter().flat_map(|step| [(chunked, step), (sized, step)])
    {
        for part in reply.as_bytes().chunks(step) {
            link.write(part).await;
            tokio::time::sleep(std::time::Duration::from_millis(1)).await;
        }
        let got = caller.message().await;
        assert_eq!([got.first_line, got.body], ["HTTP/1.1 200 Fine", "ab0123456789"], "{step}");
        caller.ask("GET /a", &[&session]).await;
        link.head().await;
    }
}

#[tokio::test]
async fn a_reply_whose_end_is_in_doubt_is_refused_or_is_the_last_on_its_link() {
    let (rig, api, session) = scripted("").await;
    let endless = format!("X: {}", "x".repeat(70_000));
    for headers in [
        "Content-Length: 1\r\nContent-Length: 2",
        "Content-Length: +1",
        "Transfer-Encoding: gzip, chunked",
        &endless,
    ] {
        assert_eq!(relayed(&rig, &api, &session, headers).await.outcome(), "502 UPSTREAM_FAILED");
    }
    let mut caller = rig.ask("GET /a", &[&session]).await;
    let (mut link, _) = api.accept().await;
    link.write("HTTP/1.1  200 OK\nno header\nTransfer-Encoding: chunked\n\n2\nok\n\r\n\r\n").await;
    assert_eq!(caller.head().await.outcome(), "200");
    assert_eq!(caller.closed().await, "2\r\nok\r\n", "an empty line is not the last chunk");

    let mut caller = rig.ask("GET /a", &[&session]).await;
    let (mut link, _) = api.accept().await;
    link.write(format!("{OK}{OK}")).await;
    assert_eq!(caller.message().await.body, "ok");
    assert_eq!(link.closed().await, "");
}

#[tokio::test]
async fn a_paid_reply_stays_out_of_shared_caches_and_a_public_one_is_left_alone() {
    let (rig, api, session) = scripted("").await;
    for (sent, kept) in [
        (
            "CDN-Cache-Control: max-age=9\r\nSurrogate-Control: max-age=9\r\nX-Accel-Expires: 9",
            "private",
        ),
        ("Cache-Control: Public, max-age=60\r\nCache-Control: s-maxage=600", "private, max-age=60"),
        (r#"Cache-Control: private="a, b", no-cache="c, d""#, r#"private, no-cache="c, d""#),
        ("Cache-Control: no-store", "no-store"),
    ] {
        let reply = relayed(&rig, &api, &session, sent).await;
        assert_eq!(reply.header("cache-control"), kept);
        assert!(
            reply.headers.iter().all(|(_, value)| !["9", "max-age=9"].contains(&&**value)),
            "{reply:?}"
        );
    }
    let (rig, api, session) = scripted("public = '/a'").await;
    assert_eq!(
        relayed(&rig, &api, &session, "Cache-Control: public").await.header("cache-control"),
        "public"
    );
}

#[tokio::test]
async fn a_reply_names_neither_the_apis_own_address_nor_its_base_path() {
    let api = Scripted::start().await;
    let rig = Rig::proxy(&format!("{}/prod", api.url), "").await;
    let (_, session) = rig.session(100).await;
    let fill = |text: &str| {
        text.replace("PORT", api.url.rsplit(':').next().unwrap()).replace("GATEWAY", &rig.url)
    };
    for (name, sent, public) in [
        ("location", "https://127.0.0.1:PORT/prod/items/", "/items/"),
        ("location", "HTTP://localhost:PORT/prod?a", "/?a"),
        ("location", "//127.0.0.1:PORT/production", "/production"),
        ("location", "/prod/items", "/items"),
        ("location", "/prod//other.example", "/.//other.example"),
        ("location", "GATEWAY/prod/items", "GATEWAY/items"),
        ("location", "https://other.example/prod/a", "https://other.example/prod/a"),
        ("location", "next", "next"),
        ("content-location", "http://127.0.0.1:PORT/prod/a", "/a"),
        ("refresh", "5; url=http://127.0.0.1:PORT/prod/a", "5; url=/a"),
        (
            "link",
            "<http://127.0.0.1:PORT/prod/a?p=2>; rel=next, <b>",
            "<GATEWAY/a?p=2>; rel=next, <b>",
        ),
    ] {
        let reply = relayed(&rig, &api, &session, &format!("{name}: {}", fill(sent))).await;
        assert_eq!(reply.header(name), fill(public));
    }
}
