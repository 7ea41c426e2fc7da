//! `rodit add-route`: renews the root and then the server, each with the new routes.

mod holders;
mod offline;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use rodit_config::Config;
use rodit_sdk::{
    ChainToken, Grant, LocalKey, MintOrder, ParentToken, Policy, Profile, RenewalRequest, RouteKey,
    Routes, Signer, TokenChain, excerpt, unix_now,
};
use serde_json::{Value, json};

use self::holders::Change;
use super::issue::signing_key;
use crate::project::{self, Project};
use crate::routes::{AskedRoute, OpenapiFlags};
use crate::terminal::{Terminal, note};
use crate::{display, files, own_orders, routes};

/// Add routes to your API, by widening your root and your server
#[derive(Default, clap::Args)]
#[command(
    after_help = "It keeps the routes that they have, and is safe to run again. Running servers pick the routes up.
Clients get a new route only in a renewal, so add it to the offer and the plans in rodit.toml too.
A new route can take a path out of a pattern that you have sold, as /items/search does from /items/{id}.
The command then says how many clients would lose it, and asks.

If the authority key and the root token's key are kept offline:
  1. Copy rodit.toml, neardev/, orders/root.json and orders/server.json to their machine.
  2. Run this command there with --offline. It puts the signed renewals in the two order files.
  3. Copy both back, and run `rodit mint orders/root.json orders/server.json` before their deadline.
Those files are stale if either token has a new key or holder, or if you missed that deadline.
Then save the output of `rodit show orders/server.json --json`, and pass it in step 2 with --chain.

Examples:
  rodit add-route /reports 'GET /pets/{id}' /search=+60
  rodit add-route 'GET /items/search' --grant   # for the holders of GET /items/{id} too
  rodit add-route --openapi openapi.yaml
  rodit add-route /reports --offline   # where the root's keys are; `rodit mint` submits the orders"
)]
pub(crate) struct Args {
    /// A route, as --route takes it in other commands
    #[arg(value_name = "ROUTE", required_unless_present_any = ["openapi", "flagged_routes"])]
    routes: Vec<String>,
    #[arg(long = "route", hide = true)]
    flagged_routes: Vec<String>,
    #[command(flatten)]
    openapi: OpenapiFlags,
    /// Give a new route, for free, to the clients that reach its path through a pattern today
    #[arg(long, conflicts_with = "offline")]
    grant: bool,
    /// Only sign, with no network, and put the renewals in the root's and the server's order files
    #[arg(long)]
    offline: bool,
    /// With --offline, start from this output of `rodit show SERVER --json`, not from those files
    #[arg(long, value_name = "FILE", requires = "offline")]
    chain: Option<PathBuf>,
    /// The file of the authority key, which renews the root [default: keys.authority]
    #[arg(long, value_name = "FILE")]
    authority_key: Option<PathBuf>,
    /// The file of the root token's key, which renews the server [default: keys.root]
    #[arg(long, value_name = "FILE")]
    root_key: Option<PathBuf>,
}

