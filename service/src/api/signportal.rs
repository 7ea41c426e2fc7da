//! Signportal: submits this provider's free orders, mints and renewals, at the provider's cost.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::routing::post;
use axum::{Json, Router};
use rodit_config::AccountRule;
use rodit_sdk::chain::{Account, Contract, Error, Priority, Submitted};
use rodit_sdk::web::{Problem, chain_unavailable};
use rodit_sdk::{
    Amount, Code, Field, MintOrder, ParentToken, PublicKey, Refusal, Refusals, TokenId,
};
use serde::Serialize;
use tokio::sync::Mutex;
use utoipa::ToSchema;

use super::replies::Reply;
use super::schemas;
use crate::admission::Admission;
use crate::budget::{Budget, Shortfall};
use crate::problem::{self, refused};
use crate::{Config, ConfigError, TokenSource};

/// Reserved for a mint's gas until its cost is known: all that a call can burn, 300 Tgas, at the
/// protocol's lowest price. An ordinary mint burns a small part of that.
const GAS: Amount = Amount::from_millinear(30);
/// The storage of a token with a few routes. With less than that to spare, the pages offer no mint.
const USUAL_DEPOSIT: Amount = Amount::from_millinear(12);
/// About how long a mint takes to become final.
const MINT_SECONDS: u64 = 3;

/// What the contract may answer to an order that took effect earlier: the token is as the order
/// left it, or has since been renewed, given another holder or key, or revoked.
const REFUSALS_OF_A_REPEAT: [Code; 5] =
    [Code::TokenExists, Code::NotWider, Code::RenewalMismatch, Code::Revoked, Code::Paused];

pub(crate) struct Signportal {
    admission: Arc<Admission>,
    contract: Contract,
    /// The contract at the lowest priority, for the reads that come before any spending.
    reader: Contract,
    accounts: AccountRule,
    payer: Account,
    budget: Arc<Budget>,
    root: Option<TokenId>,
    server: Option<TokenId>,
    /// Signroot's key, if it runs here. The contract's other root keys may be other providers'.
    authority: Option<PublicKey>,
    /// A mint holds the lock that its id's last byte picks, which is random. So a repeated order
    /// waits for the first, and at most 256 mints are under way.
    mint_locks: [Arc<Mutex<()>>; 256],
}

impl Signportal {
    pub(crate) async fn start(
        config: &Config,
        contract: Contract,
        admission: Arc<Admission>,
        authority: Option<PublicKey>,
        earlier: Option<&Self>,
    ) -> Result<Self, ConfigError> {
        // A public host need not have the root's order.
        let is_here =
            |token: &&TokenSource| !matches!(token, TokenSource::Order(path) if !path.exists());
        let id_of = |token| Some(token).filter(is_here).map(TokenSource::id).transpose();
        let (root, server) = (id_of(config.root_token())?, id_of(config.server_token())?);
        if root.is_none() && server.is_none() && authority.is_none() {
            let cause = "it needs the provider's root or server; issue one, or name it in [tokens]";
            return Err(ConfigError::new("signportal", cause));
        }
        let payer = config.find_payer().await?;
        if payer.id() == contract.id() {
            tracing::warn!(
                "Signportal pays from the contract's own account, whose key can replace the \
                 contract; on a public host, set `account` to another"
            );
        }
        if let Err(Error::Refused(_)) =
            contract.network().check_account_exists("account", payer.id()).await
        {
            tracing::warn!(
                "Signportal's payer {} does not exist, so every mint will fail; create it, or \
                 correct `account`",
                payer.id()
            );
        }
        let budget = match earlier {
            Some(earlier) => earlier.budget.clone(),
            None => Arc::new(Budget::open(config.service().budget(), &config.budget_file())?),
        };
        tracing::info!(payer = payer.id(), left = %budget.left(), "Signportal's budget");
        Ok(Self {
            admission,
            reader: contract.with_priority(Priority::Anonymous),
            contract,
            accounts: config.account_rule(),
            payer,
            budget,
            root,
            server,
            authority,
            mint_locks: earlier.map_or_else(
                || std::array::from_fn(|_| Arc::default()),
                |it| it.mint_locks.clone(),
            ),
        })
    }

