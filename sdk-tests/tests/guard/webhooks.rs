//! Events, delivered over TLS on loopback and verified on receipt.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use axum::body::Bytes;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parking_lot::Mutex;
use rodit_sdk::webhook::{DeliveryError, Event, MAX_BODY_BYTES, ReceiveError, Receiver, Sender};
use rodit_sdk::{ChainToken, ClientBackend, Profile, Signer, Status, TokenChain, unix_now};
use rodit_testkit::prelude::*;
use rodit_testkit::tls::TlsServer;

const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

type Delivery = (HeaderMap, Bytes);

/// A client's endpoint. `/moved` redirects to `/in`.
struct Endpoint {
    port: u16,
    certificate: Vec<u8>,
    received: Arc<Mutex<Vec<Delivery>>>,
}

impl Endpoint {
    async fn start() -> Self {
        let received = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&received);
        let app = axum::Router::new().fallback(async move |uri: Uri, headers, body| {
            log.lock().push((headers, body));
            let status =
                if uri == "/moved" { StatusCode::TEMPORARY_REDIRECT } else { StatusCode::OK };
            (status, [(header::LOCATION, "/in")])
        });
        let TlsServer { url, certificate } = TlsServer::start(app).await;
        Self { port: address(&url).port(), certificate, received }
    }

    fn chain(&self, host: &str, path: &str) -> TokenChain {
        let issuer = client_issuer().backend(ClientBackend::default().webhook_cidr("127.0.0.0/24"));
        let request = client_request().webhook_url(format!("https://{host}:{}{path}", self.port));
        let orders = [
            (client(&issuer, &request), Profile::Client),
            (server(), Profile::Server),
            (root(), Profile::Root),
        ];
        let tokens = orders.map(|(order, profile)| ChainToken::minted(order, profile).unwrap());
        TokenChain::new(Status::Active, tokens.into())
    }

    async fn deliver(&self, chain: &TokenChain, event: &Event) -> Result<Delivery, DeliveryError> {
        let sender = Sender::builder(key(2))
            .allow_private("127.0.0.1/32, ::1/128".parse().unwrap())
            .trust_certificate(self.certificate.clone());
        sender.build()?.deliver(&chain.tokens[0], event).await?;
        Ok(self.received.lock().pop().unwrap())
    }
}

fn event() -> Event {
    Event::new("quota.low", &serde_json::json!({ "left": 100 })).unwrap()
}

fn sent_at(headers: &HeaderMap) -> u64 {
    headers["webhook-timestamp"].to_str().unwrap().parse().unwrap()
}

#[tokio::test]
async fn an_event_arrives_in_the_standard_format() {
    let endpoint = Endpoint::start().await;
    let (headers, body) =
        endpoint.deliver(&endpoint.chain("localhost", "/in"), &event()).await.unwrap();
    let json: serde_json::Value = serde_json::from_slice(&body).unwrap();
    assert_eq!((&json["type"], &json["data"]["left"]), (&"quota.low".into(), &100.into()));

    let text = |name| headers[name].to_str().unwrap();
    let content = [text("webhook-id"), text("webhook-timestamp"), str::from_utf8(&body).unwrap()];
    // The checks with stock clients verify the second signature.
    let (first, _) = text("webhook-signature").split_once(" v2a,").unwrap();
    let bytes = STANDARD.decode(first.strip_prefix("v1a,").unwrap()).unwrap();
    let signature = near_crypto::Signature::from_parts(near_crypto::KeyType::ED25519, &bytes);
    let signer = key(2).public_key().to_string().parse().unwrap();
    assert!(signature.unwrap().verify(content.join(".").as_bytes(), &signer));
}

#[tokio::test]
async fn an_event_is_accepted_once_unless_it_is_forgotten() {
    let (endpoint, receiver, event) = (Endpoint::start().await, Receiver::new(), event());
    let chain = endpoint.chain("localhost", "/in");
    let (first, body) = endpoint.deliver(&chain, &event).await.unwrap();
    let (retry, _) = endpoint.deliver(&chain, &event).await.unwrap();
    let verify = |headers, now| receiver.verify(&chain, LOOPBACK, headers, &body, now);

    let id = verify(&first, sent_at(&first) - 300).unwrap();
    assert_eq!(verify(&first, sent_at(&first) + 300), Err(ReceiveError::Replayed));
    assert_eq!(verify(&retry, unix_now()), Err(ReceiveError::Replayed));
    receiver.forget(id);
    assert_eq!(verify(&retry, unix_now()), Ok(id));
}

