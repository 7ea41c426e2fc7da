//! TLS to an `https` API.

use std::path::Path;
use std::sync::Arc;

use rodit_config::ConfigError;
use rustls_platform_verifier::Verifier;
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::verify_server_name;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, SignatureScheme,
};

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
        let usual =
            Verifier::new_with_extra_roots(own.clone(), provider.clone()).map_err(unusable)?;
        let config = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(unusable)?
            // rustls names this step "dangerous" for any verifier but its own.
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(OwnOrUsual { own, usual }))
            .with_no_client_auth();
        Ok(Self { connector: Arc::new(config).into(), name })
    }

    pub(super) async fn connect(&self, stream: TcpStream) -> std::io::Result<TlsStream<TcpStream>> {
        self.connector.connect(self.name.clone(), stream).await.map_err(|error| {
            match error.get_ref().and_then(|cause| cause.downcast_ref()) {
                Some(Error::InvalidCertificate(
                    CertificateError::UnknownIssuer | CertificateError::Other(_),
                )) => std::io::Error::other(format!(
                    "{error}; name its certificate or its authority in gateway.upstream_ca"
                )),
                _ => error,
            }
        })
    }
}

/// `openssl req -x509` marks its certificate as an authority's, and rustls lets no server show such a one.
/// So a certificate that is itself in the operator's file needs only its dates, and the API's name if it
/// lists any names.
#[derive(Debug)]
struct OwnOrUsual {
    own: Vec<CertificateDer<'static>>,
    usual: Verifier,
}

impl ServerCertVerifier for OwnOrUsual {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        use CertificateError::{NotValidForNameContext, Other};
        match self.usual.verify_server_cert(shown, chain, name, ocsp, now) {
            // The dates are checked first, and have errors of their own.
            Err(Error::InvalidCertificate(Other(_) | NotValidForNameContext { .. }))
                if self.own.contains(shown) => {}
            verdict => return verdict,
        }
        match verify_server_name(&ParsedCertificate::try_from(shown)?, name) {
            Err(Error::InvalidCertificate(NotValidForNameContext { presented, .. }))
                if presented.is_empty() => {}
            named => named?,
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, shown, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, shown, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}
