//! The clients from whom a new route takes a path, and giving it back to them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::Context;
use futures_util::{StreamExt, stream};
use rodit_config::{Config, Key};
use rodit_sdk::guard::displaced_routes;
use rodit_sdk::{
    ClientIssuer, Grant, LocalKey, MintOrder, ParentToken, Policy, RenewalRequest, Routes, Status,
    TokenId, excerpt, unix_now,
};

use crate::commands::read_chain;
use crate::routes::AskedRoute;
use crate::terminal::{Terminal, note, progress_bar};
use crate::{display, failure, project};

const AT_ONCE: usize = 8;

/// Each client, with the routes that would give it back what it loses.
pub(super) type Losers = Vec<(TokenId, BTreeMap<String, Grant>)>;

/// The server's routes before and after.
pub(super) struct Change {
    before: Routes,
    after: Routes,
}

impl Change {
    /// With `is_granted`, the `asked` routes count as new even if the server has them, so that a run
    /// which was cut short can be finished.
    pub(super) fn new(
        present: Routes,
        server: &MintOrder,
        asked: &[AskedRoute],
        is_granted: bool,
    ) -> anyhow::Result<Self> {
        let is_old = |(key, _): &(&str, _)| !is_granted || asked.iter().all(|it| it.route != *key);
        let before = Routes::new(present.entity(), present.iter().filter(is_old));
        Ok(Self {
            before: before.unwrap_or(present),
            after: Policy::parse(&server.metadata)?.routes,
        })
    }

    /// What a client with all of the server's routes would lose.
    fn possible_losses(&self) -> BTreeMap<String, Grant> {
        displaced_routes(&self.before, &self.before, &self.after)
    }

    pub(super) fn warn_offline(&self) {
        let losses = self.possible_losses();
        if !losses.is_empty() {
            note(format_args!(
                "warning: clients that reach {} through a pattern will lose it. Once the orders are minted, \
                 run this command online with --grant",
                names(losses.keys())
            ));
        }
    }

    /// Asks first if a plan lists a pattern and not the new route that is taken out of it.
    pub(super) fn confirm_plans(
        &self,
        terminal: Terminal,
        config: &Config,
        server: &MintOrder,
    ) -> anyhow::Result<()> {
        if self.possible_losses().is_empty() {
            return Ok(());
        }
        let issuer = config.client_issuer(ParentToken::from_order(server)?)?;
        let mut has_warned = false;
        for plan in issuer.plan_list() {
            let lost = displaced_routes(&issuer.plan_routes(plan)?, &self.before, &self.after);
            if !lost.is_empty() {
                has_warned = true;
                note(format_args!(
                    "warning: the plan {} would lose {}, and so would each client that renews it. Add that to its \
                     routes in rodit.toml, run this again, and reload the shop.",
                    excerpt(plan.name()),
                    names(lost.keys()),
                ));
            }
        }
        if has_warned { terminal.confirm("Take it out of what you sell?") } else { Ok(()) }
    }

    pub(super) async fn losers(&self, config: &Config) -> anyhow::Result<Losers> {
        let server = config.server_token().id()?;
        let (mut losers, mut by_routes) = (Vec::new(), HashMap::new());
        if self.possible_losses().is_empty() {
            return Ok(losers);
        }
        for token in config.contract()?.list(None, 0, usize::MAX).await? {
            if token.parent_id != Some(server) || token.status >= Some(Status::Expired) {
                continue;
            }
            let routes: Routes = token.metadata.permissioned_routes.parse()?;
            let lost = by_routes
                .entry(routes)
                .or_insert_with_key(|it| displaced_routes(it, &self.before, &self.after));
            if !lost.is_empty() {
                losers.push((token.token_id, lost.clone()));
            }
        }
        Ok(losers)
    }
}

fn names<'a>(routes: impl IntoIterator<Item = &'a String>) -> String {
    let routes: BTreeSet<_> = routes.into_iter().map(|route| excerpt(route)).collect();
    Vec::from_iter(routes).join(", ")
}

pub(super) fn confirm_loss(terminal: Terminal, losers: &Losers) -> anyhow::Result<()> {
    if losers.is_empty() {
        return Ok(());
    }
    note(format_args!(
        "warning: {} would lose {}, which a pattern gives them today. --grant gives them the new route.",
        display::count(losers.len() as u64, "client"),
        names(losers.iter().flat_map(|(_, lost)| lost.keys())),
    ));
    terminal.confirm("Take it from them?")
}

pub(super) struct Grants {
    losers: Losers,
    /// `None` if there is nothing to sign.
    key: Option<LocalKey>,
}

impl Grants {
    /// Loads the server's key before anything is changed.
    pub(super) fn prepare(config: &Config, losers: Losers) -> anyhow::Result<Self> {
        let key = (!losers.is_empty()).then(|| config.key(Key::Server)).transpose();
        Ok(Self { losers, key: key.context("--grant needs the server's key")? })
    }

    pub(super) async fn submit(self, config: &Config) -> anyhow::Result<()> {
        let Some(key) = &self.key else { return Ok(()) };
        let (contract, payer) = (config.contract()?, project::payer(config).await?);
        let server = read_chain(&contract, config.server_token().id()?).await?;
        let issuer = ClientIssuer::new(ParentToken::from_chain(&server)?)?;
        let grant = async |(id, lost): &(TokenId, BTreeMap<String, Grant>)| {
            let token = read_chain(&contract, *id).await?.tokens.remove(0);
            let held = Policy::parse(&token.metadata)?.routes;
            let mut routes: BTreeMap<_, _> = held.iter().collect();
            routes.extend(lost.iter().map(|(route, grant)| (route.as_str(), *grant)));
            let request =
                RenewalRequest::default().permissioned_routes(Routes::new(held.entity(), routes)?);
            let order = issuer.renew_at(&token, &request, unix_now())?.sign_local(key)?;
            anyhow::Ok(contract.renew(&payer, &order).await?)
        };
        let total = self.losers.len();
        let bar = progress_bar(total as u64, "clients", total > AT_ONCE)?;
        let renewals =
            stream::iter(&self.losers).map(async |loser| grant(loser).await.context(loser.0));
        let results: Vec<_> =
            renewals.buffer_unordered(AT_ONCE).inspect(|_| bar.inc(1)).collect().await;
        let mut errors: Vec<_> = results.into_iter().filter_map(Result::err).collect();
        note(format_args!(
            "Granted to {} of {}",
            total - errors.len(),
            display::count(total as u64, "client")
        ));
        errors.sort_by_key(failure::exit_code);
        errors
            .pop()
            .map_or(Ok(()), |worst| Err(worst.context("run the same command again for the rest")))
    }
}
