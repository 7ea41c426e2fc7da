//! Putting the contract on an account, or bringing it up to date.

use std::fmt;

use rodit_core::{ContractInfo, PublicKey};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::delivery::Repeat;
use super::error::account_argument;
use super::query::{AccountView, BYTE_COST};
use super::transaction::{Action, TGAS};
use super::{Account, Contract, Error, NftMetadata, Outcome};
use crate::Amount;

/// The first protocol whose VM has the bulk memory instructions, which the wasm uses.
const MIN_PROTOCOL: u32 = 84;
/// The state version that brought the log of changes.
const LOG_VERSION: u8 = 2;
/// The first state's storage, and the gas that sending the code burns.
const MARGIN: Amount = Amount::from_millinear(120);
/// Attached gas is bought in advance at this price, in yoctoNEAR.
const GAS_PRICE: u128 = 10u128.pow(9);

/// What the call to `new` or `migrate` needs.
struct Setup {
    gas: u64,
    added_bytes: usize,
}

/// The log is stored whole at the start, so that no later call adds storage that nobody staked.
const WITH_LOG: Setup = Setup { gas: 100 * TGAS, added_bytes: 71_060 };
const WITHOUT_LOG: Setup = Setup { gas: 30 * TGAS, added_bytes: 0 };

/// The contract's code, and how to initialise it. An upgrade uses the code alone.
#[derive(Clone)]
#[must_use]
pub struct Deployment {
    wasm: Vec<u8>,
    owner_id: String,
    root_keys: Vec<PublicKey>,
    metadata: Option<NftMetadata>,
}

/// A contract that has answered a view since its deploy.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Deployed {
    /// The contract.
    pub contract: Contract,
    /// Its settings, which an upgrade leaves as they were.
    pub info: ContractInfo,
    /// What the deploy did.
    pub change: Change,
}

/// What a deploy did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// It deployed and initialised.
    Created(Outcome),
    /// It replaced the code and kept the state.
    Upgraded(Outcome),
    /// It sent nothing, since the account runs this very code.
    Unchanged,
}

impl Deployment {
    /// `wasm` is usually `rodit_sdk::CONTRACT_WASM`. The owner manages the authority keys, which sign
    /// root tokens.
    pub fn new(
        wasm: impl Into<Vec<u8>>,
        owner_id: impl Into<String>,
        root_keys: impl IntoIterator<Item = PublicKey>,
    ) -> Self {
        let root_keys = root_keys.into_iter().collect();
        Self { wasm: wasm.into(), owner_id: owner_id.into(), root_keys, metadata: None }
    }

    /// The name that wallets show, in place of the default.
    pub fn metadata(self, metadata: NftMetadata) -> Self {
        Self { metadata: Some(metadata), ..self }
    }

    /// Catches the wrong file before it is paid for.
    fn check(&self) -> Result<(), Error> {
        account_argument("owner_id", &self.owner_id)?;
        if self.wasm.starts_with(b"\0asm") && self.exports("rodit_info") {
            return Ok(());
        }
        Err(Error::Config("the code to deploy is not the wasm of a RODiT contract".to_owned()))
    }

    /// An export's name stands in the wasm as text.
    fn exports(&self, method: &str) -> bool {
        self.wasm.windows(method.len()).any(|it| it == method.as_bytes())
    }
}

impl fmt::Debug for Deployment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Deployment")
            .field("owner_id", &self.owner_id)
            .field("root_keys", &self.root_keys)
            .finish_non_exhaustive()
    }
}

impl Account {
    /// Deploys to this account and initialises, in one transaction. Over a RODiT contract it
    /// upgrades and keeps the state; any other contract is left alone, with [`Error::NotRodit`].
    /// It is safe to repeat.
    ///
    /// # Errors
    ///
    /// [`Error::ProtocolTooOld`], and those of [a write](super#errors).
    pub async fn deploy(&self, deployment: &Deployment) -> Result<Deployed, Error> {
        deployment.check()?;
        let Deployment { wasm, owner_id, root_keys, metadata } = deployment;
        let contract = Contract::new(self.network.clone(), self.id());
        let id = contract.checked_id()?;
        let node = self.network.status().await?.protocol_version;
        if node < MIN_PROTOCOL {
            return Err(Error::ProtocolTooOld { node, needed: MIN_PROTOCOL });
        }
        let account = self.network.account(id).await?;
        let same_code = account.code_hash == bs58::encode(Sha256::digest(wasm)).into_string();
        let state = present_state(&contract, &account).await?;
        let has_log = state.as_ref().is_some_and(|info| info.state_version >= LOG_VERSION);
        let setup =
            if deployment.exports("rodit_changes") && !has_log { WITH_LOG } else { WITHOUT_LOG };
        let (method, args, change): (_, _, fn(Outcome) -> Change) = match state {
            Some(info) if same_code => {
                return Ok(Deployed { contract, info, change: Change::Unchanged });
            }
            Some(_) => ("migrate", json!({}), Change::Upgraded),
            None => {
                let args =
                    json!({"owner_id": owner_id, "root_keys": root_keys, "metadata": metadata});
                ("new", args, Change::Created)
            }
        };
        self.check_funds(&account, wasm.len(), &setup).await?;
        // If the call fails the deploy is undone with it.
        let actions = [
            Action::DeployContract { code: wasm.clone() },
            Action::call(method, &args, setup.gas, Amount::ZERO),
        ];
        let (outcome, _) = self.send(id, &actions, Repeat::Harmful).await?;
        let info = contract.info().await.map_err(|error| match error {
            Error::Unavailable(cause) => Error::OutcomeUnknown {
                hash: outcome.hash.clone(),
                cause: format!("it is final, but the view that checks it got no answer: {cause}"),
            },
            error => error,
        })?;
        Ok(Deployed { contract, info, change: change(outcome) })
    }

    async fn check_funds(
        &self,
        account: &AccountView,
        code_bytes: usize,
        setup: &Setup,
    ) -> Result<(), Error> {
        let freed =
            if account.has_own_code() { self.network.code_bytes(self.id()).await? } else { 0 };
        let storage = (code_bytes + setup.added_bytes).saturating_sub(freed) as u128 * BYTE_COST;
        let gas = u128::from(setup.gas) * GAS_PRICE;
        let needed = Amount::from_yocto(storage + gas + MARGIN.as_yocto());
        let available = account.balance().available;
        if available < needed {
            let account_id = self.id().to_owned();
            return Err(Error::InsufficientBalance { account_id, needed, available });
        }
        Ok(())
    }
}

/// The settings of the RODiT contract on the account. `None` if there is no code, or RODiT's code
/// that was never initialised.
async fn present_state(
    contract: &Contract,
    account: &AccountView,
) -> Result<Option<ContractInfo>, Error> {
    if !account.has_own_code() && !account.has_global_code() {
        return Ok(None);
    }
    match contract.info().await {
        Err(Error::View(cause)) if cause == "The contract is not initialized" => Ok(None),
        Err(Error::View(cause) | Error::NotRodit { cause, .. }) => Err(Error::NotRodit {
            account_id: contract.id().to_owned(),
            cause: format!("{cause}, so its code is left as it is"),
        }),
        info => info.map(Some),
    }
}
