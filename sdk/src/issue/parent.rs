//! The token under which another is issued.

use rodit_core::{
    Authority, Code, MintOrder, Parent, ParsedOrder, Policy, Profile, ProviderId, PublicKey,
    Refusal, Refusals, Status, TokenChain, TokenId, TokenMetadata,
};

use crate::crypto::Dalek;

/// A root or a server, as an issuer needs to know it.
#[derive(Clone, Debug)]
pub struct ParentToken {
    metadata: TokenMetadata,
    token_id: TokenId,
    provider: ProviderId,
    policy: Policy,
    profile: Profile,
    public_key: Option<PublicKey>,
    revoked: bool,
}

impl ParentToken {
    /// The token as its order issued it, with no network. The order must be intact.
    ///
    /// An order knows nothing of a later revocation or key. Nor can it tell a server from a client
    /// whose `serviceprovider_id` names its server. The contract refuses what follows from either.
    ///
    /// # Errors
    /// As [`MintOrder::parse`], and `BAD_SIGNATURE` if the order was altered.
    pub fn from_order(order: &MintOrder) -> Result<Self, Refusals> {
        let parsed = order.parse()?;
        order.check_signature::<Dalek>(&parsed.issuer_key)?;
        let profile = match parsed.parent_id {
            None => Profile::Root,
            Some(parent) if parent == parsed.provider.token => Profile::Server,
            Some(_) => Profile::Client,
        };
        Ok(Self::of(order.metadata.clone(), parsed, profile))
    }

    /// The first token of `chain`, with its present key and status.
    ///
    /// # Errors
    /// If the chain is empty, or its token does not parse.
    pub fn from_chain(chain: &TokenChain) -> Result<Self, Refusals> {
        let empty = || Refusal::new(Code::ParentNotFound, "the chain holds no token");
        let token = chain.tokens.first().ok_or_else(empty)?;
        let minted = Self::of(token.metadata.clone(), token.order().parse()?, token.profile);
        Ok(Self {
            public_key: token.public_key,
            revoked: chain.status == Status::Revoked,
            ..minted
        })
    }

    pub(crate) fn of(metadata: TokenMetadata, parsed: ParsedOrder, profile: Profile) -> Self {
        let ParsedOrder { token_id, provider, policy, public_key, .. } = parsed;
        Self { metadata, token_id, provider, policy, profile, public_key, revoked: false }
    }

    /// The same token under the key that its holder has set since the order was signed.
    #[must_use]
    pub fn with_key(self, public_key: PublicKey) -> Self {
        Self { public_key: Some(public_key), ..self }
    }

    /// Its id.
    pub fn token_id(&self) -> TokenId {
        self.token_id
    }

    /// Its place in the chain.
    pub fn profile(&self) -> Profile {
        self.profile
    }

    /// The key that signs for it.
    pub fn public_key(&self) -> Option<PublicKey> {
        self.public_key
    }

    /// The account of its contract.
    pub fn contract(&self) -> &str {
        &self.provider.contract
    }

    /// Its 15 strings.
    pub fn metadata(&self) -> &TokenMetadata {
        &self.metadata
    }

    /// What it allows.
    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    pub(crate) fn authority(&self, now: u64) -> Authority<'_> {
        Authority::Parent(Parent {
            token_id: self.token_id,
            root_id: self.provider.token,
            profile: self.profile,
            public_key: self.public_key,
            status: if self.revoked { Status::Revoked } else { self.policy.status(now) },
            policy: &self.policy,
        })
    }
}
