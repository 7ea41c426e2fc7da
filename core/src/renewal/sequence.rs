//! The sequence in which a token's renewals apply.
//!
//! While a token only grows, an order that has worked is never wider again, so it works once. Where
//! that does not hold, an order must be the token's next: it has the next number, and a later
//! deadline than any order that could come round with that number.

use crate::{ChainToken, Code, MintOrder, Refusal, Signature, Terms};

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

    /// Whether these have the number that comes after that of `present`.
    pub fn is_numbered_after(&self, present: &Self) -> bool {
        self.number() == present.next_number()
    }

    /// Whether both have one number, as two renewals do that were signed against the same state.
    pub fn shares_number_with(&self, other: &Self) -> bool {
        self.number() > 0 && self.number() == other.number()
    }

    /// The deadline as a number. One that does not parse is the latest, which nothing can follow.
    pub(crate) fn last_second(&self) -> u64 {
        self.deadline.parse().unwrap_or(u64::MAX)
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
    /// The [`ChainToken::mint_mark`] of the token that this order mints, if it is signed.
    pub fn mark(&self) -> Option<u32> {
        let signature: Signature = self.metadata.serviceprovider_signature.parse().ok()?;
        Some(u32::from_be_bytes(*signature.as_bytes().first_chunk()?))
    }

    /// Checks that a paid renewal was priced after the token's last, whose terms are `present`. An
    /// order that is free, or that [`Terms::follow`] did not number, always passes.
    ///
    /// # Errors
    /// `RENEWAL_MISMATCH` if it was priced before, since its fee would pay again for what that
    /// renewal bought.
    pub fn check_follows(&self, present: &Terms) -> Result<(), Refusal> {
        let is_free = self.terms.fee_account.is_empty();
        if is_free || self.terms.number() == 0 || self.terms.is_numbered_after(present) {
            return Ok(());
        }
        let message = "the token was renewed after this order was priced; ask for a new order";
        Err(Refusal::new(Code::RenewalMismatch, message))
    }
}

impl ChainToken {
    /// The earliest deadline of an order that narrows or relabels it, and of any once it has narrowed.
    pub fn earliest_next_deadline(&self) -> u64 {
        self.terms.last_second().max(self.latest_deadline.unwrap_or(0)).saturating_add(1)
    }

    pub(super) fn is_next(&self, terms: &Terms) -> bool {
        let deadlines = self.earliest_next_deadline()..=LATEST_NUMBERED_DEADLINE;
        terms.is_numbered_after(&self.terms) && deadlines.contains(&terms.last_second())
    }

    /// Its `latest_deadline` once an order with the terms `next` has renewed it at the Unix time `now`.
    pub(super) fn latest_deadline_after(&self, next: &Terms, now: u64) -> Option<u64> {
        let own = self.terms.last_second().min(LATEST_NUMBERED_DEADLINE);
        let latest = self.latest_deadline.max((self.terms.number() > 0).then_some(own));
        latest.filter(|latest| *latest > next.last_second() && *latest >= now)
    }
}
