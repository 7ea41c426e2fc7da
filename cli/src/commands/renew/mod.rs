//! `rodit renew`: with the issuer's key, or as a buyer through the provider's service.

mod payment;
mod purchase;

use std::path::{Path, PathBuf};

use anyhow::Context;
use rodit_config::{Config, TokenSource};
use rodit_sdk::chain::buying::Api;
use rodit_sdk::{
    Amount, Bill, Draft, MintOrder, ParentToken, Profile, RenewalRequest, Signer, TokenChain,
    TokenId, TokenMetadata, unix_now,
};
use serde_json::json;

use payment::Till;
use purchase::Purchase;

use super::issue::{set_given_fields, signing_key};
use crate::project::Project;
use crate::receipt::Receipt;
use crate::routes::{self, RouteFlags};
use crate::safeguards::Spending;
use crate::{display, failure, files};

/// Extend a token, or change its plan, quota, routes or webhook
#[derive(clap::Args)]
#[command(after_help = "A buyer names the provider's service. The provider signs with its own key.
For a plan, the token's API key in RODIT_API_KEY can stand in for its key file.
Routes that are given replace the token's, and must include them unless you pass --may-narrow.
It checks a service's order against what you asked for and the listed price, and asks before any loss.
An empty --webhook-url removes the webhook.
If it is interrupted, run it again within a day: it finishes the same order, and does not pay twice.

Examples:
  rodit renew TOKEN --service https://shop.example --plan Starter --account alice.testnet
  rodit renew TOKEN --not-after 2030-12-31 --waive-fee
  rodit renew TOKEN --max-requests 500000 --out renewal.json   # for the buyer's `rodit mint`")]
pub(crate) struct Args {
    /// The token's id or order file
    token: TokenSource,
    /// Extend the token by this plan, or move it to this plan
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
    /// Where a client's events go; only its holder can change this
    #[arg(long, value_name = "URL")]
    webhook_url: Option<String>,
    /// A client's display name; only its holder can change this
    #[arg(long, value_name = "TEXT", visible_alias = "name")]
    userselected_dn: Option<String>,
    /// Allow limits that are lower than a client's own, as --plan always does
    #[arg(long)]
    may_narrow: bool,
    /// Buy the renewal from the provider's shop at this URL [default: where `rodit buy` got the token]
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
    pub(super) async fn run(mut self, project: &Project) -> anyhow::Result<()> {
        let id = self.token.id()?;
        let project = &project.for_token(id)?;
        let config = self.find_shop(project, id).await?;
        let request = self.request()?;
        let chain = super::read_chain(&config.contract()?, id).await?;
        let mut purchase = json!({"renew": id, "request": request});
        // A plan's name has no case.
        purchase["request"]["plan"] = json!(request.plan_name().map(|it| it.trim().to_lowercase()));
        let token = &chain.tokens[0];
        let till = Till { project, config: &config, spending: &self.spending, token, purchase };
        if !self.dry_run && self.out.is_none() && till.finish_earlier().await? {
            return Ok(());
        }
        let (order, bill) = if let Some(url) = &self.service {
            let purchase = Purchase::new(url, &chain, request)?;
            if self.dry_run {
                let quote = purchase.quote().await?;
                return print_quote(project, id, &quote.metadata, quote.fee, &quote.bill);
            }
            purchase.order(project.token_key(token, self.key.as_deref())?.as_ref()).await?
        } else {
            let key = self.issuer_key(&config, &chain)?;
            let draft = self.draft(&config, &chain, &request, &key)?;
            let bill = draft.bill().clone();
            if self.dry_run {
                return print_quote(project, id, &draft.order().metadata, draft.fee(), &bill);
            }
            (draft.sign_local(&key).context("the issuer's key is not the parent's")?, bill)
        };
        match &self.out {
            Some(path) => write_order(project, path, &order, &bill),
            None => till.pay(&order, &bill).await,
        }
    }

    /// Fills in the shop from the token's receipt. Returns the settings, with the contract that the API
    /// names if they have none.
    async fn find_shop(&mut self, project: &Project, id: TokenId) -> anyhow::Result<Config> {
        if self.service.is_none() && self.issuer_key.is_none() && !self.waive_fee {
            self.service = Receipt::find(project, id)?.map(|receipt| receipt.shop);
        }
        let config = project.config()?;
        let Some(url) = self.service.as_ref().filter(|_| config.contract_id().is_err()) else {
            return Ok(config);
        };
        let api = Api::find(url).await.map_err(failure::of_buying);
        let api = api.context(
            "--service did not name its contract; pass --contract ACCOUNT (your provider's)",
        )?;
        self.service = Some(api.shop().url().to_owned());
        super::buy::on_chain_of(project, &api)
    }

    fn request(&self) -> anyhow::Result<RenewalRequest> {
        let request = RenewalRequest::default().may_narrow(self.may_narrow || self.plan.is_some());
        let request = set_given_fields!(request, self, plan, not_after, max_requests, maxrq_window);
        let request = set_given_fields!(request, self, webhook_url, userselected_dn);
        Ok(match routes::to_list(&self.routes.asked()?) {
            Some(list) => request.permissioned_routes(list),
            None => request,
        })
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
        let likely = likely.map(|url| format!(", which is probably {}", rodit_sdk::excerpt(url)));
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
        let parent = || parent_of(chain);
        Ok(match token.profile {
            Profile::Root => config.root_issuer(key.public_key())?.renew_at(token, request, now),
            Profile::Server => config.server_issuer(parent()?)?.renew_at(token, request, now),
            Profile::Client => {
                let issuer = config.client_issuer(parent()?)?.waive_fee(self.waive_fee);
                issuer.renew_at(token, request, now)
            }
        }?)
    }
}

/// The token that issued the first of `chain`.
fn parent_of(chain: &TokenChain) -> anyhow::Result<ParentToken> {
    Ok(ParentToken::from_chain(&TokenChain::new(chain.status, chain.tokens[1..].to_vec()))?)
}

fn write_order(
    project: &Project,
    path: &Path,
    order: &MintOrder,
    bill: &Bill,
) -> anyhow::Result<()> {
    files::write_order(path, order)?;
    let facts =
        display::table(&display::bill(&order.metadata, display::fee_of(order)?, Some(bill))?);
    let (id, file) = (&order.token_id, path.to_string_lossy());
    let result = json!({"token_id": id, "order": order, "order_file": file});
    project.terminal.print(format_args!("Signed a renewal of {id}, in {file}\n{facts}"), &result)
}

fn print_quote(
    project: &Project,
    id: TokenId,
    metadata: &TokenMetadata,
    fee: Amount,
    bill: &Bill,
) -> anyhow::Result<()> {
    let facts = display::table(&display::bill(metadata, fee, Some(bill))?);
    let result = json!({
        "token_id": id, "fee": fee.as_yocto().to_string(), "metadata": metadata,
        "credit": bill.credit.as_yocto().to_string(), "losses": bill.losses, "warnings": bill.warnings,
    });
    project.terminal.print(format_args!("After the renewal, {id} would have:\n{facts}"), &result)
}
