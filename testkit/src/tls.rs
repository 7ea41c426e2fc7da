//! A server on loopback with a certificate that it signed itself.

use std::sync::Arc;

use axum::Router;
use axum::serve::Listener;
use base64::prelude::{BASE64_STANDARD, Engine};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::{ServerConfig, crypto};
use tokio_rustls::server::TlsStream;

use crate::loopback::listen;

pub struct TlsServer {
    pub url: String,
    /// In DER. It names `localhost` and `127.0.0.1`.
    pub certificate: Vec<u8>,
}

impl TlsServer {
    /// Serves `app` for as long as the caller's runtime lasts.
    pub async fn start(app: Router) -> Self {
        let names = ["localhost", "127.0.0.1"].map(str::to_owned);
        let own = rcgen::generate_simple_self_signed(names).unwrap();
        let config =
            ServerConfig::builder_with_provider(crypto::aws_lc_rs::default_provider().into())
                .with_safe_default_protocol_versions()
                .unwrap()
                .with_no_client_auth()
                .with_single_cert(vec![own.cert.der().clone()], own.signing_key.into())
                .unwrap();
        let (listener, url) = listen().await;
        tokio::spawn(axum::serve(Tls(listener, Arc::new(config).into()), app).into_future());
        Self { url: url.replace("http", "https"), certificate: own.cert.der().to_vec() }
    }

    pub fn pem(&self) -> String {
        let body = BASE64_STANDARD.encode(&self.certificate);
        format!("-----BEGIN CERTIFICATE-----\n{body}\n-----END CERTIFICATE-----\n")
    }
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
