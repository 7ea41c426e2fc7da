//! `rodit renew`: with the issuer's key, or as a buyer through the provider's service.

mod purchase;
mod shop;

use std::path::PathBuf;

use anyhow::Context;
use rodit_config::{Config, TokenSource};
use rodit_sdk::chain::Submitted;
use rodit_sdk::{
    Amount, Draft, MintOrder, ParentToken, Profile, RenewalRequest, Signer, TokenChain, TokenId,
    TokenMetadata, unix_now,
};
use serde_json::json;

use purchase::Purchase;

use super::issue::{set_given_fields, signing_key};
use crate::display::{self, Fact};
use crate::project::{self, Project};
use crate::routes::{self, RouteFlags};
use crate::safeguards::Spending;
use crate::terminal::note;
use crate::{failure, files, own_orders};

/// Extend a token, or widen its quota or routes
#[derive(clap::Args)]
#[command(after_help = "A buyer names the provider's service. The provider signs with its own key.
Routes that are given replace the token's, and must include them.

Examples:
  rodit renew TOKEN --service https://shop.example --plan Starter --account alice.testnet
  rodit renew TOKEN --not-after 2030-12-31 --waive-fee
  rodit renew TOKEN --max-requests 500000 --out renewal.json   # for the buyer's `rodit mint`")]