    pub(crate) fn router(self: Arc<Self>) -> Router {
        Router::new().route("/api/signportal", post(signportal)).with_state(self)
    }

    pub(crate) fn has_budget(&self) -> bool {
        self.budget.may_cover([USUAL_DEPOSIT, GAS])
    }

    /// Waits for the mints under way, whose callers may have gone.
    pub(crate) async fn drain(&self) {
        for lock in &self.mint_locks {
            drop(lock.lock().await);
        }
    }

    /// The checks that need no chain. The contract's quote then shows that the key which signed is
    /// the parent's own.
    fn check_offline(&self, order: &MintOrder) -> Result<TokenId, Problem> {
        ParentToken::from_order(order).map_err(refused)?;
        let parsed = order.parse().map_err(refused)?;
        let is_ours = match parsed.parent_id {
            Some(parent) => [self.root, self.server].contains(&Some(parent)),
            None => self.authority == Some(parsed.issuer_key),
        };
        if !is_ours {
            return Err(foreign_order());
        }
        self.admission.suspended.check(parsed.token_id, &order.terms.owner_id)?;
        if let Some(fee) = parsed.fee {
            let fee = Amount::from_yocto(fee.amount);
            let detail = format!("the order has a fee of {fee}, so its buyer must submit it");
            return Err(problem::FEE_NOT_PAID.because(detail));
        }
        Ok(parsed.token_id)
    }

    async fn submit(self: Arc<Self>, id: TokenId, order: MintOrder) -> Result<Minted, Problem> {
        let lock = self.mint_locks[usize::from(id.to_bytes()[15])].clone().lock_owned().await;
        // The quote comes first, so that a forged order costs one call to the node.
        let deposit = match self.reader.quote(&order).await {
            Ok(deposit) => deposit,
            Err(Error::Refused(refusals)) => {
                let earlier = self.find_earlier(&order, refusals).await?;
                return Ok(Minted::new(id, &earlier, Vec::new()));
            }
            Err(error) => return Err(problem::of_read(error)),
        };
        // A task of its own, so that the budget is settled even if the caller hangs up.
        let spending = tokio::spawn(async move {
            let _lock = lock;
            // The quote has shown that the order is this provider's, so the reads from here on have
            // the priority of its mint.
            let warnings = self.accounts.check_order(&self.contract, &order).await;
            let warnings = warnings.map_err(problem::of_read)?;
            Ok(Minted::new(id, &self.spend(deposit, id, &order).await?, warnings))
        });
        spending.await.unwrap_or_else(|_| Err(outcome_unknown()))
    }

    /// An order that the contract refuses may be one that has taken effect already.
    async fn find_earlier(&self, order: &MintOrder, why: Refusals) -> Result<Submitted, Problem> {
        if why.iter().any(|refusal| refusal.code() == Code::WrongIssuer) {
            return Err(foreign_order());
        }
        if !REFUSALS_OF_A_REPEAT.contains(&why.code()) {
            return Err(refused(why));
        }
        // A mint needs a deposit, so with none allowed this only reads.
        match self.reader.mint(&self.payer.with_max_deposit(Amount::ZERO), order).await {
            Err(Error::Refused(_) | Error::DepositAboveLimit { .. }) => Err(refused(why)),
            found => found.map_err(problem::of_read),
        }
    }

    /// A mint from the holder's own account confirms the holder. Anybody can order a client for any
    /// account with a key of their own, so the payer must not mint one for itself.
    fn check_holder(&self, order: &MintOrder) -> Result<(), Refusal> {
        let holder = &order.terms.owner_id;
        let is_client = self.server.is_some_and(|id| id.to_string() == order.terms.parent_id);
        if !is_client || holder != self.payer.id() {
            return Ok(());
        }
        let cause = "that account pays for Signportal's mints, so submit the order yourself";
        Err(Refusal::of_field(Code::Unauthorized, Field::OwnerId, holder, cause))
    }

