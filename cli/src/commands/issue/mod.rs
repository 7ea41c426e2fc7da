//! `rodit issue`: from flags to a signed order, and perhaps to its mint.

mod destination;
mod issuer;
mod requests;

use std::net::IpAddr;

use anyhow::Context;
use rodit_sdk::chain::Contract;
use rodit_sdk::login::http::Uri;
use rodit_sdk::{Draft, Field, MintOrder, Profile, Signer};
use serde_json::json;

use destination::{Destination, HolderFlags};
use issuer::IssuerFlags;
pub(super) use issuer::signing_key;
pub(super) use requests::set_given_fields;
use requests::{ClientFlags, RootFlags, ServerFlags};

use crate::project::Project;
use crate::routes::RouteFlags;
use crate::safeguards::{Spending, check_receiver, has_owner};
use crate::terminal::note;
use crate::{display, files};

/// Build and sign the order for a token, and mint it with --mint
#[derive(clap::Subcommand)]
#[command(after_help = "Without --mint it needs no network, if the parent is an order file.

Examples:
  rodit issue root --mint
  rodit issue client --help")]
pub(crate) enum Command {
    /// A provider's authority, signed by one of the contract's root keys
    #[command(after_help = "Its other fields come from [root.config] in rodit.toml.

Examples:
  rodit issue root --mint
  rodit issue root --openapi openapi.yaml --not-after 2030-12-31")]
    Root(Args<RootFlags>),
    /// An API, signed by the root's key
    #[command(
        after_help = "Its other fields come from [server.config] and [server.backend] in rodit.toml.

Examples:
  rodit issue server --mint
  rodit issue server --parent root.json --issuer-key root.key.json --owner example.testnet"
    )]
    Server(Args<ServerFlags>),
    /// A caller of an API, signed by the server's key
    #[command(
        after_help = "Its other fields and its fee come from [client.backend] and [fees] in rodit.toml.

Examples:
  rodit issue client --mint --max-requests 100000 --maxrq-window 86400
  rodit issue client --request alice.json --route /crud/onemethod=+60"
    )]
    Client(Args<ClientFlags>),
}

#[derive(clap::Args)]
pub(crate) struct Args<Fields: clap::Args> {
    /// Submit the order at once
    #[arg(long)]
    mint: bool,
    /// The request's fields as JSON, or - for standard input; flags override them
    #[arg(long, value_name = "FILE")]
    request: Option<std::path::PathBuf>,
    #[command(flatten)]
    spending: Spending,
    #[command(flatten)]
    holder: HolderFlags,
    #[command(flatten)]
    issuer: IssuerFlags,
    #[command(flatten, next_help_heading = "Limits")]
    fields: Fields,
    #[command(flatten)]
    routes: RouteFlags,
}

/// What differs among the three profiles.
trait Fields: clap::Args {
    const PROFILE: Profile;
    type Request: Default;

    fn read(bytes: &[u8]) -> Result<Self::Request, rodit_sdk::Refusals>;
    fn get(request: &Self::Request, field: Field) -> Option<String>;
    /// Drafts `request`, with the flags in place of the fields that they name.
    fn draft(&self, request: Self::Request, resolved: Resolved) -> anyhow::Result<Draft>;
}

/// The inputs that are worked out in the same way for every profile.
struct Resolved {
    config: rodit_config::Config,
    issuer: issuer::Issuer,
    owner_id: String,
    public_key: String,
    permissioned_routes: Option<String>,
}

impl Command {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        match self {
            Self::Root(args) => issue(args, project).await,
            Self::Server(args) => issue(args, project).await,
            Self::Client(args) => issue(args, project).await,
        }
    }
}

