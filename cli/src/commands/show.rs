//! `rodit show` and `list`, which read and need no key.

use rodit_config::TokenSource;
use rodit_sdk::chain::Nft;
use serde_json::json;

use crate::display;
use crate::project::Project;
use crate::terminal::{note, safe};

/// Show a token with its ancestors, their limits and its status
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rodit show orders/server.json
  rodit show 01K3TSZ4G00000000000000003 --json")]
pub(crate) struct Show {
    /// The token's id or order file
    token: TokenSource,
}

impl Show {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let chain = super::read_chain(&project.config()?.contract()?, self.token.id()?).await?;
        project.terminal.print(display::tree(&chain)?, &chain)
    }
}

/// List the contract's tokens, or one holder's
#[derive(clap::Args)]
#[command(
    after_help = "Revoked and expired tokens are listed too; `rodit show` gives a token's status.

Examples:
  rodit list --owner alice.testnet
  rodit list --from 100 --limit 1000 --json"
)]
pub(crate) struct List {
    /// Only this account's
    #[arg(long, value_name = "ACCOUNT")]
    owner: Option<String>,
    /// How many to pass over
    #[arg(long, value_name = "N", default_value_t = 0)]
    from: u64,
    /// The most to list
    #[arg(long, value_name = "N", default_value_t = 100)]
    limit: usize,
}

impl List {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let (contract, owner) =
            (project.config()?.contract()?, self.owner.as_deref().map(str::trim));
        let tokens = contract.list(owner, self.from, self.limit).await?;
        let total = contract.supply(owner).await?;
        let width =
            tokens.iter().map(|token| token.owner_id.len()).fold("HOLDER".len(), usize::max);
        let row = |id: &str, holder: &str, title: &str| {
            format!("{id:<26}  {:<width$}  {}", safe(holder), safe(title))
        };
        let rows =
            tokens.iter().map(|it: &Nft| row(&it.token_id.to_string(), &it.owner_id, &it.title));
        let rows: Vec<_> = [row("TOKEN", "HOLDER", "TITLE")].into_iter().chain(rows).collect();
        project.terminal.print(rows.join("\n"), &json!({"total": total, "tokens": tokens}))?;
        let next = self.from.saturating_add(tokens.len() as u64);
        if next < total {
            note(format_args!(
                "There are {}; go on with --from {next}",
                display::count(total, "token")
            ));
        }
        Ok(())
    }
}
