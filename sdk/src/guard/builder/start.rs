//! From settings to a guard: a new one, or one that takes over from another.

use std::sync::Arc;
use std::time::Duration;

use rodit_core::{Policy, Profile, TokenChain, excerpt};
use tokio::sync::watch;
use tokio::time::timeout;

use super::{BuildError, GuardBuilder};
use crate::Signer;
use crate::chain::follow::{PATIENCE, TokenCache};
use crate::chain::{self, ChainSource};
use crate::guard::blocks::Blocks;
use crate::guard::clients::{Client, Server};
use crate::guard::decision::GuardState;
use crate::guard::endpoints::Endpoints;
use crate::guard::origins::Origins;
use crate::guard::sessions::Sessions;
use crate::guard::signer_watch::check_signer;
use crate::guard::store::{Memory, Store};
use crate::guard::{Guard, Problem};
use crate::login::jwt::Issuer;
use crate::login::message;

/// How long a start that may go on without the chain waits for it, when it has no tokens to serve.
const LONGEST_WAIT: Duration = Duration::from_secs(5);

type Clients = Arc<TokenCache<Client, Problem>>;

impl GuardBuilder {
    /// Checks the settings, and that the chain shows a live server token with this key.
    ///
    /// # Errors
    ///
    /// A [`BuildError`] that names the setting, or says what is wrong with the token or the chain.
    pub async fn build(mut self) -> Result<Guard, BuildError> {
        self.resolve_settings()?;
        let blocks = Blocks::new(&self.closed, &self.suspended)?;
        let (sessions, started) = (self.sessions()?, self.cache.clock.now());
        let store = self.open_store(&sessions.issuer).await?;
        let server = Server::new(self.server_id);
        let clients =
            TokenCache::new(self.cache.clone(), move |id, chain| server.client(id, chain));

        let mut saved_server = None;
        if let Some((at, tokens)) = self.saved.take() {
            clients.restore(at, tokens);
        } else if let Some(known) = store.known().await {
            saved_server = known.chain(self.server_id);
            if saved_server.is_some() {
                clients.resume(&known);
            }
        }
        if let Some(journal) = &self.cache.journal {
            store.keep_tokens(journal.clone());
        }
        let wait = if saved_server.is_some() { PATIENCE } else { LONGEST_WAIT };
        let catch_up = async { Ok(_ = timeout(wait, clients.catch_up()).await) };
        tokio::try_join!(self.check_server(&clients, saved_server, wait), catch_up)?;
        Ok(self.assemble(sessions, clients, Arc::new(store), blocks, started))
    }

    /// Builds a guard with these settings that takes over the counts, the tokens and the sessions of
    /// `running`, which goes on working too. Its key may be another, which ends the sessions.
    ///
    /// The contract, the store, `refresh`, `outage_grace`, `cache_capacity` and `unproven_reads` stay
    /// those of `running`.
    ///
    /// # Errors
    ///
    /// As [`Self::build`], and if `running` is of another server token.
    pub async fn replace(mut self, running: &Guard) -> Result<Guard, BuildError> {
        self.resolve_settings()?;
        let blocks = Blocks::new(&self.closed, &self.suspended)?;
        let old = &running.0;
        if old.sessions.issuer.id != self.server_id {
            return Err(BuildError::Server("the running guard is of another server token".into()));
        }
        let has_new_key = old.key != self.signer.public_key();
        let names_other_routes = old.routing.narrower != self.routing.narrower
            || old.routing.costs != self.routing.costs;
        if has_new_key || names_other_routes {
            self.check_server(&old.clients, None, LONGEST_WAIT).await?;
            _ = timeout(PATIENCE, old.clients.poll_now()).await;
        }
        let sessions = if has_new_key { self.sessions()? } else { old.sessions.clone() };
        Ok(self.assemble(sessions, old.clients.clone(), old.store.clone(), blocks, old.started))
    }

    fn assemble(
        self,
        sessions: Arc<Sessions>,
        clients: Clients,
        store: Arc<Store>,
        blocks: Blocks,
        started: u64,
    ) -> Guard {
        Guard(Arc::new(GuardState {
            key: self.signer.public_key(),
            signer: self.signer,
            clock: self.cache.clock,
            started,
            sessions,
            takes_api_keys: self.takes_api_keys,
            clients,
            store,
            reservations: Arc::default(),
            blocks: watch::Sender::new(blocks),
            location: self.location,
            routing: self.routing,
            origins: Origins(self.origins),
            discovery: self.discovery,
            endpoints: Endpoints::new(self.app_has_login),
        }))
    }

