//! Buying a new token once, however often that is interrupted and repeated.
//!
//! The order is written into the token's key file before it is paid. So the file alone says which token
//! it is for, and the chain says whether that was minted.

use std::path::{Path, PathBuf};

use http::Request;
use rodit_core::{ChainToken, MintOrder, Refusals, Status, excerpt};
use serde::Deserialize;
use serde_json::json;
use zeroize::Zeroizing;

use super::{Api, Error};
use crate::chain::query::BYTE_COST;
use crate::chain::{self, Account, Contract, Outcome};
use crate::{Amount, ApiKey, Bill, KeyFile, KeyFileError, LocalKey, Signer, input};

/// What a token may store beyond its order's text.
const SPARE_BYTES: usize = 4000;

/// An order that has been checked, and waits to be [paid](Self::pay).
#[derive(Debug)]
#[must_use]
pub struct Purchase {
    contract: Contract,
    payer: Account,
    key: LocalKey,
    path: PathBuf,
    /// Whether `path` holds this key already.
    is_resumed: bool,
    plan: String,
    order: MintOrder,
    bill: Bill,
    price: Amount,
    deposit: Option<Amount>,
    takes_api_keys: bool,
}

/// A token that works.
#[derive(Debug)]
#[non_exhaustive]
pub struct Bought {
    /// The token, as the chain shows it.
    pub token: ChainToken,
    /// Its own key, with which it logs in and makes API keys.
    pub key: LocalKey,
    /// `None` if the API takes none.
    pub api_key: Option<ApiKey>,
    /// The payment, unless an earlier call made it.
    pub outcome: Option<Outcome>,
}

/// What a purchase adds to a key file.
#[derive(Deserialize)]
struct Begun {
    plan: String,
    order: MintOrder,
}

impl Api {
    /// Buys a token of `plan` for `payer`, and keeps its key in `key_file`. `max_price` limits the plan's
    /// price; storage and gas come on top, and are about 0.01 NEAR for a token with few routes.
    ///
    /// The file must not exist yet, unless an earlier call made it. The call then finishes that purchase,
    /// or returns its token. So after any error or crash, call again: it never pays twice.
    ///
    /// # Errors
    /// As [`Self::prepare`] and [`Purchase::pay`], and [`Error::AboveMaxPrice`].
    pub async fn buy(
        &self,
        payer: &Account,
        plan: &str,
        max_price: Amount,
        key_file: impl AsRef<Path>,
    ) -> Result<Bought, Error> {
        let purchase = self.prepare(payer, plan, key_file).await?;
        purchase.check_price(max_price)?;
        if purchase.deposit.is_some() && purchase.price > Amount::ZERO {
            purchase.contract.check_accounts(&purchase.order).await?;
        }
        purchase.pay().await
    }

    /// The first half of [`Self::buy`], for a program that shows the cost and asks. It writes and pays
    /// nothing.
    ///
    /// # Errors
    /// If the payer is on another network, the shop refuses, its order is not the plan, or the file is
    /// another purchase's.
    pub async fn prepare(
        &self,
        payer: &Account,
        plan: &str,
        key_file: impl AsRef<Path>,
    ) -> Result<Purchase, Error> {
        let contract = self.contract_for(payer).await?;
        let (path, plan) = (key_file.as_ref().to_owned(), plan.trim().to_lowercase());
        let earlier = self.read_begun(&path, payer, &plan)?;
        let is_resumed = earlier.is_some();
        let (key, open) = match earlier {
            Some((key, order)) => {
                (key, deposit_unless_dead(&contract, &order).await?.map(|it| (order, it)))
            }
            None => (LocalKey::generate().map_err(KeyFileError::from)?, None),
        };
        let (order, bill, deposit) = match open {
            Some((order, deposit)) => (order, Bill::default(), deposit),
            None => {
                let (order, bill) = self.order(&contract, payer, &plan, &key).await?;
                let deposit = contract.quote(&order).await?;
                (order, bill, Some(deposit))
            }
        };
        let fee = order.parse().map_err(Error::WrongOrder)?.fee;
        let price = Amount::from_yocto(fee.map_or(0, |fee| fee.amount));
        // The API chose the contract, so its quote is not believed beyond what storage can cost.
        let storage = (json!(order).to_string().len() + SPARE_BYTES) as u128 * BYTE_COST;
        let most = Amount::from_yocto(price.as_yocto().saturating_add(storage));
        let payer = payer.with_max_deposit(payer.max_deposit.map_or(most, |own| own.min(most)));
        let takes_api_keys = self.takes_api_keys();
        Ok(Purchase {
            contract,
            payer,
            key,
            path,
            is_resumed,
            plan,
            order,
            bill,
            price,
            deposit,
            takes_api_keys,
        })
    }

    async fn contract_for(&self, payer: &Account) -> Result<Contract, Error> {
        let own = payer.network.status().await?.chain_id;
        match self.network() {
            Some(named) if named != own => Err(Error::Invalid(format!(
                "the API is sold on the network {}, but the paying account's node is of {}",
                excerpt(named),
                excerpt(&own)
            ))),
            _ => Ok(Contract::new(payer.network.clone(), self.contract())),
        }
    }

