//! The accounts that one token's holder has approved.

use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};
use near_sdk::AccountId;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::money::stake;

/// Each approved account with its approval id, sorted by account. In JSON and in storage it has the
/// form of a map. It holds at most 16, so a list serves, and is far less wasm than a `BTreeMap`.
#[allow(unreachable_pub, reason = "outside the wasm it is in a method's signature")]
#[derive(Clone, Default, BorshSerialize, BorshDeserialize)]
pub struct Approvals(Vec<(AccountId, u64)>);

impl Approvals {
    pub(crate) fn iter(&self) -> std::slice::Iter<'_, (AccountId, u64)> {
        self.0.iter()
    }

    pub(crate) fn get(&self, account: &AccountId) -> Option<u64> {
        self.iter().find(|(held, _)| held == account).map(|(_, id)| *id)
    }

    /// Approves `account` under `id`, in place of any id that it had.
    pub(crate) fn insert(&mut self, account: AccountId, id: u64) {
        let place = self.iter().take_while(|(held, _)| *held < account).count();
        match self.0.get_mut(place) {
            Some((held, former_id)) if *held == account => *former_id = id,
            _ => self.0.insert(place, (account, id)),
        }
    }

    /// Each takes its name, the name's length and its id. That is exactly what the reference NFT
    /// charges for one, and so what NFT clients attach.
    pub(crate) fn storage_bytes(&self) -> usize {
        self.iter().map(|(account, _)| size_of::<u32>() + account.len() + size_of::<u64>()).sum()
    }

    pub(crate) fn stake(&self) -> u128 {
        stake(self.storage_bytes() as u64)
    }
}

impl Serialize for Approvals {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter().map(|(account, id)| (account.as_str(), id)))
    }
}

impl<'de> Deserialize<'de> for Approvals {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ApprovalsVisitor)
    }
}

struct ApprovalsVisitor;

impl<'de> Visitor<'de> for ApprovalsVisitor {
    type Value = Approvals;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Approvals, A::Error> {
        let mut approvals = Approvals::default();
        while let Some((account, id)) = map.next_entry()? {
            approvals.insert(account, id);
        }
        Ok(approvals)
    }
}

#[cfg(not(target_family = "wasm"))]
impl schemars::JsonSchema for Approvals {
    fn is_referenceable() -> bool {
        false
    }

    fn schema_name() -> String {
        "Approvals".to_owned()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::schema::Schema {
        std::collections::BTreeMap::<String, u64>::json_schema(generator)
    }
}