    fn sessions(&self) -> Result<Arc<Sessions>, BuildError> {
        let key = self.signer.public_key();
        let issuer = Issuer::new(self.cache.follower.source().contract(), self.server_id, &key);
        let issuer =
            issuer.ok_or_else(|| BuildError::Server(format!("{key} is not an Ed25519 key")))?;
        Ok(Arc::new(Sessions::new(issuer, self.cache.capacity)))
    }

    /// Checks the server as the chain shows it. During an outage, `saved` may stand in after `wait`.
    async fn check_server(
        &self,
        clients: &Clients,
        saved: Option<TokenChain>,
        wait: Duration,
    ) -> Result<(), BuildError> {
        let read = clients.read_uncached(self.server_id);
        if !self.start_during_outage {
            return self.check_chain(read.await.map_err(BuildError::Chain)?.as_ref());
        }
        let cause = match timeout(wait, read).await {
            Ok(Ok(chain)) => return self.check_chain(chain.as_ref()),
            Ok(Err(error)) => match error.downcast_ref() {
                None | Some(chain::Error::Unavailable(_)) => error.to_string(),
                Some(_) => return Err(BuildError::Chain(error)),
            },
            Err(_) => "the node is silent".to_owned(),
        };
        tracing::warn!(
            cause,
            "the chain cannot be read, so only known tokens are served until it can"
        );
        saved.map_or(Ok(()), |chain| self.check_chain(Some(&chain)))
    }

    fn check_chain(&self, chain: Option<&TokenChain>) -> Result<(), BuildError> {
        let (id, key) = (self.server_id, self.signer.public_key());
        let token = &check_signer(id, chain, key).map_err(BuildError::Server)?.tokens[0];
        if token.profile != Profile::Server {
            return Err(BuildError::Server(format!("the token {id} is a {}", token.profile)));
        }
        let policy =
            Policy::parse(&token.metadata).map_err(|why| BuildError::Server(why.to_string()))?;
        // An axum app's routes are in sight, and `protect` deals with them.
        if self.routing.unrouted_patterns {
            Endpoints::new(self.app_has_login).warn_of_hidden(&policy.routes);
        }
        self.routing.costs.check(&policy.routes)?;
        match self.routing.narrower.keys().find(|route| policy.routes.get(route).is_none()) {
            Some(route) => {
                let cause = excerpt(route) + " is not a route of the server token";
                Err(BuildError::setting("allow_scope", cause))
            }
            None => Ok(()),
        }
    }

    /// A lasting store also gives the cache a journal.
    #[cfg_attr(not(feature = "redis"), expect(unused_variables))]
    async fn open_store(&mut self, server: &Issuer) -> Result<Store, BuildError> {
        #[cfg(feature = "redis")]
        if let Some(url) = &self.redis {
            let redis = crate::guard::store::Redis::connect(url, &server.contract, server.id).await;
            let redis = redis.map_err(|cause| BuildError::setting("redis", cause))?;
            redis.warn_of_eviction().await;
            redis.begin(self.cache.clock.now()).await;
            self.cache.journal = Some(chain::follow::Journal::new(self.cache.follower.clone()));
            return Ok(Store::Redis(Arc::new(redis)));
        }
        let challenge = message::random_word()
            .map_err(|cause| BuildError::Server(format!("the random source failed: {cause}")))?;
        let memory = Memory::new(self.cache.clock.now(), challenge);
        #[cfg(feature = "store")]
        if let Some(path) = &self.store_file {
            let saved =
                crate::guard::store::Saved::open(path, memory, self.cache.clock.clone()).await;
            let saved = saved.map_err(|cause| BuildError::setting("store_file", cause))?;
            self.cache.journal = Some(chain::follow::Journal::new(self.cache.follower.clone()));
            return Ok(Store::Local(saved.memory.clone(), Some(saved)));
        }
        Ok(Store::Local(
            Arc::new(memory),
            #[cfg(feature = "store")]
            None,
        ))
    }
}
