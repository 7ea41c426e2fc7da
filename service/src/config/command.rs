//! What the `rodit` command needs of the settings beyond their public interface. None of it is
//! promised to other callers.

use std::path::PathBuf;

use rodit_sdk::{Field, RootRequest, ServerRequest};

use super::{Config, ConfigError, Key};
use crate::role::Role;

const TEMPLATE: &str = include_str!("template.toml");

#[doc(hidden)]
impl Config {
    /// The names that [`Self::with_roles`] takes.
    pub const ROLES: [&str; 4] = Role::NAMES;

    /// The text of a new `rodit.toml`, with every setting explained.
    pub fn template(
        network: &str,
        contract: Option<&str>,
        account: Option<&str>,
    ) -> Result<String, ConfigError> {
        let given = [("network", Some(network)), ("contract", contract), ("account", account)];
        let mut lines: Vec<String> = TEMPLATE.lines().map(str::to_owned).collect();
        for (name, value) in given.into_iter().filter_map(|(name, value)| Some((name, value?))) {
            let example = lines.iter_mut().find(|line| line.starts_with(&format!("#{name} = ")));
            *example.expect("the template shows it") =
                format!("{name} = {}", toml::Value::from(value.trim()));
        }
        let mut check = Self::default().with_network(network)?;
        check = contract.into_iter().try_fold(check, Self::with_contract)?;
        account.into_iter().try_fold(check, Self::with_account)?;
        Ok(lines.join("\n") + "\n")
    }

    /// Gives roots these routes, in any form that [`rodit_sdk::RootConfig`] takes.
    #[must_use]
    pub fn with_root_routes(mut self, routes: impl ToString) -> Self {
        let config = &mut self.schema.root.config;
        *config = std::mem::take(config).permissioned_routes(routes);
        self
    }

    /// The folder in which a deploy records its account.
    pub fn neardev(&self) -> PathBuf {
        self.folder.join("neardev")
    }

    /// The account to which a deploy goes: the contract's, or else the paying account, if either is
    /// known.
    pub fn deploy_target(&self) -> Result<Option<String>, ConfigError> {
        let contract = self.schema.contract.as_ref().map(|contract| contract.0.0.clone());
        let contract = contract.map_or_else(|| self.recorded(), |id| Ok(Some(id)))?;
        contract.map_or_else(|| self.named_account(), |id| Ok(Some(id)))
    }

    /// The file in which `key` is kept or is to be written. None if the key comes from elsewhere: a
    /// variable, a command, or `~/.near-credentials`.
    pub fn key_path(&self, key: Key) -> Result<Option<PathBuf>, ConfigError> {
        if key == Key::Account && self.in_credentials()?.is_some() {
            return Ok(None);
        }
        Ok(self.source(key)?.path(&self.folder))
    }

    /// Signs as this account. `keys.account` is set aside if it is another account's.
    pub fn acting_as(mut self, account_id: &str) -> Result<Self, ConfigError> {
        if self.account_id().is_ok_and(|payer| payer != account_id) {
            self.schema.keys.account = None;
        }
        self.with_account(account_id)
    }

    /// `request`, with this service's URLs where it has none.
    pub fn root_defaults(&self, request: RootRequest) -> RootRequest {
        let docs = request.get(Field::OpenapijsonUrl).unwrap_or(self.url() + "/api-docs");
        let subject = request.get(Field::SubjectuniqueidentifierUrl).unwrap_or(self.url());
        request.openapijson_url(docs).subjectuniqueidentifier_url(subject)
    }

    /// `request`, with this service's URL where it has none.
    pub fn server_defaults(&self, request: ServerRequest) -> ServerRequest {
        let subject = request.get(Field::SubjectuniqueidentifierUrl).unwrap_or(self.url());
        request.subjectuniqueidentifier_url(subject)
    }
}
