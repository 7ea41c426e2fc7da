//! Submitting signed orders, in a way that is safe to repeat.

use rodit_core::{ChainToken, Code, Field, MintOrder, ParsedOrder, Quote, Refusal, Refusals};
use serde::Deserialize;
use serde_json::json;

use super::backoff::random_below;
use super::delivery::Repeat;
use super::fate::Fate;
use super::transaction::{Action, TGAS};
use super::{Account, Contract, Error, Outcome};
use crate::Amount;
use crate::crypto::Dalek;

/// It allows for a refund to an implicit account, which costs more than a small mint itself.
const ORDER_GAS: u64 = 15 * TGAS;
/// The contract parses the order, its parent and, in a renewal, the token as it was.
const GAS_PER_BYTE: u64 = TGAS / 1000;
/// For paying a fee, and for the callback that settles it.
pub(super) const FEE_GAS: u64 = 25 * TGAS;
/// An order gets a random amount of extra gas, below this.
const GAS_SPREAD: u32 = 1_000_000_000;

/// An order or a revocation that has taken effect.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Submitted {
    /// By this transaction.
    Now(Outcome),
    /// By another: an earlier call's, somebody else's, or this call's own whose outcome was lost.
    /// This is the token as it stands, which may have been renewed, transferred or revoked since.
    Already(Box<ChainToken>),
}

impl Submitted {
    /// The transaction, if it is known.
    pub fn outcome(&self) -> Option<&Outcome> {
        match self {
            Self::Now(outcome) => Some(outcome),
            Self::Already(_) => None,
        }
    }
}

/// A later contract may refuse with a code that this release lacks. That is an answer, not an outage.
#[derive(Deserialize)]
#[serde(untagged)]
enum Quoted {
    Known(Quote),
    Later { refusal: LaterRefusal },
}

#[derive(Deserialize)]
struct LaterRefusal {
    code: String,
    message: String,
}

#[derive(Clone, Copy)]
enum Purpose {
    Mint,
    Renew,
}