/// The root or the server, as it will be once its renewal has taken effect.
struct Step {
    profile: Profile,
    order: MintOrder,
    /// Empty if the token needs no renewal. `order` is then the one that it has.
    added: Vec<String>,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let config = project.config()?;
        let named = [&self.routes[..], &self.flagged_routes].concat();
        self.add(project, config, routes::asked(&named, &self.openapi)?).await
    }

    pub(super) async fn add(
        &self,
        project: &Project,
        config: Config,
        asked: Vec<AskedRoute>,
    ) -> anyhow::Result<()> {
        for AskedRoute { route, .. } in &asked {
            // A route that a token covers is never signed, so this is the only check that it gets.
            let checked = Routes::new("any", [(route.as_str(), routes::NO_LIMIT)]);
            checked.map_err(|invalid| invalid.at_name("the route", route))?;
        }
        let chain = match &self.chain {
            Some(path) => files::parse(path, offline::parse_chain)?,
            None if self.offline => offline::chain_from_orders(&config)?,
            None => super::read_chain(&config.contract()?, config.server_token().id()?).await?,
        };
        if let Some(route) = first_of_a_new_form(&chain, &asked)? {
            self.confirm_upgraded(project.terminal, &config, route).await?;
        }
        let present = chain.tokens.first().map(|it| Policy::parse(&it.metadata)).transpose()?;
        let steps = self.sign(project.terminal, &config, chain, &asked)?;
        let present = present.context("the chain holds no token")?.routes;
        let change = Change::new(present, &steps[1].order, &asked, self.grant)?;
        if self.offline {
            change.warn_offline();
            return offline::save(project, &config, &steps);
        }
        change.confirm_plans(project.terminal, &config, &steps[1].order)?;
        let losers = change.losers(&config).await?;
        if self.grant {
            let grants = holders::Grants::prepare(&config, losers)?;
            submit(project, &config, &steps).await?;
            return grants.submit(&config).await;
        }
        holders::confirm_loss(project.terminal, &losers)?;
        submit(project, &config, &steps).await
    }

    /// A server cannot lose a route again, and the first release cannot read one that has `route`.
    async fn confirm_upgraded(
        &self,
        terminal: Terminal,
        config: &Config,
        route: &str,
    ) -> anyhow::Result<()> {
        let route = excerpt(route);
        if !self.offline && config.contract()?.info().await?.state_version < 2 {
            bail!("the contract is too old for the route {route}; upgrade it with `rodit deploy`");
        }
        terminal.confirm(format_args!(
            "{route} is this server's first route with a method or {{*…}}. A guard or service of the \
             first release would then refuse every client, and this cannot be undone. Are all of \
             yours upgraded?"
        ))
    }

    /// Signs both renewals before either is used, so that a bad route or a missing key changes nothing.
    fn sign(
        &self,
        terminal: Terminal,
        config: &Config,
        chain: TokenChain,
        asked: &[AskedRoute],
    ) -> anyhow::Result<[Step; 2]> {
        let id = chain.tokens.first().context("the chain holds no token")?.token_id;
        chain.status.check_may_issue(id)?;
        let Ok([server, mut root]) = <[ChainToken; 2]>::try_from(chain.tokens) else {
            bail!("{id} is not a server");
        };
        let root_step = Step::new(&root, asked, None, |request| {
            let key = self.key_for(&root, terminal, config)?;
            let draft =
                config.root_issuer(key.public_key())?.renew_at(&root, request, unix_now())?;
            Ok(draft.sign_local(&key)?)
        })?;
        (root.metadata, root.terms) =
            (root_step.order.metadata.clone(), root_step.order.terms.clone());
        let parent = ParentToken::from_chain(&TokenChain::new(chain.status, vec![root]))?;
        let server_step = Step::new(&server, asked, Some(&parent.policy().routes), |request| {
            let key = self.key_for(&server, terminal, config)?;
            let draft =
                config.server_issuer(parent.clone())?.renew_at(&server, request, unix_now())?;
            draft.sign_local(&key).context(if self.offline && self.chain.is_none() {
                "that is not the key in the root's order. If the root has a new key, pass --chain"
            } else {
                "that is not the root's key"
            })
        })?;
        Ok([root_step, server_step])
    }

    /// The key that signs the renewal of `token`, which is the root or the server.
    fn key_for(
        &self,
        token: &ChainToken,
        terminal: Terminal,
        config: &Config,
    ) -> anyhow::Result<LocalKey> {
        let (file, flag) = match token.profile {
            Profile::Root => (self.authority_key.as_deref(), "--authority-key"),
            _ => (self.root_key.as_deref(), "--root-key"),
        };
        match signing_key(config, token.profile, file, flag) {
            Ok(key) if self.offline => offline::confirm_origin(terminal, token, &key).map(|()| key),
            Err(error) if !self.offline && file.is_none() => Err(error.context(
                "its issuer's key is not here. If that is kept offline, run this command there with --offline",
            )),
            loaded => loaded,
        }
    }
}

