//! What a renewal may change, and who may submit it.

mod sequence;

use crate::narrowing::Excess;
use crate::refusal::Findings;
use crate::{
    ChainToken, Code, Field, MintOrder, ParsedOrder, Policy, Profile, PublicKey, Quota, Refusal,
    Refusals, Terms, TokenMetadata, excerpt,
};

/// What an order that has passed [`ChainToken::check_renewal`] does to the token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Renewal {
    /// Whether it lowers the quota, drops a route or brings the last day forward.
    pub narrows: bool,
    /// Whether only the token's holder may submit it.
    pub needs_holder: bool,
}

impl Renewal {
    /// The fields that a renewal may widen, and that a plan sets.
    pub const LIMITS: [Field; 4] =
        [Field::NotAfter, Field::MaxRequests, Field::MaxrqWindow, Field::PermissionedRoutes];
    /// The other fields that it may change. They are the holder's own choice, and grant nothing.
    pub const LABELS: [Field; 2] = [Field::WebhookUrl, Field::UserselectedDn];

    /// Checks that the account `submitter` may submit `order`, which makes this renewal.
    ///
    /// # Errors
    /// `UNAUTHORIZED` if it needs the holder, and that is another account.
    pub fn check_submitter(self, order: &MintOrder, submitter: &str) -> Result<(), Refusal> {
        let Terms { owner_id: holder, parent_id, issuer_key, .. } = &order.terms;
        if !self.needs_holder || submitter == holder {
            return Ok(());
        }
        let (field, held, cause) = match parent_id.is_empty() {
            true => (Field::IssuerKey, issuer_key, "another key signed this root"),
            false => (Field::TokenId, &order.token_id, "the order narrows or relabels that token"),
        };
        let cause = [cause, ", so its holder ", holder, " must submit this"].concat();
        Err(Refusal::of_field(Code::Unauthorized, field, &excerpt(held), &cause))
    }
}

impl ChainToken {
    /// Whether it is a client on a contract that lets its holder narrow or relabel it.
    pub fn can_narrow(&self) -> bool {
        self.profile == Profile::Client && self.day_value.is_some()
    }

    /// Checks that `order` renews this token. The order must also pass every check of a mint, against
    /// the token's own parent.
    ///
    /// Any renewal may widen the limits. A client's next order may also narrow them, and may change
    /// `webhook_url` and `userselected_dn`.
    ///
    /// # Errors
    /// `RENEWAL_MISMATCH` if it changes another field or is out of date, and `NOT_WIDER` if it narrows
    /// when it may not, or changes nothing.
    pub fn check_renewal(&self, order: &MintOrder) -> Result<Renewal, Refusals> {
        let is_next = self.can_narrow() && self.is_next(&order.terms);
        let labels: &[Field] = if is_next { &Renewal::LABELS } else { &[] };
        let relabels =
            order.check_keeps(labels, &self.metadata, &self.owner_id, self.public_key)?;
        let (asked, present) = (Policy::parse(&order.metadata)?, Policy::parse(&self.metadata)?);
        let narrows = match present.check_kept_by(&asked) {
            Err(losses) if !is_next => return Err(losses),
            kept => kept.is_err(),
        };
        if !narrows && !relabels {
            check_widens(&asked, &present)?;
        }
        if self.narrowed && !is_next {
            let message = "the token has narrowed, so it takes only an order that was signed after \
                           its last; ask for a new order";
            return Err(Refusal::new(Code::RenewalMismatch, message).into());
        }
        order.check_follows(&self.terms)?;
        Ok(Renewal {
            narrows,
            needs_holder: narrows || relabels || order.needs_holder(&self.terms),
        })
    }

