//! `rodit issue`: from flags to a signed order, and perhaps to its mint.

mod destination;
mod issuer;
mod repeat;
mod report;
mod requests;
mod whole_metadata;

use std::path::PathBuf;

use anyhow::Context;
use rodit_config::Config;
use rodit_sdk::web::HttpClient;
use rodit_sdk::{Draft, Field, Profile, Signer, TokenMetadata};

use destination::{Destination, HolderFlags, Saved};
use issuer::IssuerFlags;
pub(super) use issuer::signing_key;
use repeat::Purchase;
use report::Issued;
pub(super) use requests::set_given_fields;
use requests::{ClientFlags, RootFlags, ServerFlags};

use crate::project::Project;
use crate::routes::{self, RouteFlags};
use crate::safeguards::{Spending, check_order, check_receiver};
use crate::terminal::note;
use crate::{display, files};

/// Build and sign the order for a token, and mint it with --mint
#[derive(clap::Subcommand)]
#[command(after_help = "Without --mint it needs no network, if the parent is an order file.
That file cannot show a later revocation or key, so pass --parent-rekeyed if the parent has a new key.
A second root or server needs --out FILE. To issue under it, pass --parent and --issuer-key.
If a payment is interrupted, the same command within a day finishes that order, and does not pay twice.

Examples:
  rodit issue root --mint
  rodit issue client --help")]
pub(crate) enum Command {
    /// All that a provider will ever grant, signed by an authority key
    #[command(after_help = "Its other fields come from [root.config] in rodit.toml.

Examples:
  rodit issue root --mint
  rodit issue root --openapi openapi.yaml --not-after 2030-12-31")]
    Root(Args<RootFlags>),
    /// An API, signed by the root token's key
    #[command(
        after_help = "Its other fields come from [server.config] and [server.backend] in rodit.toml.

Examples:
  rodit issue server --mint
  rodit issue server --parent root.json --issuer-key root.key.json --owner example.testnet"
    )]
    Server(Args<ServerFlags>),
    /// A caller of an API, signed by the server token's key
    #[command(
        after_help = "Its other fields and its fee come from [client.backend] and [fees] in rodit.toml.
It must be within [client.offer].

Examples:
  rodit issue client --mint --plan Starter --owner alice.testnet
  rodit issue client --mint --max-requests 100000 --maxrq-window 86400
  rodit issue client --request alice.json --route 'GET /crud/onemethod=+60' --waive-fee"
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
    request: Option<PathBuf>,
    /// All of the token's metadata as JSON; only serviceprovider_id and the signature are replaced
    #[arg(long, value_name = "FILE", conflicts_with_all = ["request", "limits", "routes", "openapi"])]
    from: Option<PathBuf>,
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
    /// Drafts a token with exactly this metadata.
    fn draft_whole(&self, metadata: TokenMetadata, resolved: Resolved) -> anyhow::Result<Draft>;
}

/// The inputs that are worked out in the same way for every profile.
struct Resolved {
    config: Config,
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
    let (request, routes) = (request.unwrap_or_default(), routes::to_list(&args.routes.asked()?));
    let metadata = args.from.as_deref().map(|path| files::parse(path, whole_metadata::parse));
    let metadata = metadata.transpose()?;
    let owner_id = match args.holder.owner.clone().or_else(|| F::get(&request, Field::OwnerId)) {
        Some(owner_id) => owner_id,
        None => config.account_id().context("--owner is not given, and has no default")?,
    };
    let asked_key = F::get(&request, Field::PublicKey);
    let destination = Destination::choose(&args.holder, asked_key, profile, &config)?;
    let minter = match args.mint {
        true => Some((config.contract()?, args.spending.payer(&config).await?)),
        false => None,
    };
    let key = signing_key(&config, profile, args.issuer.issuer_key.as_deref(), "--issuer-key")?;
    let issuer = args.issuer.issuer(&config, profile, key.public_key(), args.mint).await?;

    let resolved = Resolved {
        config: config.clone(),
        issuer,
        owner_id,
        public_key: destination.public_key(),
        permissioned_routes: routes,
    };
    let draft = match metadata {
        Some(metadata) => args.fields.draft_whole(metadata, resolved)?,
        None => args.fields.draft(request, resolved)?,
    };
    let changes: Vec<_> = draft.route_changes().iter().map(ToString::to_string).collect();
    changes.iter().for_each(|change| note(format_args!("note: {change}")));
    draft.bill().warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
    let plan = draft.plan().map(str::to_owned);
    let order = draft.sign_local(&key).context("the issuer's key is not the parent's")?;
    let purchase = Purchase::of(project, &order, &destination);
    // Any other order has a file of a known name, at which a repeat stops.
    let is_repeatable = args.mint && profile == Profile::Client && args.holder.out.is_none();
    let earlier = if is_repeatable { purchase.find_earlier(&order)? } else { None };
    let order = earlier.as_ref().map_or(order, |earlier| earlier.payment.order.clone());
    if display::links(&order.metadata)
        .iter()
        .any(|(_, url)| HttpClient::new(url).is_ok_and(|it| it.is_local()))
    {
        note(
            "note: this token will name a local URL for good; for a public one, set the URLs in rodit.toml",
        );
    }
    if let Some((_, payer)) = &minter {
        match profile {
            Profile::Client => check_order(&config, &order).await?,
            // It has no fee, but its holder controls every token under it.
            _ => check_receiver(&config, &order.terms.owner_id, &format!("the {profile}")).await?,
        }
        if profile == Profile::Client
            && destination.is_anothers_key()
            && order.terms.owner_id == payer.id()
        {
            note(format_args!(
                "note: whoever has that key will call your API as {}. For a buyer, pass --owner",
                payer.id()
            ));
        }
        // The order was priced just now. Nobody has seen its fee yet, so a script must consent too.
        if let Some(question) = args.spending.question(payer, [&order]) {
            project.terminal.confirm(question)?;
        }
    }
    let saved = match &earlier {
        Some(earlier) => Saved::of(&earlier.payment),
        None => destination.save(project, &order)?,
    };
    let unfinished = match earlier {
        None if is_repeatable => Some(purchase.begin(&order, &saved)?),
        earlier => earlier,
    };
    let (id, order_file) = (&order.token_id, saved.order.to_string_lossy());
    let submitted = match &minter {
        Some((contract, payer)) => contract.mint(payer, &order).await.map(Some),
        None => Ok(None),
    };
    let submitted = submitted.with_context(|| {
        format!("the mint failed; if the cause passes, `rodit mint {order_file}` sends it again")
    });
    let issued = Issued { profile, order: &order, saved: &saved, plan, route_changes: changes };
    let outcome = submitted.and_then(|submitted| issued.print(project, submitted.as_ref()));
    if let Some(unfinished) = unfinished {
        unfinished.settle(&outcome);
    }
    outcome?;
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
