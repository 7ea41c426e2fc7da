//! Bringing a customer's token to what they have paid for elsewhere.

use std::sync::Arc;

use rodit_core::{
    ChainToken, Code, Crypto, Field, MintOrder, PublicKey, Refusal, Refusals, Status, TokenChain,
    TokenId,
};

use super::{Account, Contract, Entitlement, Error, Submitted};
use crate::crypto::Dalek;
use crate::issue::Need;
use crate::{AnySigner, ClientIssuer, Draft, ParentToken, SignError, Signer};

/// Each round after the first follows a change to the token, so this many calls for one token that
/// start together all get through.
const MOST_ROUNDS: u32 = 32;
/// The part of a ULID that is its time.
const TIME_BYTES: usize = 6;

/// Keeps tokens for a backend that takes payment in its own way. It charges no fee, and stores nothing.
/// It is cheap to clone.
///
/// ```no_run
/// use rodit_sdk::chain::{Account, Contract, Entitlement, Provisioner};
/// use rodit_sdk::{ClientIssuer, LocalKey};
///
/// # async fn paid(contract: Contract, issuer: ClientIssuer, server_key: LocalKey, account: Account)
/// # -> Result<(), rodit_sdk::chain::Error> {
/// let provisioner = Provisioner::new(contract, issuer, server_key, account);
/// let paid = Entitlement::new("https://app.example/customers/42", "Pro", "2027-01-31");
/// let provisioned = provisioner.provision(&paid).await?;
/// println!("{:?}: {}", provisioned.effect, provisioned.token.token_id);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Provisioner {
    contract: Contract,
    issuer: Arc<ClientIssuer>,
    server_key: AnySigner,
    account: Account,
}

/// A token that has what its customer paid for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Provisioned {
    /// What this call did.
    pub effect: Effect,
    /// The token as it now stands.
    pub token: ChainToken,
}

/// What one call of [`Provisioner::provision`] did. Work that another call did first, or whose outcome
/// was lost on the way, does not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Effect {
    /// Nothing, since the token has that much.
    Unchanged,
    /// Nothing, since the stated day has passed, or the token has a later one on a smaller plan. The
    /// message is taken for a late one.
    Outdated,
    /// It only gave the token its key.
    KeySet,
    /// It changed the token's limits.
    Renewed,
    /// It made the token.
    Minted,
}

/// The next transaction that a token needs, or why it needs none.
enum Step {
    Mint(Draft),
    Renew(Draft),
    SetKey(PublicKey),
    None(Effect),
}

impl Provisioner {
    /// A provisioner of the plans of `issuer`, whose server has the key `server_key`. `account` pays for
    /// gas and storage, and holds the tokens unless an entitlement names another holder.
    ///
    /// The issuer's offer and backend apply, and its prices do not. The server is read from the chain
    /// for each call, so renewing it needs no restart.
    pub fn new(
        contract: Contract,
        issuer: ClientIssuer,
        server_key: impl Signer + 'static,
        account: Account,
    ) -> Self {
        Self { contract, issuer: Arc::new(issuer), server_key: AnySigner::new(server_key), account }
    }

    /// The id of the token of `subject`, unless its entitlement gives another. It is the time in the
    /// server's id, and then a hash of that id and the subject.
    pub fn token_id(&self, subject: &str) -> TokenId {
        let server = self.issuer.parent().token_id();
        let hash =
            Dalek::sha256(format!("rodit-subject-v1:{server}:{}", subject.trim()).as_bytes());
        let mut bytes = server.to_bytes();
        bytes[TIME_BYTES..].copy_from_slice(&hash[..16 - TIME_BYTES]);
        TokenId::from_bytes(bytes)
    }

