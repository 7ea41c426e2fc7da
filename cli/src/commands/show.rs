//! `rodit show`.

use rodit_config::TokenSource;
use serde_json::json;

use crate::display;
use crate::project::Project;

/// Show a token with its ancestors, their limits and its status
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rodit show orders/server.json
  rodit show 01K3TSZ4G00000000000000003 --json")]
pub(crate) struct Args {
    /// The token's id or order file
    token: TokenSource,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let id = self.token.id()?;
        let chain = super::read_chain(&project.for_token(id)?.config()?.contract()?, id).await?;
        let mut result = json!(chain);
        for (index, token) in chain.tokens.iter().enumerate() {
            result["tokens"][index]["fees_paid"] = token.fees_paid().to_string().into();
        }
        project.terminal.print(display::tree(&chain)?, &result)
    }
}