/// A route with a method or a wildcard that the server would gain, if it has none so far.
fn first_of_a_new_form<'a>(
    chain: &TokenChain,
    asked: &'a [AskedRoute],
) -> anyhow::Result<Option<&'a str>> {
    let Some(server) = chain.tokens.first() else { return Ok(None) };
    let present = Policy::parse(&server.metadata)?.routes;
    let is_new_form = |key: &str| RouteKey::of(key).method().is_some() || key.contains("{*");
    if present.iter().any(|(key, _)| is_new_form(key)) {
        return Ok(None);
    }
    let gained = asked.iter().filter(|asked| !is_held(&present, asked));
    Ok(gained.map(|asked| asked.route.as_str()).find(|route| is_new_form(route)))
}

fn is_held(routes: &Routes, asked: &AskedRoute) -> bool {
    routes.grant_for(&asked.route).is_some_and(|held| asked.grant.is_none_or(|it| held.covers(it)))
}

impl Step {
    /// Calls `sign` if `token` lacks any of `asked`. A route with no grant of its own takes the
    /// parent's, and in a root it has no limit.
    fn new(
        token: &ChainToken,
        asked: &[AskedRoute],
        parent: Option<&Routes>,
        sign: impl FnOnce(&RenewalRequest) -> anyhow::Result<MintOrder>,
    ) -> anyhow::Result<Self> {
        let present = Policy::parse(&token.metadata)?.routes;
        let mut grants: BTreeMap<&str, Grant> = present.iter().collect();
        let mut added = Vec::new();
        for AskedRoute { route, grant } in asked.iter().filter(|asked| !is_held(&present, asked)) {
            let inherited = parent.and_then(|parent| parent.grant_for(route));
            grants.insert(route, grant.or(inherited).unwrap_or(routes::NO_LIMIT));
            added.push(route.clone());
        }
        let profile = token.profile;
        if added.is_empty() {
            return Ok(Self { profile, order: token.order(), added });
        }
        let list: Value =
            grants.iter().map(|(route, it)| json!({*route: it.to_string()})).collect();
        let order = sign(&RenewalRequest::default().permissioned_routes(list))
            .with_context(|| format!("cannot widen the {profile}"))?;
        Ok(Self { profile, order, added })
    }

    fn describe(&self, verb: &str) -> String {
        let Self { profile, order: MintOrder { token_id, .. }, added } = self;
        if added.is_empty() {
            return format!("The {profile} {token_id} has those routes already");
        }
        format!("{verb} the {profile} {token_id}: {}", added.join(", "))
    }

    fn to_json(&self, file: Option<&Path>) -> Value {
        json!({
            "token_id": self.order.token_id, "profile": self.profile, "added": self.added,
            "order_file": file.map(Path::to_string_lossy), "transaction": null,
        })
    }
}

async fn submit(project: &Project, config: &Config, steps: &[Step; 2]) -> anyhow::Result<()> {
    let contract = config.contract()?;
    let has_work = steps.iter().any(|step| !step.added.is_empty());
    let payer = if has_work { Some(project::payer(config).await?) } else { None };
    let (mut lines, mut entries) = (Vec::new(), Vec::new());
    for step in steps {
        let mut outcome = None;
        if let Some(payer) = payer.as_ref().filter(|_| !step.added.is_empty()) {
            let submitted = contract.renew(payer, &step.order).await.with_context(|| {
                format!("cannot widen the {}; this command is safe to run again", step.profile)
            })?;
            outcome = submitted.outcome().cloned();
        }
        let mut entry = step.to_json(own_orders::update(config, &step.order)?.as_deref());
        entry["transaction"] = json!(outcome.as_ref().map(display::transaction));
        entries.push(entry);
        lines.push(step.describe("Added to"));
        lines.extend(outcome.as_ref().map(display::receipt));
    }
    project.terminal.print(lines.join("\n"), &entries)?;
    note(
        "Clients that exist get a new route only in a renewal. If rodit.toml lists routes in \
         [client.offer] or [[plans]], add the new ones that you want to sell.",
    );
    Ok(())
}
