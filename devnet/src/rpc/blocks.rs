//! `status`, `block`, `gas_price` and `EXPERIMENTAL_protocol_config`.

use near_chain_configs::{GenesisConfig, ProtocolConfig, ProtocolConfigView};
use near_jsonrpc_primitives::types::blocks::{RpcBlockError, RpcBlockRequest};
use near_jsonrpc_primitives::types::config::{RpcProtocolConfigError, RpcProtocolConfigRequest};
use near_jsonrpc_primitives::types::gas_price::{RpcGasPriceError, RpcGasPriceRequest};
use near_primitives::types::{Balance, BlockId, BlockReference, EpochId};
use near_primitives::version::Version;
use near_primitives::views::{
    BlockHeaderView, BlockView, GasPriceView, StatusResponse, StatusSyncInfo, ValidatorInfo,
};
use serde_json::Value;

use super::{Answer, answer, parse};
use crate::blocks::TRANSACTION_VALIDITY;
use crate::chain::{Chain, ROOT_ACCOUNT};
use crate::clock::system_time;
use crate::protocol;

const GAS_PRICE: Balance = Balance::from_yoctonear(protocol::GAS_PRICE);

pub(super) fn status(chain: &mut Chain) -> Answer {
    let (head, genesis) = (chain.blocks.current(), chain.blocks.genesis());
    answer(&StatusResponse {
        version: Version {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            build: env!("CARGO_PKG_NAME").to_owned(),
            ..Version::default()
        },
        chain_id: protocol::CHAIN_ID.to_owned(),
        protocol_version: head.vm.0,
        latest_protocol_version: protocol::VERSION,
        rpc_addr: None,
        validators: vec![ValidatorInfo { account_id: ROOT_ACCOUNT.clone() }],
        sync_info: StatusSyncInfo {
            latest_block_hash: head.hash,
            latest_block_height: head.height,
            latest_state_root: Default::default(),
            latest_block_time: system_time(head.timestamp).into(),
            syncing: false,
            earliest_block_hash: Some(genesis.hash),
            earliest_block_height: Some(genesis.height),
            earliest_block_time: Some(system_time(genesis.timestamp).into()),
            epoch_id: Some(EpochId::default()),
            epoch_start_height: Some(genesis.height),
        },
        validator_account_id: Some(ROOT_ACCOUNT.clone()),
        validator_public_key: Some(chain.root_key.clone()),
        node_public_key: chain.root_key.clone(),
        node_key: None,
        uptime_sec: ((head.timestamp - genesis.timestamp) / 1_000_000_000).cast_signed(),
        genesis_hash: genesis.hash,
        detailed_debug_status: None,
    })
}

pub(super) fn block(chain: &mut Chain, params: Value) -> Answer {
    let reference = if params.is_array() {
        BlockReference::BlockId(parse::<(BlockId,)>(params)?.0)
    } else {
        parse::<RpcBlockRequest>(params)?.block_reference
    };
    let Some(block) = chain.blocks.find(&reference) else {
        return Err(RpcBlockError::UnknownBlock { error_message: format!("{reference:?}") }.into());
    };
    let parent = chain.blocks.parent(&block);
    let prev_hash = parent.map(|parent| parent.hash).unwrap_or_default();
    let header = BlockHeaderView {
        height: block.height,
        prev_height: parent.map(|parent| parent.height),
        hash: block.hash,
        prev_hash,
        timestamp: block.timestamp,
        timestamp_nanosec: block.timestamp,
        random_value: block.random_value(),
        gas_price: GAS_PRICE,
        total_supply: Balance::from_yoctonear(chain.state.supply),
        last_final_block: prev_hash,
        last_ds_final_block: prev_hash,
        latest_protocol_version: protocol::VERSION,
        ..BlockHeaderView::default()
    };
    answer(&BlockView { author: ROOT_ACCOUNT.clone(), header, chunks: Vec::new() })
}

pub(super) fn gas_price(chain: &mut Chain, params: Value) -> Answer {
    let request: Option<RpcGasPriceRequest> = parse(params)?;
    if let Some(reference) =
        request.and_then(|request| request.block_id).map(BlockReference::BlockId)
        && chain.blocks.find(&reference).is_none()
    {
        return Err(
            RpcGasPriceError::UnknownBlock { error_message: format!("{reference:?}") }.into()
        );
    }
    answer(&GasPriceView { gas_price: GAS_PRICE })
}

pub(super) fn protocol_config(chain: &mut Chain, request: &RpcProtocolConfigRequest) -> Answer {
    if chain.blocks.find(&request.block_reference).is_none() {
        let error_message = format!("{:?}", request.block_reference);
        return Err(RpcProtocolConfigError::UnknownBlock { error_message }.into());
    }
    let genesis = chain.blocks.genesis();
    // The other settings concern validators and shards, which this chain does not have.
    let genesis_config = GenesisConfig {
        protocol_version: protocol::VERSION,
        genesis_time: system_time(genesis.timestamp).into(),
        genesis_height: genesis.height,
        chain_id: protocol::CHAIN_ID.to_owned(),
        min_gas_price: GAS_PRICE,
        max_gas_price: GAS_PRICE,
        transaction_validity_period: TRANSACTION_VALIDITY,
        protocol_treasury_account: ROOT_ACCOUNT.clone(),
        ..GenesisConfig::default()
    };
    let runtime_config = (*protocol::CONFIG).clone();
    answer(&ProtocolConfigView::from(ProtocolConfig { genesis_config, runtime_config }))
}