#[tokio::test]
async fn a_forged_stale_or_misdirected_event_is_refused_and_not_remembered() {
    let (endpoint, receiver) = (Endpoint::start().await, Receiver::new());
    let chain = endpoint.chain("localhost", "/in");
    let (headers, body) = endpoint.deliver(&chain, &event()).await.unwrap();
    let now = sent_at(&headers);
    let refusal = |chain, sender, body: &[u8], now| {
        receiver.verify(chain, sender, &headers, body, now).unwrap_err()
    };

    assert_eq!(refusal(&chain, LOOPBACK, b"{}", now), ReceiveError::BadSignature);
    assert_eq!(refusal(&chain, LOOPBACK, &body, now + 301), ReceiveError::Stale);
    assert_eq!(refusal(&chain, LOOPBACK, &body, now - 301), ReceiveError::Stale);
    let large = vec![0; MAX_BODY_BYTES + 1];
    assert_eq!(refusal(&chain, LOOPBACK, &large, now), ReceiveError::TooLarge);
    let outside = "127.0.1.1".parse().unwrap();
    assert_eq!(refusal(&chain, outside, &body, now), ReceiveError::WrongSender(outside));
    let sibling = endpoint.chain("localhost", "/in");
    assert_eq!(refusal(&sibling, LOOPBACK, &body, now), ReceiveError::WrongRecipient);
    let revoked = TokenChain::new(Status::Revoked, chain.tokens.clone());
    assert_eq!(refusal(&revoked, LOOPBACK, &body, now), ReceiveError::Inactive);
    let mut rekeyed = chain.clone();
    rekeyed.tokens[1].public_key = Some(key(9).public_key());
    assert_eq!(refusal(&rekeyed, LOOPBACK, &body, now), ReceiveError::BadSignature);
    let bare = receiver.verify(&chain, LOOPBACK, &HeaderMap::new(), &body, now).map(drop);
    assert_eq!(bare, Err(ReceiveError::BadHeader("webhook-id")));

    assert!(receiver.verify(&chain, LOOPBACK, &headers, &body, now).is_ok());
}

#[tokio::test]
async fn a_redirect_is_not_followed() {
    let endpoint = Endpoint::start().await;
    let delivered = endpoint.deliver(&endpoint.chain("localhost", "/moved"), &event()).await;
    assert!(matches!(delivered, Err(DeliveryError::Status(307))), "{delivered:?}");
    assert_eq!(endpoint.received.lock().len(), 1);
}

#[tokio::test]
async fn loopback_is_refused_by_name_and_by_number_unless_allowed() {
    let endpoint = Endpoint::start().await;
    let sender =
        Sender::builder(key(2)).trust_certificate(endpoint.certificate.clone()).build().unwrap();
    for host in ["localhost", "127.0.0.1"] {
        let delivered = sender.deliver(&endpoint.chain(host, "/in").tokens[0], &event()).await;
        assert!(matches!(delivered, Err(DeliveryError::PrivateAddress(_))), "{delivered:?}");
    }
    assert!(endpoint.received.lock().is_empty());
}

#[tokio::test]
async fn only_four_signatures_are_tried_and_only_until_the_tokens_last_day() {
    let endpoint = Endpoint::start().await;
    let mut chain = endpoint.chain("localhost", "/in");
    let (headers, body) = endpoint.deliver(&chain, &event()).await.unwrap();
    let verify = |chain: &TokenChain, decoys: usize| {
        let (mut headers, decoy) = (headers.clone(), format!("v1a,{} ", STANDARD.encode([1; 64])));
        let all = decoy.repeat(decoys) + headers["webhook-signature"].to_str().unwrap();
        headers.insert("webhook-signature", all.parse().unwrap());
        Receiver::new().verify(chain, LOOPBACK, &headers, &body, sent_at(&headers)).map(drop)
    };
    assert_eq!([verify(&chain, 3), verify(&chain, 4)], [Ok(()), Err(ReceiveError::BadSignature)]);
    chain.tokens[0].metadata.not_after = "2025-09-01".to_owned();
    assert_eq!(verify(&chain, 0), Err(ReceiveError::Inactive));
}
