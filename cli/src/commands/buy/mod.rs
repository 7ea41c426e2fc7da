//! `rodit buy`.

mod payer;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Context;
use rodit_sdk::chain::buying::{Api, Bought, Error, Purchase};
use rodit_sdk::web::HttpClient;
use rodit_sdk::{Amount, KeyFile, TokenId};
use serde_json::json;

use self::payer::Payer;
pub(super) use self::payer::on_chain_of;
use crate::project::Project;
use crate::receipt::Receipt;
use crate::safeguards::check_order;
use crate::terminal::{note, safe};
use crate::{display, failure, unfinished};

/// A server on this machine may have been started just before, in the background.
const LONGEST_START: Duration = Duration::from_secs(5);

/// Buy a plan of an API, and print its API key
#[derive(clap::Args)]
#[command(
    after_help = "It finds the shop and the chain from the API's address, checks the shop's order, shows the cost and asks.
If it is interrupted, run it again: it finishes the same purchase, and does not pay twice.
An API that `rodit up --local` runs is paid with play money.

Examples:
  KEY=$(rodit buy https://api.example --plan Starter --account alice.testnet)
  rodit buy https://api.example --plan Starter --account alice.testnet --max-price '2 NEAR' --json"
)]
pub(crate) struct Args {
    /// The address of the API, or of its shop
    url: String,
    /// The plan
    #[arg(long, value_name = "NAME")]
    plan: String,
    /// Pay without asking if the plan costs no more, as in '2 NEAR'; storage and gas come on top
    #[arg(long, value_name = "AMOUNT")]
    max_price: Option<Amount>,
    /// The token's key file. A repeat with the same file gives the same token [default: a new one in keys/]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let api = self.find().await?;
        let payer = Payer::choose(project, &api).await?;
        let project = &payer.project;
        if let Some(path) = &self.key {
            project.hide_from_git(path)?;
            return report(project, &self.buy(&api, &payer, path).await?, path);
        }
        // Until the key has been printed, its file is named after the purchase, so a repeat finds it.
        let asked = json!([api.server_id(), payer.account.id(), self.plan.trim().to_lowercase()]);
        let unfinished =
            project.key_path(format_args!("unfinished-{}", unfinished::digest(&asked.to_string())));
        project.hide_from_git(&unfinished)?;
        let _turn = wait_for_turn(&unfinished.with_file_name(".buying"))?;
        let bought = match self.buy(&api, &payer, &unfinished).await {
            Err(ref error) if let Some(Error::Ended(id)) = error.downcast_ref() => {
                let path = name_after(project, *id, &unfinished)?;
                std::fs::remove_file(&unfinished)?;
                note(format_args!(
                    "note: an earlier run bought {id}, which no longer works. Its key is in {}. This is another",
                    path.display()
                ));
                self.buy(&api, &payer, &unfinished).await
            }
            bought => bought,
        }?;
        report(project, &bought, &name_after(project, bought.token.token_id, &unfinished)?)?;
        Ok(std::fs::remove_file(&unfinished)?)
    }

    async fn find(&self) -> anyhow::Result<Api> {
        let host = HttpClient::new(&self.url)?;
        if !host.is_local() && !self.url.trim().to_ascii_lowercase().starts_with("https") {
            note(
                "warning: that is plain HTTP, so anybody on the way could name their own shop, or read your API key",
            );
        }
        let began = Instant::now();
        loop {
            match Api::find(&self.url).await {
                Err(Error::Unreachable(_))
                    if host.is_local() && began.elapsed() < LONGEST_START =>
                {
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
                found => return found.map_err(failure::of_buying),
            }
        }
    }

    async fn buy(&self, api: &Api, payer: &Payer, key_file: &Path) -> anyhow::Result<Bought> {
        let purchase =
            api.prepare(&payer.account, &self.plan, key_file).await.map_err(failure::of_buying)?;
        if let Some(deposit) = purchase.deposit() {
            self.ask(api, payer, &purchase, deposit).await?;
        }
        let receipt = Receipt {
            network: Some(payer.config.network_name())
                .filter(|name| *name != "custom")
                .map(str::to_owned),
            contract: api.contract().to_owned(),
            account: payer.account.id().to_owned(),
            shop: api.shop().url().to_owned(),
        };
        receipt.keep(&payer.project, purchase.order().parse()?.token_id)?;
        purchase.pay().await.map_err(failure::of_buying).map_err(|error| {
            match failure::is_unanswered(&error) {
                true => error.context(
                    "run this command again; it finishes this purchase, and cannot pay twice",
                ),
                false => error,
            }
        })
    }

    async fn ask(
        &self,
        api: &Api,
        payer: &Payer,
        purchase: &Purchase,
        deposit: Amount,
    ) -> anyhow::Result<()> {
        let (order, price) = (purchase.order(), purchase.price());
        let mut facts =
            vec![("Token", order.token_id.clone()), ("Holder", order.terms.owner_id.clone())];
        facts.extend(display::bill(&order.metadata, price, Some(purchase.bill()))?);
        facts.extend((price > Amount::ZERO).then(|| ("Paid to", order.terms.fee_account.clone())));
        facts.push(("Contract", api.contract().to_owned()));
        let storage = Amount::from_yocto(deposit.as_yocto().saturating_sub(price.as_yocto()));
        facts.push(("Storage", format!("{storage}, which comes back if you burn the token")));
        note(display::table(&facts));
        if !api.takes_api_keys() {
            note(
                "warning: this API takes no API keys, so you will call it with `rodit call` or an OAuth library",
            );
        }
        if let Some(limit) = self.max_price {
            purchase.check_price(limit).context("--max-price")?;
        }
        check_order(&payer.config, order).await?;
        if payer.has_play_money {
            note(format_args!("Paying with the play money of {}", payer.account.id()));
        } else if self.max_price.is_none() {
            let network = api.network().unwrap_or("its network");
            let question =
                format!("Pay {deposit} and gas from {}, on {}?", payer.account.id(), safe(network));
            payer.project.terminal.confirm(question)?;
        }
        Ok(())
    }
}

