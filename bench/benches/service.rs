//! Orders signed a second by Signclient over loopback, beside `/healthz` of the same service.

use std::error::Error;
use std::net::SocketAddr;

use rodit_bench::clients::{self, CONTRACT, guide_routes};
use rodit_bench::load::Load;
use rodit_bench::on_own_thread;
use rodit_bench::ratio::{LONG_TURN, compare};
use rodit_bench::table::{self, Target, rounded, spread};
use rodit_sdk::{KeyFile, LocalKey, MintOrder, Signer, unix_now, verify_bundle};
use rodit_service::{Config, Service};
use rodit_testkit::provider::{Provider, key};
use serde_json::{Value, json};

const CALLERS: u32 = 1000;

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// Starts Signclient for the provider's server.
async fn signclient(provider: &Provider, node: &str) -> Fallible<SocketAddr> {
    let folder = tempfile::tempdir()?;
    KeyFile::new(provider.server_key.clone()).write_new(folder.path().join("keys/server.json"))?;
    let server = &provider.server.token_id;
    // An implicit account, since the stand-in node knows no named ones.
    let treasury = "e".repeat(64);
    // The limiter counts every request, and none reaches its limit.
    let settings = format!(
        "version = 1\nnetwork = '{node}'\ncontract = '{CONTRACT}'\n\
         tokens.server.id = '{server}'\n\
         fees = {{ account = '{treasury}', per_day = '0.01 NEAR', per_request = '1 yocto' }}\n\
         [service]\nroles = ['signclient']\ntrusted_proxies = '127.0.0.1'\n\
         orders_per_minute = 1_000_000"
    );
    let path = folder.path().join("rodit.toml");
    std::fs::write(&path, settings)?;
    let service = Service::new(&Config::read(path)?).await?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(service.serve(listener, std::future::pending()));
    Ok(address)
}

/// The guide's client, from a caller with a key and an address of its own.
fn request(caller: u32) -> Fallible<String> {
    let body = json!({
        "owner_id": format!("buyer{caller}.testnet"),
        "public_key": LocalKey::generate()?.public_key(),
        "not_after": "2999-12-31", "max_requests": "100000", "maxrq_window": "86400",
        "webhook_url": "https://buyer.example/webhook", "userselected_dn": "example-client",
        "permissioned_routes": r#"{"entities":{"name":"thing","methods":{"/crud/onemethod":"+0","/crud/anothermethod":"+0"}}}"#,
    })
    .to_string();
    Ok(format!(
        "POST /api/signclient HTTP/1.1\r\nhost: bench\r\nx-forwarded-for: 2001:db8:{caller:x}::1\r\n\
         content-type: application/json\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    ))
}

fn main() -> Fallible<()> {
    let provider = clients::provider(&guide_routes(), "+0");
    let ledger = clients::ledger(&provider, |_| {});
    let node = on_own_thread(ledger.node());
    let address = on_own_thread(signclient(&provider, &node.url))?;

    let mut signing = Load::new(address, (0..CALLERS).map(request).collect::<Fallible<_>>()?);
    let mut health =
        Load::new(address, vec!["GET /healthz HTTP/1.1\r\nhost: bench\r\n\r\n".into()]);
    ledger.take_reads();
    let mut orders = 0;
    let sign = |count| {
        orders += count;
        signing.time(count)
    };
    let found = compare(LONG_TURN, sign, |count| health.time(count));

    let reply: Value = serde_json::from_slice(signing.last_body())?;
    let order = MintOrder::from_json(reply["order"].to_string().as_bytes())?;
    let root_key = key(0).public_key();
    verify_bundle([&provider.root, &provider.server, &order], CONTRACT, &root_key, unix_now())?;

    let (signed, answered) = (found.subject.recip(), found.peer.recip());
    let reads = format!("{} in {orders} orders", ledger.take_reads());
    let (ratio, verdict) = (spread(found.rate_ratio()), Target::AtLeast(5000.0).judge(signed));
    table::print(
        [
            "Signclient, orders/s",
            "/healthz, requests/s",
            "Ratio (quartiles)",
            "Chain reads",
            "Target",
        ],
        [[rounded(signed), rounded(answered), ratio, reads, verdict]],
    );
    Ok(())
}
