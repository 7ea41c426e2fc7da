//! An order that has passed every check, and awaits its signature.

use rodit_core::{
    ChainToken, Fee, Field, MintOrder, ParsedOrder, Policy, Refusal, Refusals, Signature, TokenId,
    check_account,
};

use super::Bill;
use crate::crypto::Dalek;
use crate::verify::check_issuer;
use crate::{Amount, LocalKey, RouteChange, Signer, SignerError};

/// A checked and priced order. Show it to the buyer as a quote, or sign it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Draft {
    pub(super) order: MintOrder,
    pub(super) parsed: ParsedOrder,
    pub(super) route_changes: Vec<RouteChange>,
    pub(super) plan: Option<String>,
    pub(super) bill: Bill,
    pub(super) needs_proof: bool,
}

/// Why a [`Draft`] was not signed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SignError {
    /// The signer does not hold the issuer's key, or its signature does not verify.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// The signer failed.
    #[error(transparent)]
    Signer(#[from] SignerError),
}

impl Draft {
    /// The token's id.
    pub fn token_id(&self) -> TokenId {
        self.parsed.token_id
    }

    /// The order, with an empty signature.
    pub fn order(&self) -> &MintOrder {
        &self.order
    }

    /// What the token will allow.
    pub fn policy(&self) -> &Policy {
        &self.parsed.policy
    }

    /// What the buyer pays the provider. Storage and gas come on top.
    pub fn fee(&self) -> Amount {
        Amount::from_yocto(self.parsed.fee.as_ref().map_or(0, |fee| fee.amount))
    }

    /// The routes that the sanitizer dropped or reduced.
    pub fn route_changes(&self) -> &[RouteChange] {
        &self.route_changes
    }

    /// The name of the plan that is bought, unless this is a custom order.
    pub fn plan(&self) -> Option<&str> {
        self.plan.as_deref()
    }

    /// What else to show the buyer before they pay.
    pub fn bill(&self) -> &Bill {
        &self.bill
    }

    /// Whether [`ClientIssuer::renew_for_buyer_at`](super::ClientIssuer::renew_for_buyer_at) sells
    /// this renewal only with the holder's proof.
    pub fn needs_proof(&self) -> bool {
        self.needs_proof
    }

    /// Brings the deadline forward to the Unix time `latest`, if it is later.
    pub(super) fn end_by(&mut self, latest: u64) {
        self.parsed.deadline = self.parsed.deadline.min(latest);
        self.order.terms.deadline = self.parsed.deadline.to_string();
    }

    /// Numbers this as the next renewal of `token`, and checks that it is one. A free renewal is
    /// numbered too, so that it outdates the paid ones that were signed before.
    pub(super) fn follow(mut self, token: &ChainToken) -> Result<Self, Refusals> {
        if token.can_narrow() && (token.narrowed || !self.only_widens(token)) {
            self.parsed.deadline = self.parsed.deadline.max(token.earliest_next_deadline());
        }
        self.order.terms.follow(&token.terms, self.parsed.deadline);
        token.check_renewal(&self.order)?;
        Ok(self)
    }

    pub(super) fn only_widens(&self, token: &ChainToken) -> bool {
        self.order.check_renews(&token.metadata, &token.owner_id, token.public_key).is_ok()
    }

    /// The same order with a fee that is paid to `account`.
    pub(super) fn charge(mut self, fee: Amount, account: &str) -> Result<Self, Refusal> {
        let amount = fee.as_yocto();
        if amount > 0 {
            check_account(account).map_err(|invalid| invalid.at(Field::FeeAccount, account))?;
            self.order.terms.fee = amount.to_string();
            self.order.terms.fee_account = account.to_owned();
            self.parsed.fee = Some(Fee { amount, account: account.to_owned() });
        }
        Ok(self)
    }

    /// Signs with a key in memory. No async runtime is needed.
    ///
    /// # Errors
    /// `WRONG_ISSUER` if `key` is not the issuer's.
    pub fn sign_local(self, key: &LocalKey) -> Result<MintOrder, Refusal> {
        check_issuer(&self.parsed, &key.public_key())?;
        let signature = key.sign_local(&self.order.signing_message::<Dalek>());
        Ok(self.signed(signature))
    }

    /// Signs with any signer, and verifies what it returns, so that a KMS set up with the wrong key
    /// fails here and not in a buyer's transaction.
    ///
    /// # Errors
    /// If the signer fails, has another key than the issuer's, or returns a bad signature.
    pub async fn sign(self, signer: &impl Signer) -> Result<MintOrder, SignError> {
        let key = signer.public_key();
        check_issuer(&self.parsed, &key)?;
        let signature = signer.sign(&self.order.signing_message::<Dalek>()).await?;
        let order = self.signed(signature);
        order.check_signature::<Dalek>(&key)?;
        Ok(order)
    }

    fn signed(mut self, signature: Signature) -> MintOrder {
        self.order.metadata.serviceprovider_signature = signature.to_string();
        self.order
    }
}
