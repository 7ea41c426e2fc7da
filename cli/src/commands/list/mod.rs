//! `rodit list`: which tokens to list, and the reading of them.

mod output;
mod row;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use futures_util::{StreamExt, TryStreamExt, stream};
use rodit_config::{Config, TokenSource};
use rodit_sdk::chain::Contract;
use rodit_sdk::{
    Amount, ClientIssuer, Date, Expiry, ParentToken, Profile, Status, TokenId, unix_now,
};

use row::Row;

use crate::project::Project;
use crate::terminal;

/// How many tokens are listed when nothing says otherwise.
const DEFAULT_LIMIT: usize = 100;
/// The most tokens that the contract gives in one call.
const PAGE: usize = 100;
/// How many tokens are read at once from a contract whose pages lack their status.
const CONCURRENT_READS: usize = 8;

/// List tokens with their status, limits and what was paid
#[derive(clap::Args)]
#[command(
    after_help = "The count and the sum paid go to standard error. An ancestor's status counts as the token's.
Unless you filter by holder, status or last day, the sum includes what was paid for burned tokens.
In JSON that is `burned_fees`; `total` counts the tokens before any filter but --owner, and `next` is the
--from that continues. In CSV, a name that a spreadsheet would misread gets a leading apostrophe.

Examples:
  rodit list --parent orders/server.json --status active
  rodit list --status active --expires-within 14
  rodit list --profile client --csv > sales.csv"
)]
pub(crate) struct Args {
    /// Only this account's
    #[arg(long, value_name = "ACCOUNT")]
    owner: Option<String>,
    /// Only those with this status; may be repeated
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = one_of::<Status>(["active", "not_yet_valid", "expired", "revoked"]))]
    status: Vec<Status>,
    /// Only roots, servers or clients
    #[arg(long, ignore_case = true, value_parser = one_of::<Profile>(["root", "server", "client"]))]
    profile: Option<Profile>,
    /// Only those that this token issued
    #[arg(long, value_name = "TOKEN")]
    parent: Option<TokenSource>,
    /// Only those whose last day is this one or earlier, as YYYY-MM-DD
    #[arg(long, value_name = "DATE")]
    expires_by: Option<Date>,
    /// Only those whose last day is from today to this many days on
    #[arg(long, value_name = "DAYS", conflicts_with = "expires_by")]
    expires_within: Option<u32>,
    /// How many to skip, before any filter but --owner
    #[arg(long, value_name = "N", default_value_t = 0)]
    from: u64,
    /// The most to list [default: 100, or all with --csv or a filter other than --owner]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// List them all
    #[arg(long, conflicts_with = "limit")]
    all: bool,
    /// Print a table that a spreadsheet opens
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

/// The value parser of a flag that takes one of these names, in any case.
fn one_of<T>(names: impl Into<PossibleValuesParser>) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = rodit_sdk::Invalid> + Clone + Send + Sync + 'static,
{
    names.into().try_map(|name: String| name.to_ascii_lowercase().parse::<T>())
}

/// The conditions that the contract cannot apply itself.
#[derive(Default, PartialEq)]
struct Filter {
    statuses: Vec<Status>,
    profile: Option<Profile>,
    parent: Option<TokenId>,
    earliest_last_day: Option<Date>,
    latest_last_day: Option<Date>,
}

impl Filter {
    fn accepts(&self, row: &Row) -> bool {
        let last_day = row.policy.not_after;
        (self.statuses.is_empty() || self.statuses.contains(&row.status))
            && self.profile.is_none_or(|profile| profile == row.profile)
            && self.parent.is_none_or(|parent| Some(parent) == row.parent_id)
            && self.earliest_last_day.is_none_or(|day| last_day >= Expiry::Through(day))
            && self.latest_last_day.is_none_or(|day| last_day <= Expiry::Through(day))
    }

