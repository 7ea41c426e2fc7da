//! A customer's first months, against the real contract.

use std::time::Duration;

use rodit_fixture::Fixture;
use rodit_sdk::login::Client;
use rodit_sdk::{LocalKey, Signer};

use super::*;

#[tokio::test]
async fn a_customer_signs_up_pays_lapses_comes_back_and_cancels() -> anyhow::Result<()> {
    let net = Fixture::builder().local().routes(r#"["/forecast"]"#).start().await?;
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    let (contract, account) = (net.contract.clone(), net.provider.clone());

    // With no time between reads, the guard sees each change at once.
    let guard = Guard::builder(contract.clone(), net.server_id, net.server_key());
    let guard = guard.origin(&url).refresh(Duration::ZERO).build().await?;
    let issuer = net.issuer().plans(plans()).narrowing(true);
    let provisioner = Provisioner::new(contract.clone(), issuer, net.server_key(), account.clone());
    let backend = Backend { contract, account, provisioner, webhook_secret: "secret".to_owned() };
    let app = app(backend, &guard).into_make_service_with_connect_info::<SocketAddr>();
    tokio::spawn(axum::serve(listener, app).into_future());

    let http = reqwest::Client::builder().no_proxy().build()?;
    let send = |path, secret, body: &Value| {
        http.post(format!("{url}{path}")).bearer_auth(secret).json(body).send()
    };
    let twice = async |path, body: Value| {
        let first: Value = send(path, "secret", &body).await?.error_for_status()?.json().await?;
        assert_eq!(send(path, "secret", &body).await?.json::<Value>().await?, first);
        anyhow::Ok(first)
    };

    let key = LocalKey::generate()?;
    let signed_up = twice("/sign-up", json!({"public_key": key.public_key()})).await?;
    let customer = key.public_key();
    let token_id = serde_json::from_value(signed_up["token_id"].clone())?;
    let client = Client::builder(net.contract.clone(), token_id, key, &url).build()?;
    let call = async || anyhow::Ok(String::from_utf8(client.get("/forecast").await?.into_body())?);
    assert!(call().await?.contains(&subject(customer)));

    let month = |plan| {
        let through = Date::from_unix(net.now()).plus_days(30).to_string();
        json!({"event": "paid", "customer": customer, "plan": plan, "through": through})
    };
    let first_month = month("Pro");
    assert_eq!(send("/payments", "wrong", &first_month).await?.status(), 401);
    assert_eq!(twice("/payments", first_month.clone()).await?["through"], first_month["through"]);
    net.pass_days(30).await?;
    assert!(call().await?.contains("rain"));
    net.pass_days(1).await?;
    assert!(call().await.is_err_and(|error| error.to_string().contains("expired")));

    let second_month = month("Starter");
    twice("/payments", second_month.clone()).await?;
    assert_eq!(twice("/payments", first_month).await?["through"], second_month["through"]);
    let reply = client.get("/forecast").await?;
    assert!(reply.headers()["ratelimit-policy"].to_str()?.contains("q=10000;"), "{reply:?}");

    twice("/payments", json!({"event": "cancelled", "customer": customer})).await?;
    assert!(call().await.is_err_and(|error| error.to_string().contains("revoked")));
    Ok(())
}