    /// Reads the customer's token, and mints it, renews it or leaves it alone. It is safe to repeat, to
    /// drop at any point, and to run in parallel, in any number of processes.
    ///
    /// A token that exists is left alone if it has that much already or a later last day, if the stated
    /// day has passed, or if the plan is a trial. So a late or repeated webhook does no harm, unless it
    /// [may narrow at once](Entitlement::may_narrow).
    ///
    /// # Errors
    ///
    /// Those of [a write](super#errors), after any of which it may be called again. Its own refusals:
    ///
    /// | Code | When |
    /// |---|---|
    /// | `TOKEN_EXISTS` | The id is that of another server's token or another subject's, or was burned |
    /// | `NOT_WIDER` | The token would lose something, and [may not](Entitlement::may_narrow_on_renewal); or only one of it and the plan is a pack |
    /// | `EXPIRED` | There is no token yet, and the day has passed |
    /// | `UNAUTHORIZED` | It would narrow, and another account holds it |
    /// | `REVOKED` | The token or its server is revoked |
    /// | `NOT_FOR_SALE` | There is no such plan, or the day is past the offer's `max_days` |
    pub async fn provision(&self, wanted: &Entitlement) -> Result<Provisioned, Error> {
        let id = wanted.token_id.unwrap_or_else(|| self.token_id(&wanted.subject));
        let (mut effect, mut chain) = (Effect::Unchanged, self.contract.chain(id).await?);
        for _ in 0..MOST_ROUNDS {
            let step = match &chain {
                None => self.first_step(id, wanted).await?,
                Some(chain) => self.next_step(chain, wanted)?,
            };
            if let (Step::None(why), Some(chain)) = (&step, &chain) {
                return Ok(Provisioned {
                    effect: effect.max(*why),
                    token: chain.tokens[0].clone(),
                });
            }
            let taken = self.take(step, id).await;
            let before = std::mem::replace(&mut chain, self.contract.chain(id).await?);
            match taken {
                Ok(done) => effect = effect.max(done),
                // Another order came first, so the question is asked again of the new state.
                Err(_) if chain != before => {}
                Err(error) => return Err(error),
            }
            // It stops once its own order has landed, or two calls that disagree would take turns.
            if effect > Effect::KeySet
                && let Some(token) = chain.as_ref().map(|chain| &chain.tokens[0])
                && self.missing_key(token, wanted)?.is_none()
            {
                return Ok(Provisioned { effect, token: token.clone() });
            }
        }
        Err(Error::Rejected(format!("the token {id} keeps changing; try again")))
    }

    async fn first_step(&self, id: TokenId, wanted: &Entitlement) -> Result<Step, Error> {
        let server_id = self.issuer.parent().token_id();
        let server = self.contract.chain(server_id).await?.ok_or_else(|| {
            let cause = "that server is not on this contract; mint it first";
            refusal(Code::ParentNotFound, Field::ParentId, server_id, cause)
        })?;
        let issuer = self.issuer_under(&server)?;
        Ok(Step::Mint(issuer.draft_entitled(wanted, id, self.account.id(), self.now())?))
    }

    fn next_step(&self, chain: &TokenChain, wanted: &Entitlement) -> Result<Step, Error> {
        let token = &chain.tokens[0];
        if token.terms.parent_id != self.issuer.parent().token_id().to_string()
            || token.metadata.subjectuniqueidentifier_url != wanted.subject
        {
            let cause = "that token is of another server or subject; give each subject its own id";
            return Err(refusal(Code::TokenExists, Field::TokenId, token.token_id, cause));
        }
        if chain.status == Status::Revoked {
            let cause = "that token or its server is revoked for good; give a new token_id";
            return Err(refusal(Code::Revoked, Field::TokenId, token.token_id, cause));
        }
        let issuer =
            self.issuer_under(&TokenChain::new(chain.status, chain.tokens[1..].to_vec()))?;
        let key = self.missing_key(token, wanted)?;
        Ok(match (issuer.renew_entitled(token, wanted, self.now())?, key) {
            (Need::Renewal(draft), _) => Step::Renew(*draft),
            (_, Some(key)) => Step::SetKey(key),
            (Need::Nothing, None) => Step::None(Effect::Unchanged),
            (Need::Outdated, None) => Step::None(Effect::Outdated),
        })
    }

    fn missing_key(
        &self,
        token: &ChainToken,
        wanted: &Entitlement,
    ) -> Result<Option<PublicKey>, Refusals> {
        // Clearing a key also clears the confirmation that the mint gave.
        let can_take_one = token.public_key.is_none()
            && token.holder_confirmed
            && token.owner_id == self.account.id();
        Ok(wanted.key()?.filter(|_| can_take_one))
    }

    async fn take(&self, step: Step, id: TokenId) -> Result<Effect, Error> {
        let Self { contract, account, .. } = self;
        let (submitted, effect) = match step {
            Step::Mint(draft) => {
                (contract.mint(account, &self.sign(draft).await?).await?, Effect::Minted)
            }
            Step::Renew(draft) => {
                (contract.renew(account, &self.sign(draft).await?).await?, Effect::Renewed)
            }
            Step::None(effect) => return Ok(effect),
            Step::SetKey(key) => {
                (Submitted::Now(contract.set_key(account, id, Some(key)).await?), Effect::KeySet)
            }
        };
        Ok(if submitted.outcome().is_some() { effect } else { Effect::Unchanged })
    }

    async fn sign(&self, draft: Draft) -> Result<MintOrder, Error> {
        draft.sign(&self.server_key).await.map_err(|error| match error {
            SignError::Refused(refusal) => Refusals::from(refusal).into(),
            SignError::Signer(error) => error.into(),
        })
    }

    fn issuer_under(&self, server: &TokenChain) -> Result<ClientIssuer, Refusals> {
        Ok(self.issuer.under(ParentToken::from_chain(server)?)?)
    }

    fn now(&self) -> u64 {
        self.contract.network().now()
    }
}

fn refusal(code: Code, field: Field, id: TokenId, cause: &str) -> Error {
    Refusals::from(Refusal::of_field(code, field, &id.to_string(), cause)).into()
}