    /// The burned tokens that `issuer` issued, if this would have accepted all of them.
    fn burned_under(&self, issuer: &Row) -> Option<Burned> {
        let (parent_id, paid) = (issuer.token.token_id, issuer.token.burned_fees);
        let profile = issuer.profile.child()?;
        let is_accepted = self.statuses.is_empty()
            && self.latest_last_day.is_none()
            && self.profile.is_none_or(|asked| asked == profile)
            && self.parent.is_none_or(|parent| parent == parent_id);
        (is_accepted && paid > Amount::ZERO).then_some(Burned { parent_id, profile, paid })
    }
}

/// What was paid for the tokens of one issuer that have been burned.
struct Burned {
    parent_id: TokenId,
    profile: Profile,
    paid: Amount,
}

struct Listing {
    rows: Vec<Row>,
    burned: Vec<Burned>,
    /// How many tokens the contract or the holder has, whatever the filter.
    total: u64,
    /// The `--from` that continues the list, if `--limit` cut it short.
    next: Option<u64>,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let config = project.config()?;
        let mut listing = self.read(&config.contract()?, &self.filter()?).await?;
        if let Some(seller) = seller(&config).await? {
            listing.rows.iter_mut().for_each(|row| row.name_plan(&seller));
        }
        if self.csv {
            terminal::print_body(output::csv(&listing).as_bytes())?;
        } else {
            project.terminal.print(output::table(&listing.rows), &output::json(&listing)?)?;
        }
        terminal::note(output::summary(&listing));
        Ok(())
    }

    fn filter(&self) -> anyhow::Result<Filter> {
        let now = unix_now();
        let in_days = |days: u32| Date::from_unix(now + u64::from(days) * 86_400);
        Ok(Filter {
            statuses: self.status.clone(),
            profile: self.profile,
            parent: self.parent.as_ref().map(TokenSource::id).transpose()?,
            earliest_last_day: self.expires_within.map(|_| in_days(0)),
            latest_last_day: self.expires_by.or(self.expires_within.map(in_days)),
        })
    }

    async fn read(&self, contract: &Contract, filter: &Filter) -> anyhow::Result<Listing> {
        let owner = self.owner.as_deref().map(str::trim);
        let is_filtered = *filter != Filter::default();
        let lists_all = self.all || self.csv || is_filtered;
        let limit = self.limit.unwrap_or(if lists_all { usize::MAX } else { DEFAULT_LIMIT });
        let total = contract.supply(owner).await?;
        let remaining = total.saturating_sub(self.from);
        let to_read = if is_filtered { remaining } else { remaining.min(limit as u64) };
        let bar = terminal::progress_bar(to_read, "tokens", to_read > PAGE as u64)?;

        let (mut rows, mut position) = (Vec::new(), self.from);
        let mut burned = Vec::new();
        while position < total && rows.len() < limit {
            let size = if is_filtered { PAGE } else { PAGE.min(limit - rows.len()) };
            let page = contract.list(owner, position, size).await?;
            if page.is_empty() {
                // Tokens were burned since the total was read.
                position = total;
            }
            let reads = stream::iter(page).map(|token| Row::read(contract, token));
            let mut reads = std::pin::pin!(reads.buffered(CONCURRENT_READS));
            while rows.len() < limit
                && let Some(row) = reads.try_next().await?
            {
                position += 1;
                bar.inc(1);
                let issuer = row.as_ref().filter(|_| owner.is_none());
                burned.extend(issuer.and_then(|issuer| filter.burned_under(issuer)));
                rows.extend(row.filter(|row| filter.accepts(row)));
            }
        }
        Ok(Listing { rows, burned, total, next: (position < total).then_some(position) })
    }
}

/// The issuer of this folder's plans, if it has any and has a server.
async fn seller(config: &Config) -> anyhow::Result<Option<ClientIssuer>> {
    let server = match config.server_token() {
        _ if !config.has_plans() => return Ok(None),
        TokenSource::Order(path) if !path.exists() => return Ok(None),
        source => config.contract()?.chain(source.id()?).await?,
    };
    let Some(server) = server else { return Ok(None) };
    Ok(config.client_issuer(ParentToken::from_chain(&server)?).ok())
}
