//! `rodit init`, `keygen` and `completions`, which need no chain.

use std::path::PathBuf;

use clap::CommandFactory;
use rodit_config::Config;
use rodit_sdk::{KeyFile, LocalKey, Signer};
use serde_json::json;

use super::Cli;
use crate::project::Project;
use crate::{files, terminal};

/// Write a rodit.toml in which every setting is explained
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rodit init
  rodit init --network mainnet --contract rodit.example.near --account example.near")]
pub(crate) struct Init;

impl Init {
    pub(super) fn run(self, project: &Project) -> anyhow::Result<()> {
        let (path, network) = (project.config_path(), project.network.as_deref());
        let (contract, account) = (project.contract.as_deref(), project.account.as_deref());
        files::write_new(
            path,
            &Config::template(network.unwrap_or("testnet"), contract, account)?,
        )?;
        project.terminal.print(
            format_args!("Wrote {}", path.display()),
            &json!({"config": path.to_string_lossy()}),
        )?;
        if network.is_some_and(|url| url.contains(['?', '@'])) {
            terminal::note(
                "note: if that URL holds an API key, move the key to [[rpc]] before you commit the file",
            );
        }
        let faucet = if network.or(contract).or(account).is_none() { " --faucet" } else { "" };
        terminal::note(format_args!(
            "Next: set your routes and URLs in it, then run `rodit deploy{faucet}`"
        ));
        Ok(())
    }
}

/// Make a key file, and print its public key
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rodit keygen my-token.key.json")]
pub(crate) struct Keygen {
    /// The new file [default: keys/ed25519_<public key>.json]
    file: Option<PathBuf>,
}

impl Keygen {
    pub(super) fn run(self, project: &Project) -> anyhow::Result<()> {
        let key = LocalKey::generate()?;
        let public = key.public_key();
        let path =
            self.file.unwrap_or_else(|| project.key_path(public.to_string().replace(':', "_")));
        project.save_key(&KeyFile::new(key), &path)?;
        project
            .terminal
            .print(public, &json!({"public_key": public, "key_file": path.to_string_lossy()}))
    }
}

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(rodit completions bash)
  rodit completions fish > ~/.config/fish/completions/rodit.fish")]
pub(crate) struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "rodit", &mut script);
        terminal::print_body(&script)
    }
}
