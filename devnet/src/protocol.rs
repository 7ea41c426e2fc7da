//! The protocol's parameters, and the fees and prices that follow from them.

use std::sync::{Arc, LazyLock};

use near_parameters::{
    ActionCosts, RuntimeConfig, RuntimeConfigStore, transfer_exec_fee, transfer_send_fee, vm,
};
use near_primitives::account::AccessKeyPermission;
use near_primitives::action::Action;
use near_primitives::types::AccountId;
use near_primitives::version::MIN_SUPPORTED_PROTOCOL_VERSION;

use crate::Error;

/// At this version a contract earns no share of the gas it burns, and unused gas is refunded
/// without a penalty. The runtime has code for neither.
pub(crate) const VERSION: u32 = 88;

pub(crate) const CHAIN_ID: &str = "localnet";

/// The yoctoNEAR that a unit of burnt gas costs: mainnet's floor.
pub(crate) const GAS_PRICE: u128 = 100_000_000;

static CONFIGS: LazyLock<RuntimeConfigStore> = LazyLock::new(|| RuntimeConfigStore::new(None));

pub(crate) static CONFIG: LazyLock<&RuntimeConfig> = LazyLock::new(|| CONFIGS.get_config(VERSION));

/// The protocol under whose VM a chain runs contracts. Fees outside the VM are always [`VERSION`]'s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct VmProtocol(pub(crate) u32);

impl VmProtocol {
    pub(crate) fn new(version: Option<u32>) -> Result<Self, Error> {
        let version = version.unwrap_or(VERSION);
        if (MIN_SUPPORTED_PROTOCOL_VERSION..=VERSION).contains(&version) {
            return Ok(Self(version));
        }
        let cause = format!("must be from {MIN_SUPPORTED_PROTOCOL_VERSION} to {VERSION}");
        Err(Error::invalid("vm_protocol", cause))
    }

    /// Its wasm features, host functions, limits and costs.
    pub(crate) fn config(self) -> Arc<vm::Config> {
        Arc::clone(&CONFIGS.get_config(self.0).wasm_config)
    }
}

pub(crate) fn burn_cost(gas: u64) -> u128 {
    u128::from(gas) * GAS_PRICE
}

/// Gas for receipts is bought above the price at which it burns; the difference comes back.
pub(crate) fn purchase_cost(gas: u64) -> u128 {
    u128::from(gas) * GAS_PRICE.max(CONFIG.min_gas_purchase_price.as_yoctonear())
}

/// What a new account costs beyond the gas burnt to create it.
pub(crate) fn account_creation_surcharge() -> u128 {
    let burnt = burn_cost(Stage::Execute.fee(ActionCosts::create_account));
    CONFIG.account_creation_charge.as_yoctonear().saturating_sub(burnt)
}

/// The gas that must be bought before a receipt is sent: its execution fees and its calls' gas.
pub(crate) fn prepaid_gas(receiver: &AccountId, actions: &[Action]) -> u64 {
    let attached: u64 = actions.iter().map(|action| action.get_prepaid_gas().as_gas()).sum();
    Stage::Execute.receipt_fee(receiver, actions) + attached
}

/// The sum of the actions' deposits, unless it overflows.
pub(crate) fn total_deposit(actions: &[Action]) -> Option<u128> {
    actions.iter().try_fold(0_u128, |sum, action| {
        sum.checked_add(action.get_deposit_balance().as_yoctonear())
    })
}

/// Every fee has a part that burns on sending and a part that burns on execution.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Send { to_self: bool },
    Execute,
}

impl Stage {
    pub(crate) fn fee(self, cost: ActionCosts) -> u64 {
        let fee = CONFIG.fees.fee(cost);
        match self {
            Self::Send { to_self } => fee.send_fee(to_self).gas.as_gas(),
            Self::Execute => fee.exec_fee().gas.as_gas(),
        }
    }

    pub(crate) fn receipt_fee(self, receiver: &AccountId, actions: &[Action]) -> u64 {
        let actions: u64 = actions.iter().map(|action| self.action_fee(receiver, action)).sum();
        self.fee(ActionCosts::new_action_receipt) + actions
    }

    pub(crate) fn action_fee(self, receiver: &AccountId, action: &Action) -> u64 {
        use ActionCosts as Cost;
        let sized =
            |base, per_byte, bytes: usize| self.fee(base) + self.fee(per_byte) * bytes as u64;
        match action {
            Action::CreateAccount(_) => self.fee(Cost::create_account),
            Action::DeleteAccount(_) => self.fee(Cost::delete_account),
            Action::DeleteKey(_) => self.fee(Cost::delete_key),
            Action::Transfer(_) => self.transfer_fee(receiver),
            Action::DeployContract(deploy) => {
                sized(Cost::deploy_contract_base, Cost::deploy_contract_byte, deploy.code.len())
            }
            Action::FunctionCall(call) => sized(
                Cost::function_call_base,
                Cost::function_call_byte,
                call.method_name.len() + call.args.len(),
            ),
            Action::AddKey(add) => match &add.access_key.permission {
                AccessKeyPermission::FunctionCall(permission) => sized(
                    Cost::add_function_call_key_base,
                    Cost::add_function_call_key_byte,
                    method_names_size(&permission.method_names),
                ),
                _ => self.fee(Cost::add_full_access_key),
            },
            // Refused before they are priced.
            _ => 0,
        }
    }

    fn transfer_fee(self, receiver: &AccountId) -> u64 {
        let (fees, vm) = (&CONFIG.fees, &CONFIG.wasm_config);
        let (eth, universal) = (vm.eth_implicit_accounts, vm.universal_accounts);
        let kind = receiver.get_account_type();
        let fee = match self {
            Self::Send { to_self } => transfer_send_fee(fees, to_self, eth, universal, kind),
            Self::Execute => transfer_exec_fee(fees, eth, universal, kind),
        };
        fee.gas.as_gas()
    }
}

/// The protocol counts a terminator after each name.
pub(crate) fn method_names_size(names: &[String]) -> usize {
    names.iter().map(|name| name.len() + 1).sum()
}
