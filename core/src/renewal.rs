//! What a renewal may change, and in which sequence paid renewals apply.

use crate::narrowing::Excess;
use crate::refusal::Findings;
use crate::{
    Code, Field, MintOrder, Policy, PublicKey, Quota, Refusal, Refusals, Terms, TokenMetadata,
    quote,
};

const RENEWABLE: [Field; 4] =
    [Field::NotAfter, Field::MaxRequests, Field::MaxrqWindow, Field::PermissionedRoutes];

/// Renewals are numbered from 1 to this, and then from 1 again.
const LAST_NUMBER: usize = 9;
/// A deadline has at most 20 digits, and a numbered one must leave room for its zeros.
const LATEST_NUMBERED_DEADLINE: u64 = 99_999_999_999;

impl Terms {
    /// Sets the deadline of a renewal that was priced against the token whose stored terms are
    /// `present`, and numbers it so that [`MintOrder::check_follows`] can hold it to that state.
    ///
    /// An order has no member to spare, so the number is written as that many zeros in front of the
    /// deadline. They are signed, they do not change the time, and every release accepts them.
    pub fn follow(&mut self, present: &Self, deadline: u64) {
        let deadline = deadline.clamp(1, LATEST_NUMBERED_DEADLINE);
        self.deadline = "0".repeat(present.next_number()) + &deadline.to_string();
    }

    /// The order's number, or 0 if it has none.
    fn number(&self) -> usize {
        let zeros = self.deadline.bytes().take_while(|digit| *digit == b'0').count();
        if zeros <= LAST_NUMBER { zeros } else { 0 }
    }

    fn next_number(&self) -> usize {
        self.number() % LAST_NUMBER + 1
    }
}

impl MintOrder {
    /// Refuses a paid renewal that was priced before the token's last renewal, whose terms are
    /// `present`: its fee would pay again for what that renewal bought. An order that is free, or
    /// that [`Terms::follow`] did not number, always passes.
    pub fn check_follows(&self, present: &Terms) -> Result<(), Refusal> {
        let number = self.terms.number();
        let is_free = self.terms.fee_account.is_empty();
        if is_free || number == 0 || number == present.next_number() {
            return Ok(());
        }
        let message = "the token was renewed after this order was priced; ask for a new order";
        Err(Refusal::new(Code::RenewalMismatch, message))
    }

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
