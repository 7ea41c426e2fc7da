//! `rodit mint`.

use std::cell::RefCell;
use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use futures_util::{StreamExt, stream};
use rodit_config::Config;
use rodit_sdk::chain::{Account, Contract, Error, Outcome, Submitted};
use rodit_sdk::input::Document;
use rodit_sdk::{Amount, Bill, Code, MintOrder, unix_now};
use serde_json::{Value, json};

use crate::project::Project;
use crate::safeguards::{Spending, check_order};
use crate::terminal::{self, note, safe};
use crate::unfinished::Unfinished;
use crate::{display, failure, files, own_orders};

/// How many orders are under way at once.
const CONCURRENT_ORDERS: usize = 8;

/// Quote and submit signed orders; safe to run again
#[derive(clap::Args)]
#[command(
    after_help = "Parents go before their children, and an order for a token that exists renews it.
A refused order costs nothing and does not stop the others; the highest exit code counts.
After any error, run it again: an order that has taken effect is reported as such, and is not paid twice.
A renewal that later ones have replaced is reported as superseded.
It asks before it narrows or relabels a token. It asks about a fee at a terminal, and pays it in a script.

Examples:
  rodit mint orders/*.json
  rodit mint order.json --account alice.testnet --max-deposit '0.5 NEAR'"
)]
pub(crate) struct Args {
    /// Order files, or - for standard input
    #[arg(required = true, value_name = "ORDER")]
    orders: Vec<PathBuf>,
    #[command(flatten)]
    spending: Spending,
    /// Print each deposit, and send nothing
    #[arg(long)]
    dry_run: bool,
}

struct Job {
    /// Its place among the arguments.
    index: usize,
    file: String,
    order: MintOrder,
}

enum Effect {
    Quoted(Amount),
    Sent {
        verb: &'static str,
        outcome: Outcome,
        order: MintOrder,
    },
    /// With the token's present order, which may be a later renewal's.
    Already(MintOrder),
    /// The token has all that the order gives, by this later order.
    Superseded(MintOrder),
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let jobs = self.read()?;
        let config = project.config()?;
        check_contract_is_named(&config, &jobs[0].order)?;
        let contract = config.contract()?;
        let payer = match self.dry_run {
            true => None,
            false => Some(self.spending.payer(&config).await?),
        };
        let orders = jobs.iter().map(|job| &job.order);
        if let Some(question) = payer.as_ref().and_then(|it| self.spending.question(it, orders)) {
            project.terminal.confirm_if_attended(question)?;
        }
        let bar = terminal::progress_bar(jobs.len() as u64, "orders", jobs.len() > 1)?;
        let accounts = AccountCheck { config: &config, passed: RefCell::default() };
        let confirm = |changes: String| {
            bar.suspend(|| {
                note(changes);
                if self.dry_run { Ok(()) } else { project.terminal.confirm("Submit that order?") }
            })
        };
        let mut results = Vec::new();
        for batch in batches(jobs) {
            let work = stream::iter(batch).map(async |job| {
                let effect =
                    submit(&contract, payer.as_ref(), &accounts, &confirm, &job.order).await;
                bar.inc(1);
                (job, effect)
            });
            results.extend(work.buffer_unordered(CONCURRENT_ORDERS).collect::<Vec<_>>().await);
        }
        bar.finish_and_clear();
        for (job, effect) in results.iter().filter(|_| !self.dry_run) {
            if let Ok(
                Effect::Sent { order, .. } | Effect::Already(order) | Effect::Superseded(order),
            ) = effect
            {
                own_orders::update_or_warn(&config, order);
                Unfinished::forget(&project.orders(), &job.order);
            }
        }
        results.sort_by_key(|(job, _)| job.index);
        report(project, results)
    }

    /// Reads every file before anything is sent.
    fn read(&self) -> anyhow::Result<Vec<Job>> {
        let job = |(index, path): (usize, &PathBuf)| {
            let file = path.display().to_string();
            let order = files::parse(path, |bytes| Document::parse(bytes)?.to_order())?;
            order.parse().with_context(|| file.clone())?;
            Ok(Job { index, file, order })
        };
        self.orders.iter().enumerate().map(job).collect()
    }
}

/// An order names its contract, but a file from somebody else must not choose where money goes.
fn check_contract_is_named(config: &Config, order: &MintOrder) -> anyhow::Result<()> {
    let contract = order.parse()?.provider.contract;
    ensure!(
        config.contract_id().is_ok() || config.neardev().exists(),
        "no contract is named. The order is for {contract}; if that is your provider's, pass --contract {contract}"
    );
    Ok(())
}

/// Groups that can be sent together: no order with its parent's, or with another for the same token.
fn batches(mut jobs: Vec<Job>) -> Vec<Vec<Job>> {
    // Of two orders for one token, the one that was signed first has the earlier deadline.
    jobs.sort_by_key(|job| job.order.terms.deadline.parse::<u64>().ok());
    let mut batches = Vec::new();
    while !jobs.is_empty() {
        let waiting: HashSet<_> = jobs.iter().map(|job| job.order.token_id.clone()).collect();
        let mut taken = HashSet::new();
        let is_ready = |job: &mut Job| {
            !waiting.contains(&job.order.terms.parent_id)
                && taken.insert(job.order.token_id.clone())
        };
        let ready: Vec<_> = jobs.extract_if(.., is_ready).collect();
        // Orders that name each other as parents are left for the contract to refuse.
        batches.push(if ready.is_empty() { std::mem::take(&mut jobs) } else { ready });
    }
    batches
}

/// Checks that an order's holder and fee account exist, asking about each pair of them only once.
struct AccountCheck<'a> {
    config: &'a Config,
    passed: RefCell<HashSet<(String, Option<String>)>>,
}

impl AccountCheck<'_> {
    async fn check(&self, order: &MintOrder) -> anyhow::Result<()> {
        let accounts = (order.terms.owner_id.clone(), order.parse()?.fee.map(|fee| fee.account));
        if !self.passed.borrow().contains(&accounts) {
            check_order(self.config, order).await?;
            self.passed.borrow_mut().insert(accounts);
        }
        Ok(())
    }
}

/// Submits `order`, or only quotes it if there is no `payer`.
async fn submit(
    contract: &Contract,
    payer: Option<&Account>,
    accounts: &AccountCheck<'_>,
    confirm: &impl Fn(String) -> anyhow::Result<()>,
    order: &MintOrder,
) -> anyhow::Result<Effect> {
    let checked = accounts.check(order).await;
    let refusal = checked.as_ref().err().and_then(failure::find);
    // An order that has taken effect pays nothing more, so its accounts need not exist.
    if payer.is_none() || matches!(refusal, Some(Error::Refused(_))) {
        let chain = contract.chain(order.parse()?.token_id).await?;
        if chain.is_some_and(|chain| chain.tokens[0].order() == *order) {
            return Ok(Effect::Already(order.clone()));
        }
    }
    checked?;
    let ask_holder = async || holders_changes(contract, order).await?.map_or(Ok(()), confirm);
    let Some(payer) = payer else {
        let deposit = contract.quote(order).await?;
        return ask_holder().await.map(|()| Effect::Quoted(deposit));
    };
    let effect = |verb, submitted| match submitted {
        Submitted::Now(outcome) => Effect::Sent { verb, outcome, order: order.clone() },
        Submitted::Already(token) => Effect::Already(token.order()),
    };
    let is = |error: &Error, code| matches!(error, Error::Refused(why) if why.code() == code);
    match contract.mint(payer, order).await {
        Err(taken) if is(&taken, Code::TokenExists) => {
            ask_holder().await?;
            match contract.renew(payer, order).await {
                // The id was burned.
                Err(error) if is(&error, Code::TokenNotFound) => Err(taken.into()),
                Err(Error::Superseded(token))
                    if !token.narrowed && token.terms.owner_id == order.terms.owner_id =>
                {
                    Ok(Effect::Superseded(token.order()))
                }
                renewed => Ok(effect("renewed", renewed?)),
            }
        }
        minted => Ok(effect("minted", minted?)),
    }
}

/// What `order` would make of its token, if it narrows or relabels it. The holder's transaction is
/// their consent to that, so they must see it first.
async fn holders_changes(contract: &Contract, order: &MintOrder) -> anyhow::Result<Option<String>> {
    let Some(chain) = contract.chain(order.parse()?.token_id).await? else { return Ok(None) };
    let token = &chain.tokens[0];
    if !(token.can_narrow() && token.check_renewal(order).is_ok_and(|it| it.needs_holder)) {
        return Ok(None);
    }
    let bill = Bill::of_order(token, order, unix_now())?;
    display::renewal(order, Some(&bill)).map(Some)
}

fn report(project: &Project, results: Vec<(Job, anyhow::Result<Effect>)>) -> anyhow::Result<()> {
    let (total, mut lines, mut entries, mut errors) = (results.len(), vec![], vec![], vec![]);
    for (Job { file, order, .. }, effect) in results {
        let (text, mut entry) = match effect {
            Ok(effect) => describe(&effect),
            Err(error) => {
                let entry = json!({"result": "failed", "error": failure::to_json(&error)});
                errors.push(error.context(file.clone()));
                ("failed".to_owned(), entry)
            }
        };
        lines.push(format!("{}  {}  {text}", order.token_id, safe(&file)));
        (entry["token_id"], entry["file"]) = (order.token_id.into(), file.into());
        entries.push(entry);
    }
    project.terminal.print(lines.join("\n"), &entries)?;
    // The error with the highest exit code is returned, and the others are printed here.
    errors.sort_by_key(failure::exit_code);
    let failed = errors.len();
    let Some(worst) = errors.pop() else { return Ok(()) };
    if total > 1 && !project.terminal.json {
        note(format_args!(
            "{failed} of {total} orders failed. The same command is safe to run again."
        ));
        errors.iter().for_each(|error| note(format_args!("error: {}", failure::message(error))));
    }
    Err(worst)
}

fn describe(effect: &Effect) -> (String, Value) {
    let (verb, outcome) = match effect {
        Effect::Quoted(deposit) => {
            let entry = json!({"result": "quoted", "deposit": deposit.as_yocto().to_string()});
            return (format!("needs a deposit of {deposit}"), entry);
        }
        Effect::Sent { verb, outcome, .. } => (verb, outcome),
        Effect::Already(_) => return ("on chain already".to_owned(), json!({"result": "already"})),
        Effect::Superseded(_) => {
            let text = "superseded: the token has all that this order gives, and the chain cannot \
                        tell whether the order itself took effect";
            return (text.to_owned(), json!({"result": "already", "superseded": true}));
        }
    };
    let entry = json!({"result": verb, "transaction": display::transaction(outcome)});
    (format!("{verb}: {}", display::cost(outcome)), entry)
}
