//! Noticing that a signer's own token is no longer good.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use rodit_core::{PublicKey, Refusals, TokenChain, TokenId};
use tokio::time::Instant;

use super::codes::SIGNER_INACTIVE;
use super::{ChainSource, Problem};
use crate::ParentToken;
use crate::chain::follow::{Follower, Settings, TokenCache};

/// Follows the token under which a service issues, and holds a `T` derived from it, such as a
/// [`ClientIssuer`](crate::ClientIssuer). Watches and guards that are given clones of one
/// [`Contract`](crate::chain::Contract) share one poll of its change log.
///
/// ```no_run
/// use std::time::Duration;
///
/// use rodit_sdk::{ClientIssuer, PublicKey, TokenId, chain::Contract, guard::SignerWatch};
///
/// # async fn run(contract: Contract, id: TokenId, key: PublicKey) -> anyhow::Result<()> {
/// let refresh = Duration::from_secs(30);
/// let watch = SignerWatch::new(contract, id, key, refresh, |server| Ok(ClientIssuer::new(server)?));
/// let issuer = watch.current().await?;
/// # Ok(()) }
/// ```
pub struct SignerWatch<T>(Arc<Shared<T>>);

struct Shared<T> {
    id: TokenId,
    cache: Arc<TokenCache<ParentToken, Problem>>,
    refresh: Duration,
    derive: Box<dyn Fn(ParentToken) -> Result<T, Refusals> + Send + Sync>,
    last: Mutex<Option<Derived<T>>>,
}

struct Derived<T> {
    from: Arc<ParentToken>,
    at: Instant,
    value: Result<Arc<T>, Problem>,
}

impl<T: Send + Sync + 'static> SignerWatch<T> {
    /// Watches `token_id`, whose key must stay `key`. A change on chain shows within `refresh`, and
    /// normally within 3 s if the contract has a change log.
    ///
    /// `derive` runs again when the token changes, and also every `refresh`, since its result may
    /// depend on the date or on other settings.
    pub fn new(
        contract: impl ChainSource,
        token_id: TokenId,
        key: PublicKey,
        refresh: Duration,
        derive: impl Fn(ParentToken) -> Result<T, Refusals> + Send + Sync + 'static,
    ) -> Self {
        // One token, on which a whole service depends, need not queue behind a guard's clients.
        let defaults = Settings::new(Follower::of(contract));
        let settings = Settings { refresh, capacity: 8, is_urgent: true, ..defaults };
        let cache = TokenCache::new(settings, move |id, chain| {
            let chain = check_signer(id, chain.as_ref(), key).map_err(inactive)?;
            ParentToken::from_chain(chain).map_err(|why| inactive(why.to_string()))
        });
        let (derive, last) = (Box::new(derive), Mutex::default());
        Self(Arc::new(Shared { id: token_id, cache, refresh, derive, last }))
    }

    /// The value for the token as it stands.
    ///
    /// # Errors
    ///
    /// A 503: `SIGNER_INACTIVE` if the token was revoked, burned or re-keyed or has expired, and
    /// `CHAIN_UNAVAILABLE` if nobody can tell.
    pub async fn current(&self) -> Result<Arc<T>, Problem> {
        let Shared { id, cache, refresh, derive, last } = &*self.0;
        let token = cache.current(*id).await?.token?;
        let mut last = last.lock();
        last.take_if(|last| !Arc::ptr_eq(&last.from, &token) || last.at.elapsed() >= *refresh);
        let derived = last.get_or_insert_with(|| {
            let value = derive(ParentToken::clone(&token)).map_err(|why| inactive(why.to_string()));
            Derived { from: token, at: Instant::now(), value: value.map(Arc::new) }
        });
        derived.value.clone()
    }
}

impl<T> Clone for SignerWatch<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// `chain`, if `key` may still sign for its first token.
pub(super) fn check_signer(
    id: TokenId,
    chain: Option<&TokenChain>,
    key: PublicKey,
) -> Result<&TokenChain, String> {
    let missing = || format!("the token {id} was never minted, or is burned");
    let chain = chain.ok_or_else(missing)?;
    chain.status.check_may_issue(id).map_err(|refusal| refusal.message().to_owned())?;
    check_key(id, chain.tokens.first().ok_or_else(missing)?.public_key, key).map(|()| chain)
}

pub(super) fn check_key(
    id: TokenId,
    present: Option<PublicKey>,
    key: PublicKey,
) -> Result<(), String> {
    match present {
        Some(present) if present == key => Ok(()),
        Some(present) => Err(format!("the key of the token {id} is now {present}, and not {key}")),
        None => Err(format!("the token {id} has no key, as after a transfer")),
    }
}

pub(super) fn inactive(cause: String) -> Problem {
    tracing::error!(cause, "this service can no longer sign");
    SIGNER_INACTIVE.because(format!("this service can no longer sign: {cause}"))
}