    /// The key and the order of an earlier call, if it got as far as writing them.
    fn read_begun(
        &self,
        path: &Path,
        payer: &Account,
        plan: &str,
    ) -> Result<Option<(LocalKey, MintOrder)>, Error> {
        let bytes = match input::read_file(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            read => Zeroizing::new(
                read.map_err(|cause| KeyFileError::Io { path: path.to_owned(), cause })?,
            ),
        };
        let begun = serde_json::from_slice::<Begun>(&bytes).ok().filter(
            |Begun { plan: its_plan, order }| {
                its_plan == plan
                    && order.terms.owner_id == payer.id()
                    && order.terms.parent_id.parse() == Ok(self.server_id())
            },
        );
        let anothers = || {
            Error::Invalid(format!("{path:?} exists, and is not of this purchase; name a new file"))
        };
        let order = begun.ok_or_else(anothers)?.order;
        Ok(Some((KeyFile::parse(&bytes)?.key, order)))
    }

    /// Has the shop sign an order, and checks it against the shop's own list.
    async fn order(
        &self,
        contract: &Contract,
        payer: &Account,
        name: &str,
        key: &LocalKey,
    ) -> Result<(MintOrder, Bill), Error> {
        let list = self.shop().price_list().await?;
        let plan = list.plan(name)?.ok_or_else(|| {
            let names: Vec<_> = list.plans.iter().map(|plan| excerpt(&plan.name)).collect();
            let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
            Error::Invalid(format!("the shop has no plan {}; it sells {names}", excerpt(name)))
        })?;
        let id = self.server_id();
        let server = contract.chain(id).await?.and_then(|chain| chain.tokens.into_iter().next());
        let server = server.ok_or_else(|| {
            Error::Invalid(format!(
                "{} has no token {id}, so the API is on another chain",
                contract.id()
            ))
        })?;
        let body =
            json!({"owner_id": payer.id(), "public_key": key.public_key(), "plan": plan.name()});
        let signed: Signed = self.shop().post(Request::post("/api/signclient"), &body).await?;
        let bill = plan.check_new_order(
            &signed.order,
            &server,
            (payer.id(), key.public_key()),
            contract.network().now(),
        );
        Ok((signed.order, bill.map_err(Error::WrongOrder)?))
    }
}

#[derive(Deserialize)]
pub(super) struct Signed {
    pub(super) order: MintOrder,
}

/// What an earlier order still needs, which is no deposit once it is minted. It is `None` if the contract
/// would refuse the order, as after its deadline, so that another may take its place.
async fn deposit_unless_dead(
    contract: &Contract,
    order: &MintOrder,
) -> Result<Option<Option<Amount>>, Error> {
    match contract.quote(order).await {
        Err(chain::Error::Refused(_)) => {
            let id = order.parse().map_err(Error::WrongOrder)?.token_id;
            Ok(contract.chain(id).await?.map(|_| None))
        }
        quoted => Ok(Some(Some(quoted?))),
    }
}

impl Purchase {
    /// The signed order.
    pub fn order(&self) -> &MintOrder {
        &self.order
    }

    /// What to show beside its limits.
    pub fn bill(&self) -> &Bill {
        &self.bill
    }

    /// The provider's fee.
    pub fn price(&self) -> Amount {
        self.price
    }

    /// The fee and the storage. It is `None` if an earlier call has paid.
    pub fn deposit(&self) -> Option<Amount> {
        self.deposit
    }

    /// Refuses a price above `limit`, unless it has been paid.
    ///
    /// # Errors
    /// [`Error::AboveMaxPrice`].
    pub fn check_price(&self, limit: Amount) -> Result<(), Error> {
        if self.deposit.is_some() && self.price > limit {
            return Err(Error::AboveMaxPrice { price: self.price, limit });
        }
        Ok(())
    }

    /// Writes the key file, and then pays.
    ///
    /// # Errors
    /// Those of [a write](crate::chain#errors), and [`Error::Ended`].
    pub async fn pay(self) -> Result<Bought, Error> {
        let id = self.order.parse().map_err(Error::WrongOrder)?.token_id;
        let mut outcome = None;
        if self.deposit.is_some() {
            let members =
                [("plan", json!(self.plan).to_string()), ("order", json!(self.order).to_string())];
            KeyFile::new(self.key.clone()).write_with(&self.path, &members, self.is_resumed)?;
            outcome = self.contract.mint(&self.payer, &self.order).await?.outcome().cloned();
        }
        let unseen =
            || chain::Error::Unavailable(format!("the node does not show the token {id} yet"));
        let mut chain =
            self.contract.chain(id).await?.filter(|it| !it.tokens.is_empty()).ok_or_else(unseen)?;
        let token = chain.tokens.remove(0);
        if chain.status >= Status::Expired || token.public_key != Some(self.key.public_key()) {
            return Err(Error::Ended(id));
        }
        let api_key = self.takes_api_keys.then(|| ApiKey::new(&token, &self.key, None)).transpose();
        let api_key = api_key.map_err(|why| chain::Error::from(Refusals::from(why)))?;
        Ok(Bought { token, key: self.key, api_key, outcome })
    }
}
