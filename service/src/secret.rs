//! The operators' secrets, which open Signroot and Signserver.

use axum::extract::Request;
use rodit_config::{Config, ConfigError, Role};
use rodit_sdk::web::{Problem, bearer};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::problem;

/// Digests are compared, so that not even the secret's length shows in the time taken.
pub(crate) struct Secret([u8; 32]);

/// The secret of each of the two roles, if that role is enabled.
pub(crate) struct OperatorSecrets {
    pub(crate) signroot: Option<Secret>,
    pub(crate) signserver: Option<Secret>,
}

impl OperatorSecrets {
    pub(crate) fn load(config: &Config) -> Result<Self, ConfigError> {
        let signroot = Secret::load(config, Role::Signroot)?;
        let signserver = Secret::load(config, Role::Signserver)?;
        if let (Some(root), Some(server)) = (&signroot, &signserver)
            && root.matches(server)
        {
            let cause = "it must differ from Signroot's, or whoever signs servers could sign roots";
            return Err(ConfigError::new("service.signserver_secret", cause));
        }
        Ok(Self { signroot, signserver })
    }
}

impl Secret {
    pub(crate) fn check(&self, request: &Request) -> Result<(), Problem> {
        let detail = match bearer(request.headers()) {
            Some(given) if self.matches(&Self::new(given)) => return Ok(()),
            Some(_) => {
                "the operator's secret is wrong; Signroot and Signserver each have their own"
            }
            None => "this needs the operator's secret, as Authorization: Bearer SECRET",
        };
        Err(problem::UNAUTHORIZED.because(detail))
    }

    fn load(config: &Config, role: Role) -> Result<Option<Self>, ConfigError> {
        if !config.service().roles().contains(&role) {
            return Ok(None);
        }
        Ok(config.operator_secret(role)?.map(|text| Self::new(text.as_bytes())))
    }

    fn new(text: &[u8]) -> Self {
        Self(Sha256::digest(text).into())
    }

    fn matches(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}
