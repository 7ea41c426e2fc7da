//! The first state, and carrying a state over to new code.

use near_contract_standards::non_fungible_token::metadata::NFTContractMetadata;
use near_sdk::state::ContractState;
use near_sdk::{env, near};
use rodit_contract_macros::shared_parser;
use rodit_core::Code;

use crate::changes::ChangeLog;
use crate::governance::Settings;
use crate::list::AllTokens;
use crate::nep297::Event;
use crate::refusal::{account, refuse};
use crate::{Contract, ContractExt, nep177};

/// The first byte of the state. Code that does not know a version cannot read the state, so it
/// fails every call instead of misreading a record.
#[near(serializers = [borsh(use_discriminant = true)])]
#[derive(Clone, Copy)]
pub(crate) enum Version {
    V3 = 3,
}

const CURRENT: Version = Version::V3;

#[shared_parser]
#[near]
impl Contract {
    /// Initialises the contract. Only its own account may, so nobody can get in between a deploy
    /// and this call.
    #[init]
    #[private]
    #[deny_unknown_arguments]
    pub fn new(
        owner_id: String,
        root_keys: Vec<String>,
        metadata: Option<NFTContractMetadata>,
    ) -> Self {
        let mut settings = Settings::new(account("owner_id", &owner_id));
        for key in &root_keys {
            settings.add_root_key("root_keys", key);
        }
        settings.save();
        nep177::save(metadata);
        Event::Init { owner_id: &settings.owner, root_keys: &settings.root_keys() }.emit();
        Self::with_empty_log(false, AllTokens::default())
    }

    /// Brings the state of any release up to this one. Call it in the transaction that deploys: if
    /// it refuses, the deploy is undone too.
    #[init(ignore_state)]
    #[private]
    pub fn migrate() -> Self {
        let Some(mut state) = env::storage_read(Self::state_key()) else {
            refuse(Code::UnknownState, "there is no state to migrate; call new")
        };
        let from_version = state.first().copied().unwrap_or(0);
        // Version 3 differs from 2 only in what a token's records may hold.
        if from_version == 2 {
            state[0] = CURRENT as u8;
        }
        // Tokens are read where they lie, so this costs the same however many there are.
        let migrated = match state[..] {
            // Version 1 held only the pause.
            [1, paused @ (0 | 1)] => Self::with_empty_log(paused == 1, AllTokens::from_v1()),
            _ => borsh::from_slice(&state).unwrap_or_else(|_| {
                refuse(Code::UnknownState, "the state is of a newer release or of another contract")
            }),
        };
        Event::Migrate { from_version, to_version: CURRENT as u8 }.emit();
        migrated
    }
}

impl Contract {
    /// The contract's own account stakes the log, once.
    fn with_empty_log(paused: bool, all_tokens: AllTokens) -> Self {
        Self { version: CURRENT, paused, all_tokens, changes: ChangeLog::create() }
    }
}
