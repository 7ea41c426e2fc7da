//! Sending transactions and asking after them.

use near_jsonrpc_primitives::errors::RpcError;
use near_jsonrpc_primitives::types::transactions::{
    RpcSendTransactionRequest, RpcTransactionError, RpcTransactionResponse,
    RpcTransactionStatusRequest,
};
use near_primitives::errors::InvalidTxError;
use near_primitives::hash::CryptoHash;
use near_primitives::transaction::SignedTransaction;
use near_primitives::types::AccountId;
use near_primitives::views::{
    FinalExecutionOutcomeView, FinalExecutionOutcomeViewEnum, TxExecutionStatus,
};
use serde_json::Value;

use super::{Answer, answer, parse};
use crate::chain::Chain;

pub(super) fn send(chain: &mut Chain, request: RpcSendTransactionRequest) -> Answer {
    if request.wait_until == TxExecutionStatus::None {
        submit_unheard(chain, request.signed_transaction);
        return answer(&RpcTransactionResponse {
            final_execution_outcome: None,
            final_execution_status: TxExecutionStatus::None,
        });
    }
    finished(chain.submit(request.signed_transaction).map_err(invalid)?)
}

pub(super) fn broadcast_commit(chain: &mut Chain, (signed,): (SignedTransaction,)) -> Answer {
    finished(chain.submit(signed).map_err(invalid)?)
}

pub(super) fn broadcast_async(chain: &mut Chain, (signed,): (SignedTransaction,)) -> Answer {
    answer(&submit_unheard(chain, signed))
}

pub(super) fn status(chain: &Chain, params: Value) -> Answer {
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
    match (chain.outcomes.get(&hash), chain.refusals.get(&hash)) {
        (Some(outcome), _) => finished(outcome),
        (None, Some(refusal)) => Err(invalid(refusal.clone())),
        (None, None) => {
            Err(RpcTransactionError::UnknownTransaction { requested_transaction_hash: hash }.into())
        }
    }
}

/// Keeps a refusal for `tx` to report: a client polling for the outcome would otherwise never stop.
fn submit_unheard(chain: &mut Chain, signed: SignedTransaction) -> CryptoHash {
    let hash = signed.get_hash();
    if let Err(refusal) = chain.submit(signed) {
        chain.refusals.insert(hash, refusal);
    }
    hash
}

fn finished(outcome: &FinalExecutionOutcomeView) -> Answer {
    answer(&RpcTransactionResponse {
        final_execution_outcome: Some(FinalExecutionOutcomeViewEnum::FinalExecutionOutcome(
            outcome.clone(),
        )),
        final_execution_status: TxExecutionStatus::Final,
    })
}

fn invalid(context: InvalidTxError) -> RpcError {
    RpcTransactionError::InvalidTransaction { context }.into()
}
