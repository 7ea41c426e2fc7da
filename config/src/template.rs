//! The file that `rodit init` writes.

use crate::{Config, ConfigError};

pub(crate) const TEMPLATE: &str = include_str!("template.toml");

impl Config {
    /// The text of a new `rodit.toml`, with every setting explained and the given ones set.
    ///
    /// # Errors
    /// If the network or an account's name is wrong.
    pub fn template(
        network: &str,
        contract: Option<&str>,
        account: Option<&str>,
    ) -> Result<String, ConfigError> {
        Self::default().with_network(network)?;
        let mut lines: Vec<String> = TEMPLATE.lines().map(str::to_owned).collect();
        set(&mut lines, "network", network);
        if let Some(contract) = contract {
            Self::default().with_contract(contract)?;
            set(&mut lines, "contract", contract);
        }
        if let Some(account) = account {
            Self::default().with_account(account)?;
            set(&mut lines, "account", account);
        }
        Ok(lines.join("\n") + "\n")
    }
}

/// Replaces the first commented example of the setting `name`.
fn set(lines: &mut [String], name: &str, value: &str) {
    let example = lines.iter_mut().find(|line| line.starts_with(&format!("#{name} = ")));
    *example.expect("the template shows the setting") =
        format!("{name} = {}", toml::Value::from(value.trim()));
}
