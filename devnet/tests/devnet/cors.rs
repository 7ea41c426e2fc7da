//! What a web page can do with the chain.

use std::time::{Duration, SystemTime};

use anyhow::Result;
use reqwest::{Client, Method};
use serde_json::{Value, json};

use crate::fixture::Env;

#[tokio::test]
async fn a_page_of_any_origin_passes_the_preflight_and_reads_results_and_errors() -> Result<()> {
    let (env, http) = (Env::new().await?, Client::new());
    let preflight = http.request(Method::OPTIONS, env.net.url()).header("origin", "null");
    let reply = preflight.header("access-control-request-method", "POST").send().await?;
    assert_eq!(reply.status(), 204);
    assert_eq!(reply.headers()["access-control-allow-origin"], "*");
    assert_eq!(reply.headers()["access-control-allow-methods"], "GET, POST");
    assert_eq!(reply.headers()["access-control-allow-headers"], "*, authorization");

    for (body, status) in [(r#"{"method": "status"}"#, 200), ("{", 400)] {
        let reply = http.post(env.net.url()).header("origin", "null").body(body).send().await?;
        assert_eq!(reply.status(), status);
        assert_eq!(reply.headers()["access-control-allow-origin"], "*");
    }
    Ok(())
}

#[tokio::test]
async fn no_page_can_move_the_clock_or_patch_storage() -> Result<()> {
    let (env, http) = (Env::new().await?, Client::new());
    let record = json!({ "account_id": env.contract.id(), "data_key": "aw==", "value": "eA==" });
    let calls = [
        json!({ "method": "sandbox_fast_forward", "params": { "delta_height": 1_000_000 } }),
        json!({ "method": "sandbox_patch_state", "params": { "records": [{ "Data": record }] } }),
    ];
    for call in &calls {
        for origin in ["https://shop.example", "null", env.net.url()] {
            // A browser sends plain text without a preflight.
            let request = http.post(env.net.url()).header("content-type", "text/plain");
            let request = request.header("origin", origin).body(call.to_string());
            let reply: Value = request.send().await?.json().await?;
            assert!(reply["error"]["data"].as_str().unwrap().contains("is refused to web pages"));
        }
    }
    let tomorrow = SystemTime::now() + Duration::from_secs(86_400);
    assert!(env.net.now() < tomorrow);
    assert_eq!(env.view("get").await?, b"");

    // The same calls work for a program.
    for call in calls {
        env.post(call.to_string()).await?;
    }
    assert!(env.net.now() > tomorrow);
    assert_eq!(env.view("get").await?, b"x");
    Ok(())
}
