//! What a renewal may change.

use crate::narrowing::Excess;
use crate::refusal::Findings;
use crate::{
    Code, Field, MintOrder, Policy, PublicKey, Quota, Refusal, Refusals, TokenMetadata, quote,
};

const RENEWABLE: [Field; 4] =
    [Field::NotAfter, Field::MaxRequests, Field::MaxrqWindow, Field::PermissionedRoutes];

impl MintOrder {
    /// Checks that this order renews the token that now has `metadata`, `holder` and `key`.
    ///
    /// The order must also pass every check of a mint, against the token's own parent. Since it
    /// must be strictly wider, no order works twice and an old one cannot undo a newer.
    pub fn check_renews(
        &self,
        metadata: &TokenMetadata,
        holder: &str,
        key: Option<PublicKey>,
    ) -> Result<(), Refusals> {
        let mut found = Findings::default();
        let mut keep = |field, asked: &str, present: &str| {
            if asked != present {
                let cause = ["a renewal must keep ", &quote(present)].concat();
                found.add(Code::RenewalMismatch, field, &quote(asked), &cause);
            }
        };
        keep(Field::OwnerId, &self.terms.owner_id, holder);
        let key = key.map(|key| key.to_string()).unwrap_or_default();
        keep(Field::PublicKey, &self.terms.public_key, &key);
        for ((field, asked), (_, present)) in
            self.metadata.fields().into_iter().zip(metadata.fields())
        {
            if !RENEWABLE.contains(&field) && field != Field::ServiceproviderSignature {
                keep(field, asked, present);
            }
        }
        found.into_result()?;
        check_wider(&Policy::parse(&self.metadata)?, &Policy::parse(metadata)?)
    }
}

fn check_wider(asked: &Policy, present: &Policy) -> Result<(), Refusals> {
    let mut found = Findings::default();
    for Excess { field, held, allowed } in present.excesses(asked) {
        let cause = ["the renewal allows ", &allowed].concat();
        found.add(Code::NotWider, field, &held, &cause);
    }
    // Under a parent any rate covers any total, but a buyer must not lose requests that were paid for.
    if let (Quota::Total(total), Quota::PerWindow { requests, .. }) = (present.quota, asked.quota)
        && requests < total
    {
        let cause = ["a window must allow the token's whole quota, ", &total.to_string()].concat();
        found.add(Code::NotWider, Field::MaxRequests, &requests.to_string(), &cause);
    }
    found.into_result()?;
    if asked.excesses(present).is_empty() {
        let message = "a renewal must widen not_after, the quota or permissioned_routes";
        return Err(Refusal::new(Code::NotWider, message).into());
    }
    Ok(())
}
