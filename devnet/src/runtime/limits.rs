//! What a list of actions may hold, whether a signer or a contract wrote it.

use near_primitives::account::AccessKeyPermission;
use near_primitives::action::Action;
use near_primitives::errors::ActionsValidationError as Invalid;
use near_primitives::types::Gas;

use crate::protocol::{self, CONFIG};

pub(super) fn check(actions: &[Action]) -> Result<(), Invalid> {
    let limits = &CONFIG.wasm_config.limit_config;
    at_most(actions.len(), limits.max_actions_per_receipt, |total_number_of_actions, limit| {
        Invalid::TotalNumberOfActionsExceeded { total_number_of_actions, limit }
    })?;
    let deploys = actions.iter().filter(|action| matches!(action, Action::DeployContract(_)));
    at_most(
        deploys.count(),
        limits.max_deploy_actions_per_receipt,
        |number_of_deploy_actions, limit| Invalid::TotalNumberOfDeployActionsExceeded {
            number_of_deploy_actions,
            limit,
        },
    )?;
    let mut total_prepaid_gas = Gas::ZERO;
    for (index, action) in actions.iter().enumerate() {
        if matches!(action, Action::DeleteAccount(_)) && index + 1 < actions.len() {
            return Err(Invalid::DeleteActionMustBeFinal);
        }
        check_action(action)?;
        total_prepaid_gas = total_prepaid_gas
            .checked_add(action.get_prepaid_gas())
            .ok_or(Invalid::IntegerOverflow)?;
    }
    let limit = limits.max_total_prepaid_gas;
    if total_prepaid_gas > limit {
        return Err(Invalid::TotalPrepaidGasExceeded { total_prepaid_gas, limit });
    }
    Ok(())
}

/// The refusal for something that nearcore does and this node does not.
pub(super) fn unsupported(feature: &str) -> Invalid {
    Invalid::UnsupportedProtocolFeature {
        protocol_feature: format!("{feature} (not supported by the local chain)"),
        version: protocol::VERSION,
    }
}

fn check_action(action: &Action) -> Result<(), Invalid> {
    let limits = &CONFIG.wasm_config.limit_config;
    match action {
        Action::CreateAccount(_)
        | Action::Transfer(_)
        | Action::DeleteKey(_)
        | Action::DeleteAccount(_) => Ok(()),
        Action::DeployContract(deploy) => {
            at_most(deploy.code.len(), limits.max_contract_size, |size, limit| {
                Invalid::ContractSizeExceeded { size, limit }
            })
        }
        Action::FunctionCall(call) if call.gas == Gas::ZERO => {
            Err(Invalid::FunctionCallZeroAttachedGas)
        }
        Action::FunctionCall(call) if call.method_name.is_empty() => {
            Err(Invalid::FunctionCallEmptyMethodName)
        }
        Action::FunctionCall(call) => {
            at_most(call.method_name.len(), limits.max_length_method_name, |length, limit| {
                Invalid::FunctionCallMethodNameLengthExceeded { length, limit }
            })?;
            at_most(call.args.len(), limits.max_arguments_length, |length, limit| {
                Invalid::FunctionCallArgumentsLengthExceeded { length, limit }
            })
        }
        Action::AddKey(add) => match &add.access_key.permission {
            AccessKeyPermission::FullAccess => Ok(()),
            AccessKeyPermission::FunctionCall(permission) => {
                check_method_names(&permission.method_names)
            }
            _ => Err(unsupported("gas keys")),
        },
        Action::Stake(_) => Err(unsupported("staking")),
        Action::Delegate(_) | Action::DelegateV2(_) => Err(unsupported("delegate actions")),
        Action::DeployGlobalContract(_) | Action::UseGlobalContract(_) => {
            Err(unsupported("global contracts"))
        }
        Action::DeterministicStateInit(_) | Action::UniversalStateInit(_) => {
            Err(unsupported("state init"))
        }
        Action::TransferToGasKey(_) | Action::WithdrawFromGasKey(_) => Err(unsupported("gas keys")),
    }
}

fn check_method_names(names: &[String]) -> Result<(), Invalid> {
    let limits = &CONFIG.wasm_config.limit_config;
    for name in names {
        at_most(name.len(), limits.max_length_method_name, |length, limit| {
            Invalid::AddKeyMethodNameLengthExceeded { length, limit }
        })?;
    }
    at_most(
        protocol::method_names_size(names),
        limits.max_number_bytes_method_names,
        |total_number_of_bytes, limit| Invalid::AddKeyMethodNamesNumberOfBytesExceeded {
            total_number_of_bytes,
            limit,
        },
    )
}

fn at_most(size: usize, limit: u64, refusal: fn(u64, u64) -> Invalid) -> Result<(), Invalid> {
    let size = size as u64;
    if size > limit { Err(refusal(size, limit)) } else { Ok(()) }
}
