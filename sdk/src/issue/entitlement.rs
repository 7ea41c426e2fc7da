//! What a backend says that a customer's token should be.

use rodit_core::{Field, TokenId};

use super::form::Values;

/// What a customer has paid for, as a [`Provisioner`](crate::chain::Provisioner) is told it. It says
/// what should be true and not what to add, so saying it twice gives no more than saying it once.
///
/// ```
/// use rodit_sdk::chain::Entitlement;
///
/// let customer = "https://app.example/customers/42";
/// let month = Entitlement::new(customer, "Pro", "2027-01-31");
/// let three_packs = Entitlement::new(customer, "Pack of 5", "2027-12-31").total(15);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Entitlement {
    pub(crate) subject: String,
    pub(crate) token_id: Option<TokenId>,
    pub(super) total: Option<u64>,
    pub(super) may_narrow_on_renewal: bool,
    pub(super) values: Values,
}

impl Entitlement {
    /// The customer `subject` has the limits of `plan` through the day `not_after`.
    ///
    /// The subject is a URL that names the customer for good. It is public, so put an opaque id in it,
    /// and no name or email address.
    pub fn new(subject: impl AsRef<str>, plan: impl ToString, not_after: impl ToString) -> Self {
        let mut values = Values::default();
        values.set_plan(Some(plan.to_string()));
        values.set(Field::NotAfter, not_after.to_string());
        let subject = subject.as_ref().trim().to_owned();
        Self { subject, token_id: None, total: None, may_narrow_on_renewal: false, values }
    }

    /// The token's id, for a customer who has several tokens, or whose first was revoked. Default:
    /// [the subject's own](crate::chain::Provisioner::token_id).
    pub fn token_id(self, token_id: TokenId) -> Self {
        Self { token_id: Some(token_id), ..self }
    }

    /// The account that receives a new token. A token that exists stays where it is. Default: the
    /// provisioner's account.
    pub fn owner_id(mut self, owner_id: impl ToString) -> Self {
        self.values.set(Field::OwnerId, owner_id.to_string());
        self
    }

    /// The key with which the customer logs in. A token gets it if it is new, or if the provisioner's
    /// account holds it and it has never had a key. So a late webhook cannot bring back a leaked one: to
    /// replace a key, use [`Contract::set_key`](crate::chain::Contract::set_key).
    pub fn public_key(mut self, public_key: impl ToString) -> Self {
        self.values.set(Field::PublicKey, public_key.to_string());
        self
    }

    /// For a plan whose quota never resets, all the requests that the customer has ever bought, used or
    /// not. Default: those of one pack.
    pub fn total(self, requests: u64) -> Self {
        Self { total: Some(requests), ..self }
    }

    /// Whether the token may lose quota or routes when it gets a later last day, or leaves a trial. It is
    /// safe to set this for every payment, since a late or repeated one never has a later day.
    ///
    /// The issuer must [allow narrowing](super::ClientIssuer::narrowing), and the provisioner's account
    /// must hold the token. Default: no.
    pub fn may_narrow_on_renewal(self, may_narrow_on_renewal: bool) -> Self {
        Self { may_narrow_on_renewal, ..self }
    }

    /// As [`Self::may_narrow_on_renewal`], and also within the days that the token has. Of two plans for
    /// the same days, the one that is stated last then wins, even if it comes late. Default: no.
    pub fn may_narrow(mut self, may_narrow: bool) -> Self {
        self.values.may_narrow = may_narrow;
        self
    }
}