async fn issue<F: Fields>(args: Args<F>, project: &Project) -> anyhow::Result<()> {
    let (config, profile) = (project.config()?, F::PROFILE);
    let request = args.request.as_deref().map(|path| files::parse(path, F::read)).transpose()?;
    let (request, routes) = (request.unwrap_or_default(), args.routes.list()?);
    let owner_id = match args.holder.owner.clone().or_else(|| F::get(&request, Field::OwnerId)) {
        Some(owner_id) => owner_id,
        None => config.account_id().context("--owner is not given, and has no default")?,
    };
    let asked_key = F::get(&request, Field::PublicKey);
    let destination = Destination::choose(&args.holder, asked_key, profile, &config)?;
    let minter = args
        .mint
        .then(|| anyhow::Ok((config.contract()?, args.spending.cap(config.payer()?))))
        .transpose()?;
    let key = signing_key(&config, profile, args.issuer.issuer_key.as_deref())?;
    let issuer = args.issuer.issuer(&config, profile, key.public_key(), args.mint).await?;

    let resolved = Resolved {
        config,
        issuer,
        owner_id,
        public_key: destination.public_key(),
        permissioned_routes: routes,
    };
    let draft = args.fields.draft(request, resolved)?;
    draft.route_changes().iter().for_each(|change| note(format_args!("note: {change}")));
    let changes: Vec<_> = draft.route_changes().iter().map(ToString::to_string).collect();
    let (id, fee) = (draft.token_id(), draft.fee());
    let order = draft.sign_local(&key).context("the issuer's key is not the parent's")?;
    note_local_urls(&order);
    if let Some((contract, payer)) = &minter {
        check_holder(contract, profile, &order.terms.owner_id).await?;
        args.spending.confirm(project.terminal, payer, &order)?;
    }
    let saved = destination.save(project, &order)?;
    let order_file = saved.order.to_string_lossy();

    let mut facts =
        vec![("Holder", order.terms.owner_id.clone()), ("Order", order_file.to_string())];
    facts.extend(saved.key.iter().map(|path| ("Key", path.display().to_string())));
    facts.extend((fee.as_yocto() > 0).then(|| ("Fee", fee.to_string())));
    facts.extend(display::limits(&order.metadata)?);
    facts.extend(display::links(&order.metadata));
    let mut result = json!({
        "token_id": id, "profile": profile, "order_file": order_file, "order": order,
        "key_file": saved.key.as_ref().map(|path| path.to_string_lossy()),
        "route_changes": changes, "minted": args.mint, "transaction": null,
    });
    let verb = if args.mint { "Minted" } else { "Signed" };
    let mut text = format!("{verb} {profile} {id}\n{}", display::table(&facts));
    if let Some((contract, payer)) = minter {
        let submitted = contract.mint(&payer, &order).await.with_context(|| {
            format!(
                "the mint failed; if the cause passes, `rodit mint {order_file}` sends it again"
            )
        })?;
        if let Some(outcome) = submitted.outcome() {
            text = format!("{text}\n{}", display::receipt(outcome));
            result["transaction"] = display::transaction(outcome);
        }
    }
    project.terminal.print(text, &result)?;
    let parent = args.holder.out.map(|_| format!(" --parent {order_file} --issuer-key KEY"));
    let parent = parent.unwrap_or_default();
    note(match profile {
        _ if !args.mint => format!("Next: rodit mint {order_file}"),
        Profile::Root => format!("Next: rodit issue server --mint{parent}"),
        Profile::Server => format!(
            "Next: rodit issue client --mint{parent} --max-requests N --maxrq-window SECONDS"
        ),
        Profile::Client => format!("Next: rodit call URL --token {id}"),
    });
    Ok(())
}

/// A client works by its key alone, and may be issued ahead of its holder's account.
async fn check_holder(contract: &Contract, profile: Profile, holder: &str) -> anyhow::Result<()> {
    if profile != Profile::Client {
        return check_receiver(contract.network(), holder, &format!("the {profile}")).await;
    }
    if !has_owner(contract.network(), holder).await? {
        note(format_args!("note: {holder} does not exist, and whoever creates it holds the token"));
    }
    Ok(())
}

fn note_local_urls(order: &MintOrder) {
    let is_local = |url: Uri| {
        let host = url.host().unwrap_or_default().trim_matches(['[', ']']);
        host == "localhost"
            || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback() || ip.is_unspecified())
    };
    if display::links(&order.metadata).iter().any(|(_, url)| url.parse().is_ok_and(is_local)) {
        note(
            "note: this token will name a local URL for good; for a public one, set the URLs in rodit.toml",
        );
    }
}
