//! Getting one signed transaction to the chain, and learning what became of it.

use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use super::outcome::Execution;
use super::rpc::{Answer, Digits, parse};
use super::transaction::Signed;
use super::{Error, Network};
use crate::Amount;

/// About a block.
pub(super) const POLL: Duration = Duration::from_secs(1);
/// How many times a hash must be unknown, a block apart, before a lagging node is ruled out.
const CAREFUL_LOOKS: u32 = 3;

/// What happens if the same actions run twice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repeat {
    /// The contract refuses the second run, and returns its deposit.
    Refused,
    /// They take effect twice.
    Harmful,
}

pub(super) enum Delivery {
    Ran(Box<Execution>),
    Rejected(Rejection),
}

/// nearcore's `InvalidTxError`.
pub(super) struct Rejection(Value);

impl Rejection {
    /// Whether signing afresh may help. A node says the same of a transaction that has landed.
    pub(super) fn is_stale(&self) -> bool {
        self.0 == "Expired" || self.has("InvalidNonce") || self.has("NonceTooLarge")
    }

    /// The key's last nonce, if the node told it.
    pub(super) fn key_nonce(&self) -> Option<u64> {
        self.0["InvalidNonce"]["ak_nonce"].as_u64()
    }

    pub(super) fn has(&self, kind: &str) -> bool {
        self.0.get(kind).is_some()
    }

    pub(super) fn into_error(self, network: &Network, account_id: &str) -> Error {
        let amount = |kind: &str, name: &str| {
            Digits::deserialize(&self.0[kind][name]).ok().map(|it| Amount::from_yocto(it.0))
        };
        if let (Some(needed), Some(available)) =
            (amount("NotEnoughBalance", "cost"), amount("NotEnoughBalance", "balance"))
        {
            return Error::InsufficientBalance { account_id: account_id.into(), needed, available };
        }
        Error::Rejected(match amount("LackBalanceForState", "amount") {
            Some(short) => format!("{account_id} needs {short} more, to go on paying for storage"),
            None => network.tame(&self.0.to_string()),
        })
    }
}

enum Sighting {
    Final(Box<Execution>),
    Absent,
    /// It is on its way, or no node would say.
    Unsettled,
}

impl Network {
    /// Sends the same bytes until they are final or have certainly been rejected.
    pub(super) async fn deliver(&self, tx: &Signed<'_>, repeat: Repeat) -> Result<Delivery, Error> {
        let mut cause = "no node reported it as final in time".to_owned();
        let pursuit = timeout(self.0.limits.outcome_timeout, self.pursue(tx, repeat, &mut cause));
        let delivery = pursuit.await;
        delivery.unwrap_or_else(|_| Err(Error::OutcomeUnknown { hash: tx.hash.clone(), cause }))
    }

    async fn pursue(
        &self,
        tx: &Signed<'_>,
        repeat: Repeat,
        last_heard: &mut String,
    ) -> Result<Delivery, Error> {
        // Whether a copy whose fate nobody reported may be out there.
        let mut doubt = false;
        loop {
            let params = json!({"signed_tx_base64": tx.base64, "wait_until": "FINAL"});
            let sent = self.ask("send_tx", params, |answer| read_sent(answer, &tx.hash)).await;
            doubt |= sent.doubt;
            let rejection = match sent.answer {
                Ok(Delivery::Rejected(rejection)) if doubt || rejection.is_stale() => {
                    *last_heard = format!("a node said {}", self.tame(&rejection.0.to_string()));
                    Some(rejection)
                }
                Err(Error::Unavailable(cause)) if doubt => {
                    *last_heard = cause;
                    None
                }
                settled => return settled,
            };
            let careful = rejection.is_some() && (doubt || repeat == Repeat::Harmful);
            match (self.look_up(tx, if careful { CAREFUL_LOOKS } else { 1 }).await, rejection) {
                (Sighting::Final(execution), _) => return Ok(Delivery::Ran(execution)),
                // The lost copy may be what used the nonce, and no node can prove that it was not.
                (_, Some(why)) if doubt && why.is_stale() && repeat == Repeat::Harmful => {}
                (Sighting::Absent, Some(why)) => return Ok(Delivery::Rejected(why)),
                _ => {}
            }
            sleep(POLL).await;
        }
    }

    async fn look_up(&self, tx: &Signed<'_>, looks: u32) -> Sighting {
        for look in 0..looks {
            if look > 0 {
                sleep(POLL).await;
            }
            // Under any other `wait_until`, a node waits for an unknown hash until it times out.
            let params = json!({
                "tx_hash": tx.hash, "sender_account_id": tx.signer_id, "wait_until": "NONE",
            });
            let read = |answer: Answer<'_>| match answer {
                Ok(result) => Ok(Execution::read(result, &tx.hash)?
                    .map_or(Sighting::Unsettled, |it| Sighting::Final(Box::new(it)))),
                Err(error) if error.name() == "UNKNOWN_TRANSACTION" => Ok(Sighting::Absent),
                Err(error) => Err(error.into()),
            };
            match self.ask("tx", params, read).await.answer.unwrap_or(Sighting::Unsettled) {
                Sighting::Absent => {}
                seen => return seen,
            }
        }
        Sighting::Absent
    }

    /// Makes later reads refuse a node that has yet to see `execution`. If the block's height
    /// cannot be had the transaction has succeeded all the same, so that is no error.
    pub(super) async fn remember(&self, execution: &Execution) {
        #[derive(Deserialize)]
        struct Block {
            header: Header,
        }
        #[derive(Deserialize)]
        struct Header {
            height: u64,
        }

        let params = json!({"block_id": execution.block_hash()});
        if let Ok(block) = self.ask("block", params, |it| parse::<Block>(it?)).await.answer {
            self.0.floor.raise(block.header.height);
        }
    }
}

fn read_sent(answer: Answer<'_>, hash: &str) -> Result<Delivery, String> {
    let error = match answer {
        Ok(result) => {
            let execution = Execution::read(result, hash)?.ok_or("it is not final yet")?;
            return Ok(Delivery::Ran(Box::new(execution)));
        }
        Err(error) => error,
    };
    let rejection = Rejection(error.data()["TxExecutionError"]["InvalidTxError"].clone());
    // A busy shard takes the same bytes later.
    if rejection.0.is_null() || rejection.has("ShardCongested") || rejection.has("ShardStuck") {
        return Err(error.into());
    }
    Ok(Delivery::Rejected(rejection))
}
