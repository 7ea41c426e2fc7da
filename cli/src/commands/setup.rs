//! `rodit keygen` and `completions`, which need no chain.

use std::path::PathBuf;

use clap::CommandFactory;
use rodit_sdk::{KeyFile, LocalKey, Signer};
use serde_json::json;

use super::Cli;
use crate::project::Project;
use crate::terminal;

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
