//! An account that signs and pays.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use rodit_core::PublicKey;
use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};

use super::backoff::random_below;
use super::delivery::{Delivery, Repeat};
use super::error::account_argument;
use super::query::AccessKey;
use super::transaction::{Action, Permission, Transaction};
use super::{Error, Network, Outcome};
use crate::{Amount, AnySigner, Signer};

/// How long an order has to reach the pool before the next nonce is sent after it.
const HEAD_START: Duration = Duration::from_millis(250);
/// How often the same actions are signed while other programs take the nonce. Each failure is
/// another's success, so this many programs that start together all get through.
const MOST_SIGNINGS: u32 = 32;
/// How often they are signed after any other rejection that may pass.
const MOST_OTHER_SIGNINGS: u32 = 4;
/// Programs that compete for a key each skip a random number of nonces, below this. With the same
/// nonce only one of them can succeed; with different ones, all that run in rising order do.
const MOST_SKIPPED_NONCES: u32 = 1000;

/// A NEAR account with one of its full-access keys.
///
/// Clones share the key's nonce and may be used at the same time, so make one for each key.
/// Dropping a call's future does not recall a transaction that it has sent.
#[derive(Clone, Debug)]
pub struct Account {
    pub(super) network: Network,
    id: Arc<str>,
    signer: AnySigner,
    /// The last nonce signed. The chain's trails it while transactions are under way.
    nonce: Arc<Mutex<u64>>,
    pub(super) max_deposit: Option<Amount>,
}

impl Account {
    /// The account `id` on `network`. Nothing is checked until its first transaction.
    pub fn new(network: Network, id: impl Into<String>, signer: impl Signer + 'static) -> Self {
        let (id, signer) = (id.into().into(), AnySigner::new(signer));
        let network = network.for_transactions();
        Self { network, id, signer, nonce: Arc::default(), max_deposit: None }
    }

    /// Its name.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The key that signs for it.
    pub fn public_key(&self) -> PublicKey {
        self.signer.public_key()
    }

    /// A clone that attaches or transfers at most `limit` in one transaction. For more it sends
    /// nothing, and gives [`Error::DepositAboveLimit`].
    #[must_use]
    pub fn with_max_deposit(&self, limit: Amount) -> Self {
        Self { max_deposit: Some(limit), ..self.clone() }
    }

    /// Sends `amount` to another account.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn transfer(&self, receiver_id: &str, amount: Amount) -> Result<Outcome, Error> {
        let actions = [Action::Transfer { deposit: amount.as_yocto() }];
        let receiver_id = account_argument("receiver_id", receiver_id)?;
        Ok(self.send(receiver_id, &actions, Repeat::Harmful).await?.0)
    }

    /// Creates the sub-account `id`, such as `rodit.alice.near` under `alice.near`, with a
    /// full-access key and a first balance.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn create_account(
        &self,
        id: &str,
        key: PublicKey,
        balance: Amount,
    ) -> Result<Outcome, Error> {
        let actions = [
            Action::CreateAccount,
            Action::Transfer { deposit: balance.as_yocto() },
            Action::AddKey { key: key.into(), nonce: 0, permission: Permission::FullAccess },
        ];
        Ok(self.send(account_argument("account_id", id)?, &actions, Repeat::Harmful).await?.0)
    }

    /// Runs `actions` once. Returns the outcome, and whether the value returned is `true`.
    pub(super) async fn send(
        &self,
        receiver_id: &str,
        actions: &[Action],
        repeat: Repeat,
    ) -> Result<(Outcome, bool), Error> {
        let deposit = Amount::from_yocto(actions.iter().map(Action::deposit).sum());
        if let Some(limit) = self.max_deposit.filter(|limit| deposit > *limit) {
            return Err(Error::DepositAboveLimit { deposit, limit });
        }
        let mut signings = 0;
        loop {
            let why = match self.sign_and_deliver(receiver_id, actions, repeat, signings).await? {
                Delivery::Ran(execution) => {
                    self.network.note_written(&execution).await;
                    return execution.finish(&self.network, deposit);
                }
                Delivery::Rejected(why) => why,
            };
            signings += 1;
            let most = if why.is_nonce_taken() { MOST_SIGNINGS } else { MOST_OTHER_SIGNINGS };
            if signings >= most || !(why.is_stale() || why.is_congestion()) {
                return Err(why.to_error(&self.network, &self.id));
            }
            let mut nonce = self.nonce.lock().await;
            let last = if why.is_nonce_too_large() { 0 } else { *nonce };
            *nonce = last.max(why.key_nonce().unwrap_or(0));
            drop(nonce);
            // A random wait spreads out the programs that collided.
            sleep(Duration::from_millis(random_below(250 * signings.min(6)).into())).await;
        }
    }

    /// A nonce is void once a higher one has run, so the lock keeps this key's transactions in order.
    /// It is held until the outcome is known. The first signing of an order holds it only for a head
    /// start, since an order that is overtaken can safely be signed again.
    async fn sign_and_deliver(
        &self,
        receiver_id: &str,
        actions: &[Action],
        repeat: Repeat,
        earlier_signings: u32,
    ) -> Result<Delivery, Error> {
        let AccessKey { nonce: on_chain, block_hash, .. } = self.access_key().await?;
        let skipped = if earlier_signings > 0 { random_below(MOST_SKIPPED_NONCES) } else { 0 };
        let mut last = self.nonce.lock().await;
        *last = on_chain.max(*last).saturating_add(1 + u64::from(skipped));
        let (signer_id, key, nonce) = (self.id(), self.public_key().into(), *last);
        let tx = Transaction { signer_id, key, nonce, receiver_id, block_hash, actions };
        let tx = tx.sign(&self.signer).await?;
        tracing::debug!(hash = tx.hash, signer_id, receiver_id, nonce, "sending a transaction");
        let mut delivery = pin!(self.network.deliver(&tx, repeat));
        if repeat == Repeat::Refused && earlier_signings == 0 {
            if let Ok(delivery) = timeout(HEAD_START, &mut delivery).await {
                return delivery;
            }
            drop(last);
        }
        delivery.await
    }

    async fn access_key(&self) -> Result<AccessKey, Error> {
        let (id, key) = (account_argument("account_id", &self.id)?, self.public_key());
        if let Some(found) = self.network.access_key(id, key).await? {
            return Ok(found);
        }
        // A node says the same of a missing account and of a missing key.
        self.network.account(id).await?;
        Err(Error::Rejected(format!(
            "{key} is not a key of {id}; use a full-access key of the account"
        )))
    }
}