impl Contract {
    /// The deposit that a mint or a renewal needs: the fee and the storage. An order that would be
    /// refused gives [`Error::Refused`], and one that has taken effect its `TOKEN_EXISTS`.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn quote(&self, order: &MintOrder) -> Result<Amount, Error> {
        match self.view("rodit_quote", json!(order)).await? {
            Quoted::Known(Quote::Deposit(yocto)) => Ok(Amount::from_yocto(yocto)),
            Quoted::Known(Quote::Refusal(refusals)) => {
                Err(self.network().printable_refusals(refusals).into())
            }
            Quoted::Later { refusal: LaterRefusal { code, message } } => {
                Err(Error::View(self.network().printable(&format!("{code}: {message}"))))
            }
        }
    }

    /// Quotes the order and mints it, at `payer`'s cost. An order that would be refused costs
    /// nothing. It is safe to call again after any error or interruption: an order that has been
    /// minted gives [`Submitted::Already`].
    ///
    /// The holder and the fee account need not exist yet. If a person typed them, call
    /// [`Self::check_accounts`] first.
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors).
    pub async fn mint(&self, payer: &Account, order: &MintOrder) -> Result<Submitted, Error> {
        self.submit(payer, order, Purpose::Mint).await
    }

    /// Quotes the order and renews its token. The same order is as safe to repeat as a mint. Drafting
    /// it again is not, since a plan adds to what the token has by then: for a webhook, use a
    /// [`Provisioner`](super::Provisioner).
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors). An order that lost to another gives `RENEWAL_MISMATCH`.
    pub async fn renew(&self, payer: &Account, order: &MintOrder) -> Result<Submitted, Error> {
        self.submit(payer, order, Purpose::Renew).await
    }

    async fn submit(
        &self,
        payer: &Account,
        order: &MintOrder,
        purpose: Purpose,
    ) -> Result<Submitted, Error> {
        let parsed = order.parse()?;
        order.check_signature::<Dalek>(&parsed.issuer_key).map_err(Refusals::from)?;
        // The quote alone cannot tell a mint from a renewal, and the wrong call would burn gas.
        let former = self.stored_token(&parsed).await?;
        if let Some(known) = former.as_ref().and_then(|it| self.known_result(order, it, purpose)) {
            return known;
        }
        let method = match (purpose, &former) {
            (Purpose::Mint, _) => "nft_mint",
            (Purpose::Renew, Some(_)) => "rodit_renew",
            (Purpose::Renew, None) => {
                return Err(refused(order, Code::TokenNotFound, "no token has it"));
            }
        };
        let sent = async {
            let deposit = self.quote(order).await?;
            // A view has no caller, so the quote cannot check this.
            if let Some(renewal) = former.as_ref().and_then(|it| it.check_renewal(order).ok()) {
                renewal.check_submitter(order, payer.id()).map_err(Refusals::from)?;
            }
            let former_bytes = former.map_or(0, |token| bytes(&token.metadata));
            let gas = self.gas_for(&parsed, bytes(&order.metadata) + former_bytes).await?;
            // Two programs with one key would otherwise sign the very same transaction, and each
            // would take its outcome for its own.
            let gas = gas + u64::from(random_below(GAS_SPREAD));
            let send = |deposit| {
                let call = Action::call(method, &json!(order), gas, deposit);
                self.send(payer, call, Repeat::Refused)
            };
            match send(deposit).await {
                // The token needs more storage if its parent was renewed after the quote.
                Err(Error::Refused(refusals)) if refusals.code() == Code::WrongDeposit => {
                    send(self.quote(order).await?).await
                }
                sent => sent,
            }
        };
        match sent.await {
            Ok((outcome, _)) => Ok(Submitted::Now(outcome)),
            Err(error @ (Error::Unavailable(_) | Error::DepositAboveLimit { .. })) => Err(error),
            // Somebody else may have been first, or a transaction of ours whose reply was lost.
            Err(error) => {
                let token = self.stored_token(&parsed).await.ok().flatten();
                match token.and_then(|token| self.known_result(order, &token, purpose)) {
                    Some(known) if known.is_ok() || matches!(error, Error::Refused(_)) => known,
                    _ => Err(error),
                }
            }
        }
    }

    /// What became of `order`, unless `token` leaves that to the contract.
    fn known_result(
        &self,
        order: &MintOrder,
        token: &ChainToken,
        purpose: Purpose,
    ) -> Option<Result<Submitted, Error>> {
        let (now, boxed) = (self.network().now(), || Box::new(token.clone()));
        let fate = match purpose {
            Purpose::Mint => Fate::of_mint(order, token, now),
            Purpose::Renew => Fate::of_renewal(order, token, now),
        };
        let (code, cause) = match (fate, purpose) {
            (Fate::TookEffect, _) => return Some(Ok(Submitted::Already(boxed()))),
            (Fate::Open, Purpose::Renew) => return None,
            (Fate::Unknown, Purpose::Renew) => return Some(Err(Error::Superseded(boxed()))),
            (Fate::Lost, Purpose::Renew) => (
                Code::RenewalMismatch,
                "another renewal came first, so this order never took effect; ask for a new one",
            ),
            (Fate::Unknown, Purpose::Mint) => (
                Code::TokenExists,
                "a token has that id, and the chain cannot tell whether this order minted it",
            ),
            (_, Purpose::Mint) => (Code::TokenExists, "another order has minted that id"),
        };
        Some(Err(refused(order, code, cause)))
    }

    async fn stored_token(&self, order: &ParsedOrder) -> Result<Option<ChainToken>, Error> {
        Ok(self.chain(order.token_id).await?.and_then(|chain| chain.tokens.into_iter().next()))
    }

    async fn gas_for(&self, order: &ParsedOrder, own_bytes: u64) -> Result<u64, Error> {
        let parent = match order.parent_id {
            Some(parent_id) => self.token(parent_id).await?,
            None => None,
        };
        let parsed_bytes = own_bytes + parent.map_or(0, |parent| bytes(&parent.metadata));
        let fee_gas = if order.fee.is_some() { FEE_GAS } else { 0 };
        Ok((ORDER_GAS + fee_gas + parsed_bytes * GAS_PER_BYTE).min(300 * TGAS))
    }
}

fn refused(order: &MintOrder, code: Code, cause: &str) -> Error {
    Refusals::from(Refusal::of_field(code, Field::TokenId, &order.token_id, cause)).into()
}

fn bytes(metadata: &rodit_core::TokenMetadata) -> u64 {
    metadata.fields().iter().map(|(_, text)| text.len() as u64).sum()
}
