//! What a buyer should know of an order before paying, besides its fee and its limits.

use rodit_core::{ChainToken, Date, Expiry, Field, MintOrder, Policy, Quota, Refusals, excerpt};

use super::plan::{SECONDS_A_DAY, has_long_window};
use super::plan_renewal::without_dust;
use crate::Amount;

/// A token can have 1,000 routes.
const ROUTES_NAMED: usize = 8;

/// What to show a buyer beside an order's fee and limits.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bill {
    /// What was taken off the fee for the days that the token had left.
    pub credit: Amount,
    /// Each thing that the token loses at once, in a few words.
    pub losses: Vec<String>,
    /// Sentences about what may surprise the buyer.
    pub warnings: Vec<String>,
}

impl Bill {
    /// For an `order` that renews `token` at the Unix time `now`. An order does not say how it was
    /// priced, so all of the credit counts as lost if it narrows the token.
    ///
    /// # Errors
    /// If the metadata of either does not parse.
    pub fn of_order(token: &ChainToken, order: &MintOrder, now: u64) -> Result<Self, Refusals> {
        let (present, renewed) = (Policy::parse(&token.metadata)?, Policy::parse(&order.metadata)?);
        Ok(Self::of_renewal(token, &present, &renewed, 0, now))
    }

    /// For a new token.
    pub(super) fn of_mint(policy: &Policy, now: u64) -> Self {
        Self { warnings: short_day_warning(policy, now).into_iter().collect(), ..Self::default() }
    }

    /// For `token`, whose policy `present` becomes `renewed` with `credit` yoctoNEAR off the fee.
    pub(super) fn of_renewal(
        token: &ChainToken,
        present: &Policy,
        renewed: &Policy,
        credit: u128,
        now: u64,
    ) -> Self {
        let refusals = present.check_kept_by(renewed).err();
        let narrowed: Vec<_> = refusals.into_iter().flatten().filter_map(|it| it.field()).collect();
        let mut losses = Vec::new();
        if matches!((present.quota, renewed.quota), (Quota::Total(_), Quota::PerWindow { .. })) {
            losses.push("what is left of its total of requests".to_owned());
        } else if narrowed.contains(&Field::MaxRequests) {
            losses.push("its higher quota".to_owned());
        }
        if narrowed.contains(&Field::PermissionedRoutes) {
            losses.extend(lost_routes(present, renewed));
        }
        if let Expiry::Through(last) = renewed.not_after
            && narrowed.contains(&Field::NotAfter)
        {
            losses.push(format!("its days after {last}"));
        }
        let unused = without_dust(token.credit(now)).saturating_sub(credit);
        if !narrowed.is_empty() && unused > 0 {
            losses.push(format!("{} of its credit", Amount::from_yocto(unused)));
        }
        let mut warnings = Self::of_mint(renewed, now).warnings;
        if narrowed.contains(&Field::MaxRequests) {
            warnings.extend(kept_count_warning(present, renewed, now));
        }
        if credit > 0 && renewed.not_after == present.not_after {
            warnings.push("This adds no days. To extend the token, buy the plan again.".to_owned());
        }
        Self { credit: Amount::from_yocto(credit), losses, warnings }
    }
}

fn lost_routes(present: &Policy, renewed: &Policy) -> Vec<String> {
    let loss = |(key, grant)| match renewed.routes.grant_for(key) {
        Some(kept) if kept.covers(grant) => None,
        Some(_) => Some(format!("its rate or scope on {}", excerpt(key))),
        None => Some(format!("the route {}", excerpt(key))),
    };
    let mut lost: Vec<_> = present.routes.iter().filter_map(loss).collect();
    if lost.is_empty() {
        lost.push("its rate or scope for some methods".to_owned());
    } else if lost.len() > ROUTES_NAMED {
        let others = lost.split_off(ROUTES_NAMED - 1).len();
        lost.push(format!("{others} more routes"));
    }
    lost
}

/// A lower quota may be spent already, and in a long period that stops the token for days.
fn kept_count_warning(present: &Policy, renewed: &Policy, now: u64) -> Option<String> {
    let period = renewed.period(now).filter(|it| Some(*it) == present.period(now))?;
    let last = Date::from_unix(period.end - 1);
    (has_long_window(renewed.quota) && last > Date::from_unix(now)).then(|| {
        format!(
            "This period's requests so far count against the lower quota, through {last}. To keep \
             the higher one until then, wait for that day."
        )
    })
}

/// Today counts as a whole day, however late it is. That matters once it costs a quarter of the time.
fn short_day_warning(policy: &Policy, now: u64) -> Option<String> {
    let left = (policy.not_after.last_second()? + 1).checked_sub(now)?;
    let sold = u64::from(policy.days_left(now)) * SECONDS_A_DAY;
    (left * 4 < sold * 3).then(|| {
        let (hours, minutes) = (left / 3600, left / 60 % 60);
        let hours = if hours > 0 { format!("{hours} h ") } else { String::new() };
        format!(
            "Days end at midnight UTC, and today counts as a whole one, so this token has only \
             {hours}{minutes} min left."
        )
    })
}
