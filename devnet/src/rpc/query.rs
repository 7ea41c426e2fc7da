//! `query`: accounts, keys, code, storage and view calls.

use std::num::NonZeroU32;

use near_crypto::PublicKeyHandle;
use near_jsonrpc_primitives::errors::RpcError;
use near_jsonrpc_primitives::types::query::{
    QueryResponseKind as Kind, RpcQueryError, RpcQueryRequest, RpcQueryResponse,
};
use near_primitives::account;
use near_primitives::types::{AccountId, Balance};
use near_primitives::views::{
    AccessKeyInfoView, AccessKeyList, CallResult, ContractCodeView, QueryRequest, StateItem,
    ViewStateResult,
};
use near_vm_runner::Contract;
use serde_json::json;

use super::{Answer, answer, unsupported};
use crate::blocks::Block;
use crate::chain::Chain;
use crate::runtime::{self, ViewError};
use crate::state::{Account, State};

enum Failure {
    Error(RpcError),
    /// nearcore reports a missing key and a failed call inside `result`, for its older clients.
    InResult(String),
}

impl From<RpcQueryError> for Failure {
    fn from(error: RpcQueryError) -> Self {
        Self::Error(error.into())
    }
}

pub(super) fn query(chain: &mut Chain, request: RpcQueryRequest) -> Answer {
    let RpcQueryRequest { block_reference, request } = request;
    let Some(block) = chain.blocks.find(&block_reference) else {
        return Err(RpcQueryError::UnknownBlock { block_reference }.into());
    };
    let (block_height, block_hash) = (block.height, block.hash);
    if block_height < chain.changed_at {
        return Err(RpcQueryError::GarbageCollectedBlock { block_height, block_hash }.into());
    }
    match read(&mut chain.state, &block, request) {
        Ok(kind) => answer(&RpcQueryResponse { kind, block_height, block_hash }),
        Err(Failure::InResult(error)) => answer(
            &json!({ "error": error, "logs": [], "block_height": block_height, "block_hash": block_hash }),
        ),
        Err(Failure::Error(error)) => Err(error),
    }
}

fn read(state: &mut State, block: &Block, request: QueryRequest) -> Result<Kind, Failure> {
    let unknown = |id: &AccountId| RpcQueryError::UnknownAccount {
        requested_account_id: id.clone(),
        block_height: block.height,
        block_hash: block.hash,
    };
    let account = |id: &AccountId| state.accounts.get(id).ok_or_else(|| Failure::from(unknown(id)));
    Ok(match request {
        QueryRequest::ViewAccount { account_id } => {
            Kind::ViewAccount(wire_account(account(&account_id)?).into())
        }
        QueryRequest::ViewCode { account_id } => {
            let code =
                account(&account_id)?.code.as_ref().ok_or(RpcQueryError::NoContractCode {
                    contract_account_id: account_id,
                    block_height: block.height,
                    block_hash: block.hash,
                })?;
            Kind::ViewCode(ContractCodeView { code: code.wasm().to_vec(), hash: code.hash() })
        }
        QueryRequest::ViewState { include_proof: true, .. } => {
            return Err(Failure::Error(unsupported("include_proof")));
        }
        QueryRequest::ViewState { account_id, prefix, after_key, limit, .. } => {
            account(&account_id)?;
            let items = (state.storage.get(&account_id).into_iter())
                .flat_map(|storage| storage.range(prefix.to_vec()..))
                .take_while(|(key, _)| key.starts_with(&prefix))
                .filter(|(key, _)| after_key.as_ref().is_none_or(|after| key[..] > after[..]))
                .map(|(key, value)| StateItem {
                    key: key.clone().into(),
                    value: value.clone().into(),
                });
            let (values, last_key) = page(items, limit, |item| item.key.clone());
            Kind::ViewState(ViewStateResult { values, proof: Vec::new(), last_key })
        }
        // nearcore looks keys up without their account, so a missing account has just no keys.
        QueryRequest::ViewAccessKey { account_id, public_key } => {
            let handle = PublicKeyHandle::from(&public_key);
            let key = state.accounts.get(&account_id).and_then(|account| account.keys.get(&handle));
            let missing = || {
                Failure::InResult(format!("access key {public_key} does not exist while viewing"))
            };
            Kind::AccessKey(key.ok_or_else(missing)?.clone().into())
        }
        QueryRequest::ViewAccessKeyList { account_id, after_key, limit } => {
            let items = (state.accounts.get(&account_id).into_iter())
                .flat_map(|account| &account.keys)
                .filter(|(key, _)| after_key.as_ref().is_none_or(|after| *key > after))
                .map(|(key, access)| AccessKeyInfoView {
                    public_key: key.clone(),
                    access_key: access.clone().into(),
                });
            let (keys, last_key) = page(items, limit, |item| item.public_key.clone());
            Kind::AccessKeyList(AccessKeyList { keys, last_key })
        }
        QueryRequest::CallFunction { account_id, method_name, args } => {
            match runtime::view(state, block, &account_id, &method_name, &args) {
                Ok(viewed) => {
                    Kind::CallResult(CallResult { result: viewed.value, logs: viewed.logs })
                }
                Err(ViewError::UnknownAccount) => return Err(unknown(&account_id).into()),
                Err(error) => return Err(Failure::InResult(error.to_string())),
            }
        }
        QueryRequest::ViewGasKeyNonces { .. } => {
            return Err(Failure::Error(unsupported("view_gas_key_nonces")));
        }
        QueryRequest::ViewGlobalContractCode { .. }
        | QueryRequest::ViewGlobalContractCodeByAccountId { .. } => {
            return Err(Failure::Error(unsupported("view_global_contract_code")));
        }
    })
}

fn wire_account(account: &Account) -> account::Account {
    account::Account::new(
        Balance::from_yoctonear(account.balance),
        Balance::ZERO,
        account.contract(),
        account.storage_usage,
    )
}

/// Up to `limit` items, and the key to go on from if there are more.
fn page<T, K>(
    mut items: impl Iterator<Item = T>,
    limit: Option<NonZeroU32>,
    key: fn(&T) -> K,
) -> (Vec<T>, Option<K>) {
    let page: Vec<T> =
        items.by_ref().take(limit.map_or(usize::MAX, |limit| limit.get() as usize)).collect();
    let last_key = items.next().and(page.last()).map(key);
    (page, last_key)
}
