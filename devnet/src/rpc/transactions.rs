//! Sending transactions and asking after them.

use near_jsonrpc_primitives::errors::RpcError;
use near_jsonrpc_primitives::types::transactions::{
    RpcSendTransactionRequest, RpcTransactionError, RpcTransactionResponse,
    RpcTransactionStatusRequest, TimeoutErrorCause,
};
use near_primitives::errors::InvalidTxError;
use near_primitives::hash::CryptoHash;
use near_primitives::transaction::SignedTransaction;
use near_primitives::types::AccountId;
use near_primitives::views::{FinalExecutionOutcomeViewEnum, TxExecutionStatus};
use serde_json::Value;

use super::{Answer, answer, parse};
use crate::chain::Chain;

/// How much of a finished transaction a reply shows.
#[derive(Clone, Copy)]
pub(super) enum Detail {
    Outcome,
    WithReceipts,
}

pub(super) fn send(chain: &mut Chain, request: RpcSendTransactionRequest) -> Answer {
    if request.wait_until == TxExecutionStatus::None {
        submit_without_waiting(chain, request.signed_transaction);
        return answer(&RpcTransactionResponse {
            final_execution_outcome: None,
            final_execution_status: TxExecutionStatus::None,
        });
    }
    submit_and_wait(chain, request.signed_transaction)
}

pub(super) fn broadcast_commit(chain: &mut Chain, (signed,): (SignedTransaction,)) -> Answer {
    submit_and_wait(chain, signed)
}

pub(super) fn broadcast_async(chain: &mut Chain, (signed,): (SignedTransaction,)) -> Answer {
    answer(&submit_without_waiting(chain, signed))
}

pub(super) fn status(chain: &Chain, params: Value, detail: Detail) -> Answer {
    let hash = match params.as_array().map(Vec::len) {
        Some(1) => parse::<(SignedTransaction,)>(params)?.0.get_hash(),
        Some(_) => parse::<(CryptoHash, AccountId)>(params)?.0,
        None => {
            parse::<RpcTransactionStatusRequest>(params)?
                .transaction_info
                .to_tx_hash_and_account()
                .0
        }
    };
    outcome(chain, hash, detail)
}

fn submit_and_wait(chain: &mut Chain, signed: SignedTransaction) -> Answer {
    let hash = signed.get_hash();
    chain.submit(signed).map_err(invalid)?;
    outcome(chain, hash, Detail::Outcome)
}

/// Keeps a refusal for `tx` to report: a client polling for the outcome would otherwise never stop.
fn submit_without_waiting(chain: &mut Chain, signed: SignedTransaction) -> CryptoHash {
    let hash = signed.get_hash();
    if let Err(refusal) = chain.submit(signed) {
        chain.refusals.insert(hash, refusal);
    }
    hash
}

fn outcome(chain: &Chain, hash: CryptoHash, detail: Detail) -> Answer {
    let outcome = chain.outcomes.get(&hash).ok_or_else(|| why_no_outcome(chain, hash))?;
    let view = match detail {
        Detail::Outcome => {
            FinalExecutionOutcomeViewEnum::FinalExecutionOutcome(outcome.final_outcome.clone())
        }
        Detail::WithReceipts => {
            FinalExecutionOutcomeViewEnum::FinalExecutionOutcomeWithReceipt(outcome.clone())
        }
    };
    answer(&RpcTransactionResponse {
        final_execution_outcome: Some(view),
        final_execution_status: TxExecutionStatus::Final,
    })
}

fn why_no_outcome(chain: &Chain, hash: CryptoHash) -> RpcError {
    if chain.held(&hash).is_some() {
        let status = Box::new(RpcTransactionResponse {
            final_execution_outcome: None,
            final_execution_status: TxExecutionStatus::Included,
        });
        return RpcTransactionError::TimeoutError(Some(TimeoutErrorCause::Pending { status }))
            .into();
    }
    match chain.refusals.get(&hash) {
        Some(refusal) => invalid(refusal.clone()),
        None => RpcTransactionError::UnknownTransaction { requested_transaction_hash: hash }.into(),
    }
}

fn invalid(context: InvalidTxError) -> RpcError {
    RpcTransactionError::InvalidTransaction { context }.into()
}
