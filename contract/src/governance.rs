//! The contract's owner: root keys, the pause, and handing over. Nothing here moves a token.

use borsh::{BorshDeserialize, BorshSerialize};
use near_sdk::{AccountId, env, near};
use rodit_contract_macros::shared_parser;
use rodit_core::{Code, ContractInfo, PublicKey};

use crate::money::require_one_yocto;
use crate::nep297::Event;
use crate::refusal::{account, argument, check_limit, refuse_argument, refuse_caller};
use crate::storage::Key;
use crate::{Contract, ContractExt};

const MAX_ROOT_KEYS: usize = 16;
/// Two 64-byte accounts and every root key.
const SETTINGS_BYTES: usize = (4 + 64) + (1 + 4 + 64) + (4 + 32 * MAX_ROOT_KEYS);

/// Stored at its full size from the start, so that no call of the owner's adds storage, and apart
/// from [`Contract`], which every call reads.
#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct Settings {
    pub(crate) owner: AccountId,
    pending_owner: Option<AccountId>,
    root_keys: Vec<[u8; 32]>,
}

impl Settings {
    pub(crate) fn new(owner: AccountId) -> Self {
        Self { owner, pending_owner: None, root_keys: Vec::new() }
    }

    pub(crate) fn load() -> Self {
        Key::settings().expect()
    }

    pub(crate) fn save(&self) {
        Key::settings().write_fixed(self, SETTINGS_BYTES);
    }

    pub(crate) fn root_keys(&self) -> Vec<PublicKey> {
        self.root_keys.iter().filter_map(|key| PublicKey::from_bytes(*key).ok()).collect()
    }

    /// Adds the key that the argument `name` spells.
    pub(crate) fn add_root_key(&mut self, name: &str, text: &str) -> PublicKey {
        let key: PublicKey = argument(name, text);
        if self.root_keys.contains(key.as_bytes()) {
            refuse_argument(Code::InvalidField, name, text, "that is a root key already");
        }
        self.root_keys.push(*key.as_bytes());
        check_limit("the number of root keys", self.root_keys.len() as u64, MAX_ROOT_KEYS as u64);
        key
    }

    fn confirmed_by_owner() -> Self {
        require_one_yocto();
        let settings = Self::load();
        if settings.owner != env::predecessor_account_id() {
            refuse_caller("the contract's owner");
        }
        settings
    }
}

#[shared_parser]
#[near]
impl Contract {
    /// The owner, the pending owner, the pause, the root keys and the state's version.
    pub fn rodit_info(&self) -> ContractInfo {
        let settings = Settings::load();
        let keys = settings.root_keys();
        let mut info = ContractInfo::new(settings.owner.into(), keys, self.version as u8);
        info.pending_owner_id = settings.pending_owner.map(Into::into);
        info.paused = self.paused;
        info
    }

    /// Lets a key sign roots. For the owner, with one yoctoNEAR.
    #[payable]
    pub fn rodit_add_root_key(&mut self, public_key: String) {
        let mut settings = Settings::confirmed_by_owner();
        let public_key = settings.add_root_key("public_key", &public_key);
        settings.save();
        Event::AddRootKey { public_key }.emit();
    }

    /// Stops a key from signing roots. Those that it signed stay valid. For the owner, with one
    /// yoctoNEAR.
    #[payable]
    pub fn rodit_remove_root_key(&mut self, public_key: String) {
        let mut settings = Settings::confirmed_by_owner();
        let key: PublicKey = argument("public_key", &public_key);
        let Some(place) = settings.root_keys.iter().position(|held| held == key.as_bytes()) else {
            refuse_argument(Code::InvalidField, "public_key", &public_key, "that is no root key")
        };
        settings.root_keys.remove(place);
        settings.save();
        Event::RemoveRootKey { public_key: key }.emit();
    }

    /// Stops or resumes mints and renewals. For the owner, with one yoctoNEAR.
    #[payable]
    pub fn rodit_set_paused(&mut self, paused: bool) {
        Settings::confirmed_by_owner();
        self.paused = paused;
        Event::SetPaused { paused }.emit();
    }

    /// Offers ownership to `owner_id`, or withdraws the offer if that is null. For the owner, with
    /// one yoctoNEAR.
    #[payable]
    #[deny_unknown_arguments]
    pub fn rodit_propose_owner(&mut self, owner_id: Option<String>) {
        let mut settings = Settings::confirmed_by_owner();
        settings.pending_owner = owner_id.map(|text| account("owner_id", &text));
        settings.save();
        Event::ProposeOwner { owner_id: settings.pending_owner.as_ref() }.emit();
    }

    /// Takes up the offer. For the proposed owner, with one yoctoNEAR.
    #[payable]
    pub fn rodit_accept_owner(&mut self) {
        require_one_yocto();
        let mut settings = Settings::load();
        let caller = env::predecessor_account_id();
        if settings.pending_owner.take().as_ref() != Some(&caller) {
            refuse_caller("the proposed owner");
        }
        Event::AcceptOwner { old_owner_id: &settings.owner, new_owner_id: &caller }.emit();
        settings.owner = caller;
        settings.save();
    }
}
