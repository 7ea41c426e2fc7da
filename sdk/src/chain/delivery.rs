//! Getting one signed transaction to the chain, and learning what became of it.

use std::time::Duration;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, timeout_at};

use super::backoff::Backoff;
use super::freshness::BlockHeader;
use super::node::{Answer, Request};
use super::outcome::Execution;
use super::rejection::Rejection;
use super::rpc::parse;
use super::transaction::Signed;
use super::{Error, Network};

pub(super) const BLOCK_TIME: Duration = Duration::from_secs(1);
const RESEND_PAUSES: Backoff = Backoff::new(BLOCK_TIME, Duration::from_secs(4));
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

/// What the nodes say of a transaction's hash.
enum TxStatus {
    Final(Delivery),
    Unknown,
    /// It is on its way, or no node would say.
    Pending,
}

impl Network {
    /// Sends the same bytes until they are final or have certainly been rejected.
    pub(super) async fn deliver(&self, tx: &Signed<'_>, repeat: Repeat) -> Result<Delivery, Error> {
        let (limits, now) = (self.shared.limits, Instant::now());
        let params = json!({"signed_tx_base64": tx.base64, "wait_until": "FINAL"});
        // A copy that is accepted after the longest wait still needs time to become final.
        let longest_wait = limits.max_wait.min(limits.outcome_timeout * 3 / 4);
        let request = Request::new("send_tx", params, now + longest_wait);
        let mut last_answer = "no node reported it as final in time".to_owned();
        let sending = self.send_until_settled(tx, &request, repeat, &mut last_answer);
        let settled = timeout_at(now + limits.outcome_timeout, sending).await;
        settled.unwrap_or_else(|_| {
            Err(Error::OutcomeUnknown { hash: tx.hash.clone(), cause: last_answer })
        })
    }

    /// `last_answer` keeps the last rejection or outage, to explain a timeout.
    async fn send_until_settled(
        &self,
        tx: &Signed<'_>,
        request: &Request,
        repeat: Repeat,
        last_answer: &mut String,
    ) -> Result<Delivery, Error> {
        let mut sendings = 0;
        loop {
            let sent = self.send(request, |answer| Ok((read_sent(answer, &tx.hash)?, None)));
            let sent = sent.await.map_err(Error::from);
            let in_doubt = request.is_in_doubt();
            sendings += 1;
            let pause = RESEND_PAUSES.after(sendings);
            let rejection = match sent {
                Ok(Delivery::Rejected(why)) if !why.is_recorded => {
                    // A busy shard takes the same bytes later.
                    let can_resend = why.is_congestion() && request.can_wait(pause + BLOCK_TIME);
                    if !(in_doubt || why.is_stale() || can_resend) {
                        return Err(why.to_error(self, tx.signer_id));
                    }
                    *last_answer = format!("a node said that {}", why.sentence(self, tx.signer_id));
                    Some(why).filter(|why| !why.is_congestion())
                }
                Err(Error::Unavailable(cause)) if in_doubt => {
                    *last_answer = cause;
                    None
                }
                settled => return settled,
            };
            if in_doubt || rejection.is_some() {
                let careful = rejection.is_some() && (in_doubt || repeat == Repeat::Harmful);
                match (self.look_up(tx, if careful { CAREFUL_LOOKS } else { 1 }).await, rejection) {
                    (TxStatus::Final(delivery), _) => return Ok(delivery),
                    // The lost copy may be what used the nonce, and no node can prove that it was not.
                    (_, Some(why)) if in_doubt && why.is_stale() && repeat == Repeat::Harmful => {}
                    (TxStatus::Unknown, Some(why)) => return Ok(Delivery::Rejected(why)),
                    _ => {}
                }
            }
            sleep(pause).await;
        }
    }

    async fn look_up(&self, tx: &Signed<'_>, looks: u32) -> TxStatus {
        for look in 0..looks {
            if look > 0 {
                sleep(BLOCK_TIME).await;
            }
            // Under any other `wait_until`, a node waits for an unknown hash until it times out.
            let params = json!({
                "tx_hash": tx.hash, "sender_account_id": tx.signer_id, "wait_until": "NONE",
            });
            let read = |answer: Answer<'_>| match answer {
                Ok(result) => {
                    Ok(read_final(result, &tx.hash)?.map_or(TxStatus::Pending, TxStatus::Final))
                }
                Err(error) if error.name() == "UNKNOWN_TRANSACTION" => Ok(TxStatus::Unknown),
                Err(error) if Rejection::in_error(error).is_some() => Ok(TxStatus::Unknown),
                Err(error) => Err(error.into()),
            };
            match self.ask("tx", params, read).await.unwrap_or(TxStatus::Pending) {
                TxStatus::Unknown => {}
                status => return status,
            }
        }
        TxStatus::Unknown
    }

    /// Makes later reads refuse a node that has yet to see `execution`. If the block's height
    /// cannot be had the transaction has succeeded all the same, so that is no error.
    pub(super) async fn note_written(&self, execution: &Execution) {
        let params = json!({"block_id": execution.block_hash()});
        if let Ok(header) = self.ask("block", params, BlockHeader::read).await {
            self.shared.progress.wrote_at(header.height);
        }
    }
}

fn read_sent(answer: Answer<'_>, hash: &str) -> Result<Delivery, String> {
    match answer {
        Ok(result) => Ok(read_final(result, hash)?.ok_or("it is not final yet")?),
        Err(error) => Ok(Delivery::Rejected(Rejection::in_error(error).ok_or(error)?)),
    }
}

/// Reads a node's report of the transaction `hash`. Returns `None` while it is not final.
fn read_final(result: &RawValue, hash: &str) -> Result<Option<Delivery>, String> {
    #[derive(Deserialize)]
    struct Report {
        final_execution_status: String,
        #[serde(default)]
        status: Value,
        #[serde(default)]
        transaction_outcome: Value,
    }

    let report: Report = parse(result)?;
    if report.final_execution_status != "FINAL" {
        return Ok(None);
    }
    if report.transaction_outcome["id"] != hash {
        return Err("the reply is about another transaction".to_owned());
    }
    Ok(Some(match Rejection::in_outcome(&report.status) {
        Some(rejection) => Delivery::Rejected(rejection),
        None => Delivery::Ran(Box::new(parse(result)?)),
    }))
}