/// Two runs at once would otherwise take each other's purchase for an interrupted one.
fn wait_for_turn(path: &Path) -> anyhow::Result<File> {
    let lock = File::create(path).and_then(|file| file.lock().map(|()| file));
    lock.with_context(|| format!("cannot write {}", path.display()))
}

/// Copies the key to the file in which the other commands look for it.
fn name_after(project: &Project, id: TokenId, unfinished: &Path) -> anyhow::Result<PathBuf> {
    let path = project.key_path(id);
    if !path.exists() {
        KeyFile::read(unfinished)?.write_new(&path)?;
    }
    Ok(path)
}

fn report(project: &Project, bought: &Bought, key_file: &Path) -> anyhow::Result<()> {
    let (id, file) = (bought.token.token_id, key_file.to_string_lossy());
    let secret = bought.api_key.as_ref().map(|key| key.expose_secret());
    let secret = secret.as_ref().map(|text| text.as_str());
    let earlier = if bought.outcome.is_none() {
        " An earlier run paid for it, and it is not paid for twice."
    } else {
        ""
    };
    let local = if project.local { " --local" } else { "" };
    note(format_args!(
        "Bought the token {id}.{earlier} Its own key is in {file}.\nTo extend it or change its plan, run `rodit renew {id} --plan NAME{local}` here."
    ));
    note(match secret {
        Some(_) => {
            "Next: send the API key as `Authorization: Bearer`. Whoever has it can use the token."
                .to_owned()
        }
        None => format!("Next: rodit call URL --token {id}"),
    });
    let facts = json!({
        "token_id": id, "key_file": file, "api_key": secret,
        "transaction": bought.outcome.as_ref().map(display::transaction),
    });
    project.terminal.print(secret.map_or_else(|| id.to_string(), str::to_owned), &facts)
}
