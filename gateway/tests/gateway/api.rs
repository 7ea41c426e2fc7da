//! APIs to put behind the gateway: one that echoes, and one that a test plays line by line.

use std::sync::Arc;

use axum::Router;
use axum::http::request::Parts;
use axum::serve::Listener;
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::{ServerConfig, crypto};
use tokio_rustls::server::TlsStream;

use crate::wire::{Message, Wire, patiently};

/// Serves `app` until the test ends, and returns its URL.
pub(crate) async fn serve(app: Router) -> String {
    let api = Scripted::start().await;
    tokio::spawn(axum::serve(api.listener, app).into_future());
    api.url
}

/// Answers with the request that it got, which [`echoed`] reads.
pub(crate) fn echo() -> Router {
    Router::new().fallback(async |head: Parts, body: String| {
        let headers =
            head.headers.iter().map(|(name, value)| (name.as_str(), value.to_str().unwrap()));
        serde_json::json!([format!("{} {}", head.method, head.uri), Vec::from_iter(headers), body])
            .to_string()
    })
}

#[track_caller]
pub(crate) fn echoed(reply: &Message) -> Message {
    assert_eq!(reply.outcome(), "200", "{reply:?}");
    let (first_line, headers, body) = serde_json::from_value(reply.json()).unwrap();
    Message { first_line, headers, body }
}

pub(crate) struct Scripted {
    pub(crate) url: String,
    listener: TcpListener,
}

impl Scripted {
    pub(crate) async fn start() -> Self {
        Self::on(TcpListener::bind("127.0.0.1:0").await.unwrap())
    }

    pub(crate) fn on(listener: TcpListener) -> Self {
        Self { url: format!("http://{}", listener.local_addr().unwrap()), listener }
    }

    /// The next connection, and the head of its first request.
    pub(crate) async fn accept(&self) -> (Wire, Message) {
        let mut wire = Wire::new(patiently(self.listener.accept()).await.unwrap().0);
        let head = wire.head().await;
        (wire, head)
    }
}

/// Serves `app` over TLS. Returns its URL, and the PEM of the certificate that it signed itself.
pub(crate) async fn serve_tls(app: Router) -> (String, String) {
    use base64::prelude::{BASE64_STANDARD, Engine};

    let own = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let der = own.cert.der().clone();
    let pem = format!(
        "-----BEGIN CERTIFICATE-----\n{}\n-----END CERTIFICATE-----\n",
        BASE64_STANDARD.encode(&der)
    );
    let config = ServerConfig::builder_with_provider(crypto::aws_lc_rs::default_provider().into());
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = config.with_single_cert(vec![der], own.signing_key.into()).unwrap();
    let api = Scripted::start().await;
    tokio::spawn(axum::serve(Tls(api.listener, Arc::new(config).into()), app).into_future());
    (api.url.replace("http", "https"), pem)
}

struct Tls(TcpListener, TlsAcceptor);

impl Listener for Tls {
    type Io = TlsStream<TcpStream>;
    type Addr = ();

    async fn accept(&mut self) -> (Self::Io, ()) {
        loop {
            if let Ok(stream) = self.1.accept(self.0.accept().await.unwrap().0).await {
                return (stream, ());
            }
        }
    }

    fn local_addr(&self) -> std::io::Result<()> {
        Ok(())
    }
}
