//! What a plan makes of a token that exists, and what that costs. The shop calls this to sign an
//! order, and a buyer calls it to check one.

use rodit_core::{ChainToken, Date, Expiry, Limit, Policy, Quota, Refusal, Routes};

use super::Plan;
use super::offer::last_day;
use super::plan::{SECONDS_A_DAY, has_long_window};
use crate::Amount;

/// A downgrade is sold in a token's last period, and in any case in this many last days.
const LAST_DAYS: u32 = 7;

/// The rows of the table in `docs/pricing.md`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Move {
    TopUp,
    Extension,
    FreshStart,
    Upgrade,
    Downgrade,
}

/// A token as a plan would renew it. Amounts are in yoctoNEAR.
pub(super) struct PlanRenewal {
    pub(super) kind: Move,
    pub(super) policy: Policy,
    pub(super) price: u128,
    /// The part of the token's credit that was taken off the price.
    pub(super) credit: u128,
}

impl Plan {
    /// Applies this plan, which grants `routes`, to `token`, whose policy is `present`.
    ///
    /// A request without `may_narrow` is from an earlier release. That expects the plan's days to be
    /// added to a total, and an upgrade to leave them from today on.
    pub(super) fn renew(
        &self,
        token: &ChainToken,
        present: &Policy,
        routes: Routes,
        may_narrow: bool,
        now: u64,
    ) -> Result<PlanRenewal, Refusal> {
        let mut policy = present.clone();
        policy.routes = routes;
        policy.quota = self.quota();
        let credit = without_dust(token.credit(now));
        let kind = self.classify(present, &policy, credit > 0, now)?;

        let from_today = |days| Expiry::Through(last_day(present, days, now));
        let added = |days| from_today(present.days_left(now).saturating_add(days));
        policy.not_after = match kind {
            Move::TopUp if may_narrow => present.not_after.max(from_today(self.days())),
            Move::TopUp => present.not_after.max(added(self.days())),
            Move::FreshStart => from_today(self.days()),
            Move::Extension | Move::Downgrade => added(self.whole_days()),
            Move::Upgrade => {
                let kept = if may_narrow { policy.credit_days(now) } else { policy.days_left(now) };
                added(self.in_whole_windows(self.days().saturating_sub(kept)))
            }
        };
        if let (Move::TopUp, Quota::Total(held), Quota::Total(more)) =
            (kind, present.quota, self.quota())
        {
            // The count of a total is never reset, so the plan's requests come on top.
            policy.quota = Quota::Total(held.saturating_add(more.get()));
        }

        let whole = self.price().as_yocto();
        let (price, days_at_its_rate) = match kind {
            Move::Extension if !gains_routes(present, &policy) => (whole, 0),
            Move::TopUp | Move::FreshStart => (whole, 0),
            Move::Extension | Move::Downgrade => (whole, present.credit_days(now)),
            Move::Upgrade => (0, policy.credit_days(now)),
        };
        let rate = self.price_of_days(days_at_its_rate);
        let credit = credit.min(rate);
        Ok(PlanRenewal { kind, policy, price: price.saturating_add(rate - credit), credit })
    }

    /// The first row that fits. `asked` is `present` with this plan's quota and routes.
    fn classify(
        &self,
        present: &Policy,
        asked: &Policy,
        has_credit: bool,
        now: u64,
    ) -> Result<Move, Refusal> {
        let refuse = |cause: &str| Err(self.not_for_sale(cause));
        self.check_renews()?;
        let is_free = self.price() == Amount::ZERO;
        if !is_free && matches!((present.quota, asked.quota), (Quota::Total(_), Quota::Total(_))) {
            return Ok(Move::TopUp);
        }
        if breaks_a_total(present.quota, asked.quota) {
            let (held, quota) = (present.quota, asked.quota);
            return refuse(&format!("a quota of {held} cannot become {quota}; buy a new token"));
        }
        let last = match present.not_after {
            Expiry::Through(last) if !present.not_after.has_passed(now) => last,
            _ => return Ok(Move::FreshStart),
        };
        let loses_nothing = present.check_kept_by(asked).is_ok();
        let changes_long_window = present.quota.window() != asked.quota.window()
            && (has_long_window(present.quota) || has_long_window(asked.quota));
        if !is_free && loses_nothing && present.quota == asked.quota {
            Ok(Move::Extension)
        } else if !has_credit {
            Ok(Move::FreshStart)
        } else if is_free || changes_long_window {
            let what =
                if is_free { "a free plan" } else { "a change to or from a window of over a day" };
            refuse(&format!(
                "the token has credit, so {what} must wait until {}; wait, or buy a new token",
                last.plus_days(1)
            ))
        } else {
            Ok(if loses_nothing { Move::Upgrade } else { Move::Downgrade })
        }
    }

    pub(super) fn check_renews(&self) -> Result<(), Refusal> {
        let cause = "that is a trial, which is only for a new token; choose another plan";
        if self.is_trial() { Err(self.not_for_sale(cause)) } else { Ok(()) }
    }

    /// The days that a renewed token may have whatever the offer's `max_days` says, so that a plan can
    /// be renewed before it lapses.
    pub(super) fn most_days_left(&self) -> u32 {
        self.whole_days().saturating_add(LAST_DAYS)
    }

    /// Refuses a downgrade of `present` before its last period and its last days.
    pub(super) fn check_downgrade_is_due(&self, present: &Policy, now: u64) -> Result<(), Refusal> {
        let window = present.quota.window().bound().unwrap_or(0);
        let last_stretch = window.max(u64::from(LAST_DAYS) * SECONDS_A_DAY);
        let end = present.not_after.last_second().map_or(0, |last| last + 1);
        let opens = end.saturating_sub(last_stretch);
        if now >= opens {
            return Ok(());
        }
        let day = Date::from_unix(opens.next_multiple_of(SECONDS_A_DAY));
        Err(self.not_for_sale(&format!(
            "that is a downgrade, which is sold from {day} on; wait until then, or buy a new token"
        )))
    }
}

/// A day's value is rounded down, which would make a credit of 4 NEAR read 3.999…96. This rounds to
/// 18 digits.
pub(super) fn without_dust(yocto: u128) -> u128 {
    let unit = 10u128.pow(yocto.max(1).ilog10().saturating_sub(17));
    yocto.saturating_add(unit / 2) / unit * unit
}

pub(super) fn gains_routes(present: &Policy, renewed: &Policy) -> bool {
    present.routes.first_outside(&renewed.routes).is_some()
}

/// A total's count is kept for ever, so a total never falls, and nothing else becomes one.
pub(super) fn breaks_a_total(present: Quota, renewed: Quota) -> bool {
    match present {
        Quota::Total(held) => renewed.max_requests() < Limit::AtMost(held),
        _ => matches!(renewed, Quota::Total(_)),
    }
}
