//! `rodit renew`.

use std::path::PathBuf;

use anyhow::Context;
use rodit_config::TokenSource;
use rodit_sdk::{ParentToken, Profile, RenewalRequest, Signer, TokenChain, unix_now};
use serde_json::json;

use super::issue::{set_given_fields, signing_key};
use crate::display;
use crate::files;
use crate::project::Project;
use crate::routes::RouteFlags;
use crate::safeguards::Spending;

/// Widen a token's last day, quota or routes, as its issuer
#[derive(clap::Args)]
#[command(after_help = "Routes that are given replace the token's, and must include them.

Examples:
  rodit renew TOKEN --not-after 2030-12-31
  rodit renew TOKEN --max-requests 500000 --out renewal.json   # for the buyer's `rodit mint`")]
pub(crate) struct Args {
    /// The token's id or order file
    token: TokenSource,
    /// A later last day, as YYYY-MM-DD, or never
    #[arg(long, value_name = "DATE")]
    not_after: Option<String>,
    /// More requests in each window, or unlimited
    #[arg(long, value_name = "N")]
    max_requests: Option<String>,
    /// A shorter window
    #[arg(long, value_name = "SECONDS", visible_alias = "window")]
    maxrq_window: Option<String>,
    #[command(flatten)]
    routes: RouteFlags,
    /// The key file that signs [default: from [keys] in rodit.toml]
    #[arg(long, value_name = "FILE")]
    issuer_key: Option<PathBuf>,
    /// Write the signed order to this file, and do not submit it
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    spending: Spending,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let (config, id) = (project.config()?, self.token.id()?);
        let mut request = set_given_fields!(
            RenewalRequest::default(),
            self,
            not_after,
            max_requests,
            maxrq_window
        );
        if let Some(routes) = self.routes.list()? {
            request = request.permissioned_routes(routes);
        }
        let contract = config.contract()?;
        let TokenChain { status, mut tokens, .. } = super::read_chain(&contract, id).await?;
        let token = tokens.remove(0);
        let key = signing_key(&config, token.profile, self.issuer_key.as_deref())?;
        let parent = || ParentToken::from_chain(&TokenChain::new(status, tokens));
        let now = unix_now();
        let draft = match token.profile {
            Profile::Root => config.root_issuer(key.public_key())?.renew_at(&token, &request, now),
            Profile::Server => config.server_issuer(parent()?)?.renew_at(&token, &request, now),
            Profile::Client => config.client_issuer(parent()?)?.renew_at(&token, &request, now),
        }?;
        let fee = draft.fee();
        let order = draft.sign_local(&key).context("the issuer's key is not the parent's")?;

        let mut facts = display::limits(&order.metadata)?;
        facts.extend((fee.as_yocto() > 0).then(|| ("Fee", fee.to_string())));
        let (facts, mut result) = (display::table(&facts), json!({"token_id": id, "order": order}));
        if let Some(path) = &self.out {
            files::write_order(path, &order)?;
            result["order_file"] = path.to_string_lossy().into();
            let text = format!("Signed a renewal of {id}, in {}\n{facts}", path.display());
            return project.terminal.print(text, &result);
        }
        let text = format!("Renewed {id}\n{facts}");
        let payer = self.spending.cap(config.payer()?);
        self.spending.confirm(project.terminal, &payer, &order)?;
        match contract.renew(&payer, &order).await?.outcome() {
            Some(outcome) => super::print_transaction(project, &text, result, outcome),
            None => project.terminal.print(text, &result),
        }
    }
}