    async fn spend(
        &self,
        deposit: Amount,
        id: TokenId,
        order: &MintOrder,
    ) -> Result<Submitted, Problem> {
        let is_renewal = self.contract.chain(id).await.map_err(problem::of_read)?.is_some();
        if !is_renewal {
            self.check_holder(order).map_err(refused)?;
        }
        let reservation = self.budget.reserve([deposit, GAS]).await.map_err(no_budget)?;
        let payer = self.payer.with_max_deposit(deposit);
        let result = if is_renewal {
            self.contract.renew(&payer, order).await
        } else {
            self.contract.mint(&payer, order).await
        };
        if let Some(spent) = cost(&result) {
            self.budget.settle(reservation, spent).await;
        }
        let (token, left) = (&order.token_id, self.budget.left());
        match &result {
            Ok(_) => tracing::info!(%token, %left, "minted"),
            Err(error) => tracing::error!(%token, %left, %error, "a mint did not complete"),
        }
        result.map_err(|error| match error {
            Error::Refused(refusals) => refused(refusals),
            Error::Unavailable(_) => chain_unavailable(),
            Error::OutcomeUnknown { .. } => outcome_unknown(),
            _ => problem::MINT_FAILED.because("the mint failed; try again, or submit it yourself"),
        })
    }
}

/// The most that a mint can have cost, if that is known.
fn cost(result: &Result<Submitted, Error>) -> Option<Amount> {
    match result {
        Ok(Submitted::Now(outcome)) => Some(outcome.cost()),
        // A failed call returns its deposit.
        Err(Error::Refused(_) | Error::Failed { .. }) => Some(GAS),
        Err(
            Error::Unavailable(_)
            | Error::Rejected(_)
            | Error::NoAccount(_)
            | Error::InsufficientBalance { .. }
            | Error::DepositAboveLimit { .. },
        ) => Some(Amount::ZERO),
        // A token that appeared meanwhile may have been minted by this very transaction.
        Ok(Submitted::Already(_)) | Err(_) => None,
    }
}

fn no_budget(shortfall: Shortfall) -> Problem {
    let refuse =
        |cause| problem::BUDGET_EXHAUSTED.because(format!("{cause}, or submit the order yourself"));
    match shortfall {
        Shortfall::Spent => {
            refuse("this provider has no budget left for the mint; ask it for more")
        }
        Shortfall::Reserved => {
            refuse("other mints are using the provider's budget just now; try again in a moment")
                .with_retry_after(MINT_SECONDS)
        }
        Shortfall::NotRecorded => refuse("the provider's budget could not be recorded; tell it so"),
    }
}

fn foreign_order() -> Problem {
    problem::FOREIGN_ORDER.because("the order is not signed by a present key of this provider")
}

fn outcome_unknown() -> Problem {
    problem::OUTCOME_UNKNOWN.because("the mint may yet take effect; send the same order again")
}

/// A token that is on the chain.
#[derive(Serialize, ToSchema)]
struct Minted {
    token_id: String,
    /// The transaction's hash, or null if the order had taken effect before.
    transaction: Option<String>,
    /// Says so if the token's holder does not exist yet.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<String>,
}

impl Minted {
    fn new(id: TokenId, submitted: &Submitted, warnings: Vec<String>) -> Self {
        let transaction = submitted.outcome().map(|outcome| outcome.hash.clone());
        Self { token_id: id.to_string(), transaction, warnings }
    }
}

/// Submits a free order that this provider signed, a mint or a renewal, and pays its storage and gas.
///
/// It is safe to send the same order again.
#[utoipa::path(
    post, path = "/api/signportal", tag = "signportal",
    request_body = schemas::Order,
    responses((status = OK, description = "The token exists", body = Minted)),
)]
async fn signportal(State(role): State<Arc<Signportal>>, request: Request) -> Reply<Minted> {
    role.admission.admit_order(&request)?;
    let order = role.admission.order(request).await?;
    let id = role.check_offline(&order)?;
    let minted = tokio::time::timeout(role.admission.timeout, role.submit(id, order)).await;
    minted.unwrap_or_else(|_| Err(outcome_unknown())).map(Json)
}
