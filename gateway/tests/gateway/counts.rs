//! Counts across a restart.

use crate::fixture::*;

#[tokio::test]
async fn a_clean_stop_loses_no_count() {
    let settings = format!("upstream = '{}'", serve(echo()).await);
    let rig = Rig::start(&ledger(), &settings).await;
    let (_, session) = rig.session(2).await;
    let reply = rig.call("GET /a", &[&session]).await;
    assert!(reply.header("ratelimit").starts_with(r#""quota";r=1;t="#), "{reply:?}");
    let rig = rig.restart(&settings).await;
    rig.expect("GET /a", &[&session], "200").await;
    rig.expect("GET /a", &[&session], "429 QUOTA_EXCEEDED").await;
}
