//! `rodit counts`.

use std::path::PathBuf;

use rodit_gateway::counts;
use rodit_sdk::guard::Counts;
use serde_json::json;

use crate::display;
use crate::project::Project;

/// Back up, restore or move the gateway's counts
#[derive(clap::Subcommand)]
#[command(after_help = "Examples:
  rodit counts backup /var/backups/rodit-counts.db
  rodit counts restore /var/backups/rodit-counts.db
  rodit counts restore rodit-counts.db    # after you have named a Redis in rodit.toml")]
pub(crate) enum Command {
    /// Copy the counts to one file, also while the gateway runs
    #[command(after_help = "Examples:\n  rodit counts backup /var/backups/rodit-counts.db")]
    Backup {
        /// The file to write, which may be an earlier backup
        file: PathBuf,
    },
    /// Add a file's counts to the store that rodit.toml names; no count is lowered
    #[command(after_help = "Examples:\n  rodit counts restore /var/backups/rodit-counts.db")]
    Restore {
        /// A backup, or the gateway's own file when you move to Redis
        file: PathBuf,
    },
    /// Let the gateway start although its counts are lost, which refills every quota
    #[command(after_help = "Examples:\n  rodit counts start-empty")]
    StartEmpty,
}

impl Command {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let config = project.config()?;
        let (verb, counts) = match self {
            Self::Backup { file } => {
                let counts = counts::read(&config).await?;
                counts.write_backup(file)?;
                ("Backed up", counts)
            }
            Self::Restore { file } => ("Restored", counts::restore(&config, &file).await?),
            Self::StartEmpty => {
                project
                    .terminal
                    .confirm("Go on without the counts that are lost, and refill those quotas?")?;
                counts::add(&config, &Counts::default()).await?;
                ("The store has", counts::read(&config).await?)
            }
        };
        let tokens = counts.tokens();
        let text = format!("{verb} the counts of {}", display::count(tokens as u64, "token"));
        project.terminal.print(text, &json!({"tokens": tokens}))
    }
}
