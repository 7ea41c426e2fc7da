//! The operator's own certificate authorities.

use std::path::Path;

use rodit_config::ConfigError;
use rodit_sdk::input;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;

/// The certificates in the PEM file at `path`, which `setting` names. Without a path there are none.
pub(crate) fn read(
    setting: &str,
    path: Option<&Path>,
) -> Result<Vec<CertificateDer<'static>>, ConfigError> {
    let Some(path) = path else { return Ok(Vec::new()) };
    let refuse = |cause: &str| ConfigError::new(setting, format!("{}: {cause}", path.display()));
    let bytes = input::read_file(path).map_err(|error| refuse(&error.to_string()))?;
    let text = input::decode(&bytes).map_err(|refusal| refuse(refusal.message()))?;
    match CertificateDer::pem_slice_iter(text.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(refuse("it must hold certificates in PEM, each from -----BEGIN CERTIFICATE-----")),
    }
}