    /// The token once `order`, which parses as `parsed`, has made `renewal` at the Unix time `now`.
    #[must_use]
    pub fn renewed(
        &self,
        order: &MintOrder,
        parsed: &ParsedOrder,
        renewal: Renewal,
        now: u64,
    ) -> Self {
        let credit = if renewal.narrows { 0 } else { self.credit(now) };
        let paid = credit.saturating_add(parsed.fee.as_ref().map_or(0, |fee| fee.amount));
        Self {
            owner_id: self.owner_id.clone(),
            metadata: order.metadata.clone(),
            terms: order.terms.clone(),
            earlier_fees: self.fees_paid(),
            day_value: Some(parsed.policy.day_value(paid, now)),
            narrowed: self.narrowed || renewal.narrows,
            latest_deadline: self.latest_deadline_after(&order.terms, now),
            out_of_turn: self.out_of_turn || !order.terms.is_numbered_after(&self.terms),
            ..*self
        }
    }
}

impl MintOrder {
    /// Whether this renews a root that another key signed last, whose stored terms are `present`.
    /// Providers may share a contract, so only the root's holder may submit that.
    pub fn needs_holder(&self, present: &Terms) -> bool {
        present.parent_id.is_empty() && self.terms.issuer_key != present.issuer_key
    }

    /// Checks that this order only widens the token that now has `metadata`, `holder` and `key`.
    /// [`ChainToken::check_renewal`] is the contract's whole rule.
    ///
    /// # Errors
    /// `RENEWAL_MISMATCH` for each field that it may not change, or else `NOT_WIDER`.
    pub fn check_renews(
        &self,
        metadata: &TokenMetadata,
        holder: &str,
        key: Option<PublicKey>,
    ) -> Result<(), Refusals> {
        self.check_keeps(&[], metadata, holder, key)?;
        let (asked, present) = (Policy::parse(&self.metadata)?, Policy::parse(metadata)?);
        present.check_kept_by(&asked)?;
        Ok(check_widens(&asked, &present)?)
    }

    /// Refuses a change to anything but the limits and `labels`. Returns whether a label changes.
    fn check_keeps(
        &self,
        labels: &[Field],
        metadata: &TokenMetadata,
        holder: &str,
        key: Option<PublicKey>,
    ) -> Result<bool, Refusals> {
        let mut found = Findings::default();
        let mut relabels = false;
        let mut keep = |field, asked: &str, present: &str| {
            if asked != present && labels.contains(&field) {
                relabels = true;
            } else if asked != present {
                let cause = ["a renewal must keep ", &excerpt(present)].concat();
                found.add(Code::RenewalMismatch, field, &excerpt(asked), &cause);
            }
        };
        keep(Field::OwnerId, &self.terms.owner_id, holder);
        let key = key.map(|key| key.to_string()).unwrap_or_default();
        keep(Field::PublicKey, &self.terms.public_key, &key);
        for ((field, asked), (_, present)) in
            self.metadata.fields().into_iter().zip(metadata.fields())
        {
            if !Renewal::LIMITS.contains(&field) && field != Field::ServiceproviderSignature {
                keep(field, asked, present);
            }
        }
        found.into_result().map(|()| relabels)
    }
}

impl Policy {
    /// Checks that `renewed` allows all that this policy does.
    ///
    /// # Errors
    /// `NOT_WIDER` for each field that narrows.
    pub fn check_kept_by(&self, renewed: &Self) -> Result<(), Refusals> {
        let mut found = Findings::default();
        for Excess { field, held, allowed } in self.excesses(renewed) {
            let cause = ["the renewal allows ", &allowed].concat();
            found.add(Code::NotWider, field, &held, &cause);
        }
        // Under a parent any rate covers any total, but a buyer must not lose requests that were paid for.
        if let (Quota::Total(total), Quota::PerWindow { requests, .. }) =
            (self.quota, renewed.quota)
            && requests < total
        {
            let cause = ["a window must allow the token's whole quota, ", &total.to_string()];
            found.add(Code::NotWider, Field::MaxRequests, &requests.to_string(), &cause.concat());
        }
        found.into_result()
    }
}

fn check_widens(asked: &Policy, present: &Policy) -> Result<(), Refusal> {
    if !asked.excesses(present).is_empty() {
        return Ok(());
    }
    let message = "a renewal must widen not_after, the quota or permissioned_routes";
    Err(Refusal::new(Code::NotWider, message))
}
