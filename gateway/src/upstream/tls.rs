//! TLS to an `https` API.

use std::path::Path;
use std::sync::Arc;

use rodit_config::ConfigError;
use rustls_platform_verifier::Verifier;
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::rustls::{ClientConfig, Error};

use crate::certificates;

pub(super) struct Tls {
    connector: TlsConnector,
    name: ServerName<'static>,
}

impl Tls {
    /// Trusts the system's authorities, and those in the file `authorities`.
    pub(super) fn new(host: &str, authorities: Option<&Path>) -> Result<Self, ConfigError> {
        const SETTING: &str = "gateway.upstream_ca";
        let name = ServerName::try_from(host.to_owned())
            .map_err(|error| ConfigError::new("gateway.upstream", error))?;
        let (provider, own) =
            (Arc::new(aws_lc_rs::default_provider()), certificates::read(SETTING, authorities)?);
        let unusable = |error: Error| ConfigError::new(SETTING, error);
        let verifier = Verifier::new_with_extra_roots(own, provider.clone()).map_err(unusable)?;
        let config = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(unusable)?
            // rustls names this step "dangerous" for any verifier but its own.
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier))
            .with_no_client_auth();
        Ok(Self { connector: Arc::new(config).into(), name })
    }

    pub(super) async fn connect(&self, stream: TcpStream) -> std::io::Result<TlsStream<TcpStream>> {
        self.connector.connect(self.name.clone(), stream).await
    }
}
