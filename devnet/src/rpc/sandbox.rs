//! The calls that only a sandbox has.

use near_jsonrpc_primitives::errors::RpcError;
use near_jsonrpc_primitives::types::sandbox::{
    RpcSandboxFastForwardRequest, RpcSandboxFastForwardResponse, RpcSandboxPatchStateRequest,
    RpcSandboxPatchStateResponse,
};
use near_primitives::state_record::StateRecord;

use super::{Answer, answer, unsupported};
use crate::chain::Chain;
use crate::protocol::CONFIG;

pub(super) fn fast_forward(chain: &mut Chain, request: &RpcSandboxFastForwardRequest) -> Answer {
    chain
        .blocks
        .skip_blocks(request.delta_height)
        .map_err(|error| RpcError::parse_error(error.to_string()))?;
    answer(&RpcSandboxFastForwardResponse {})
}

/// Writes contract storage directly: all of the records, or none.
pub(super) fn patch_state(chain: &mut Chain, request: RpcSandboxPatchStateRequest) -> Answer {
    let mut writes = Vec::new();
    for record in request.records {
        let StateRecord::Data { account_id, data_key, value } = record else {
            return Err(unsupported("sandbox_patch_state with a record other than Data"));
        };
        if !chain.state.accounts.contains_key(&account_id) {
            return Err(RpcError::parse_error(format!("account {account_id} does not exist")));
        }
        writes.push((account_id, Vec::from(data_key), Vec::from(value)));
    }
    for (account_id, key, value) in writes {
        let overhead = key.len() as u64 + CONFIG.fees.storage_usage_config.num_extra_bytes_record;
        let added = overhead + value.len() as u64;
        let former = chain.state.storage.entry(account_id.clone()).or_default().insert(key, value);
        let freed = former.map_or(0, |former| overhead + former.len() as u64);
        chain.state.accounts.entry(account_id).and_modify(|account| {
            account.storage_usage = account.storage_usage + added - freed;
        });
    }
    chain.changed_at = chain.blocks.produce().height;
    answer(&RpcSandboxPatchStateResponse {})
}