pub(crate) struct Args {
    /// The token's id or order file
    token: TokenSource,
    /// Extend the token by this plan, or move it to this wider plan
    #[arg(long, value_name = "NAME")]
    #[arg(conflicts_with_all = ["not_after", "max_requests", "maxrq_window", "routes", "openapi"])]
    plan: Option<String>,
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
    /// Buy the renewal from the provider's service at this URL
    #[arg(long, value_name = "URL", conflicts_with_all = ["issuer_key", "waive_fee"])]
    service: Option<String>,
    /// The token's own key file, which proves the holder to the service [default: the one in keys/]
    #[arg(long, value_name = "FILE", requires = "service")]
    key: Option<PathBuf>,
    /// The key file that signs [default: from [keys] in rodit.toml]
    #[arg(long, value_name = "FILE")]
    issuer_key: Option<PathBuf>,
    /// Charge nothing, whatever the prices in rodit.toml
    #[arg(long)]
    waive_fee: bool,
    /// Write the signed order to this file, and do not submit it
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print the new limits and the fee, and sign nothing
    #[arg(long, conflicts_with = "out")]
    dry_run: bool,
    #[command(flatten)]
    spending: Spending,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let (config, id, asked) = (project.config()?, self.token.id()?, self.routes.asked()?);
        let mut request = set_given_fields!(
            RenewalRequest::default(),
            self,
            plan,
            not_after,
            max_requests,
            maxrq_window
        );
        if let Some(list) = routes::to_list(&asked) {
            request = request.permissioned_routes(list);
        }
        let chain = super::read_chain(&config.contract()?, id).await?;
        let order = if let Some(url) = &self.service {
            let purchase = Purchase::new(url, &chain, &request, &asked)?;
            if self.dry_run {
                let (metadata, fee) = purchase.quote().await?;
                return print_quote(project, id, &metadata, fee);
            }
            let key = project.token_key(&chain.tokens[0], self.key.as_deref())?;
            purchase.order(key.as_ref()).await?
        } else {
            let key = self.issuer_key(&config, &chain)?;
            let draft = self.draft(&config, &chain, &request, &key)?;
            if self.dry_run {
                return print_quote(project, id, &draft.order().metadata, draft.fee());
            }
            draft.sign_local(&key).context("the issuer's key is not the parent's")?
        };
        self.deliver(project, &config, &order).await
    }

    fn issuer_key(
        &self,
        config: &Config,
        chain: &TokenChain,
    ) -> anyhow::Result<rodit_sdk::LocalKey> {
        let profile = chain.tokens[0].profile;
        let key = signing_key(config, profile, self.issuer_key.as_deref(), "--issuer-key");
        if profile != Profile::Client || self.issuer_key.is_some() {
            return key;
        }
        // By default a server's OpenAPI document is that of the provider's service.
        let document = chain.tokens.get(1).map(|server| &server.metadata.openapijson_url);
        let likely = document.and_then(|url| url.strip_suffix("/api-docs"));
        let likely = likely.map(|url| format!(", which is probably {}", rodit_sdk::quote(url)));
        key.with_context(|| {
            format!(
                "to buy a renewal, pass --service with the provider's URL{}. To sign one as the \
                 provider, the server's key is needed",
                likely.unwrap_or_default()
            )
        })
    }

    fn draft(
        &self,
        config: &Config,
        chain: &TokenChain,
        request: &RenewalRequest,
        key: &impl Signer,
    ) -> anyhow::Result<Draft> {
        let (token, now) = (&chain.tokens[0], unix_now());
        let parent =
            || ParentToken::from_chain(&TokenChain::new(chain.status, chain.tokens[1..].to_vec()));
        Ok(match token.profile {
            Profile::Root => config.root_issuer(key.public_key())?.renew_at(token, request, now),
            Profile::Server => config.server_issuer(parent()?)?.renew_at(token, request, now),
            Profile::Client => {
                let issuer = config.client_issuer(parent()?)?.waive_fee(self.waive_fee);
                issuer.renew_at(token, request, now)
            }
        }?)
    }

    /// Writes `order` to `--out`, or else submits it.
    async fn deliver(
        &self,
        project: &Project,
        config: &Config,
        order: &MintOrder,
    ) -> anyhow::Result<()> {
        let (id, fee) = (&order.token_id, order.parse()?.fee.map_or(0, |fee| fee.amount));
        let facts = display::table(&facts(&order.metadata, Amount::from_yocto(fee))?);
        let mut result = json!({"token_id": id, "order": order});
        if let Some(path) = &self.out {
            files::write_order(path, order)?;
            result["order_file"] = path.to_string_lossy().into();
            let text = format!("Signed a renewal of {id}, in {}\n{facts}", path.display());
            return project.terminal.print(text, &result);
        }
        let (contract, payer) =
            (config.contract()?, self.spending.cap(project::payer(config).await?));
        contract.check_accounts(order).await?;
        if let Some(question) = self.spending.question(&payer, [order]) {
            note(format_args!("After the renewal, {id} will have:\n{facts}"));
            project.terminal.confirm(question)?;
        }
        let submitted = contract.renew(&payer, order).await;
        let submitted = submitted.map_err(|error| keep_for_retry(project, order, error.into()))?;
        match &submitted {
            Submitted::Now(_) => own_orders::update_or_warn(config, order),
            Submitted::Already(token) => own_orders::update_or_warn(config, &token.order()),
        }
        let text = format!("Renewed {id}\n{facts}");
        match submitted.outcome() {
            Some(outcome) => super::print_transaction(project, &text, result, outcome),
            None => project.terminal.print(text, &result),
        }
    }
}

/// Running `renew --plan` again would buy a second extension if the first did take effect, whereas
/// one order is never charged twice.
fn keep_for_retry(project: &Project, order: &MintOrder, error: anyhow::Error) -> anyhow::Error {
    if !failure::may_yet_take_effect(&error) {
        return error;
    }
    match project.save_renewal(order) {
        Ok(path) => error.context(format!(
            "do not renew again; `rodit mint {}` finishes this renewal, and cannot pay twice",
            path.display()
        )),
        Err(_) => error.context("look at the token with `rodit show` before you renew it again"),
    }
}

fn facts(metadata: &TokenMetadata, fee: Amount) -> anyhow::Result<Vec<Fact>> {
    let mut facts = display::limits(metadata)?;
    facts.extend((fee > Amount::ZERO).then(|| ("Fee", fee.to_string())));
    Ok(facts)
}

fn print_quote(
    project: &Project,
    id: TokenId,
    metadata: &TokenMetadata,
    fee: Amount,
) -> anyhow::Result<()> {
    let facts = display::table(&facts(metadata, fee)?);
    let result = json!({"token_id": id, "fee": fee.as_yocto().to_string(), "metadata": metadata});
    project.terminal.print(format_args!("After the renewal, {id} would have:\n{facts}"), &result)
}
