//! Who may issue an order, and when.

use crate::refusal::Findings;
use crate::{
    Code, Date, Field, ParsedOrder, Policy, Profile, PublicKey, Refusal, Refusals, Status, TokenId,
};

/// What an order is checked against.
#[derive(Clone, Copy, Debug)]
pub enum Authority<'a> {
    /// The keys that may sign a root.
    RootKeys(&'a [PublicKey]),
    /// The token that issues a server or a client.
    Parent(Parent<'a>),
}

/// An issuing token as it stands now.
#[derive(Clone, Copy, Debug)]
pub struct Parent<'a> {
    /// Its id.
    pub token_id: TokenId,
    /// Its root's id, which for a root is its own.
    pub root_id: TokenId,
    /// Its place in the chain.
    pub profile: Profile,
    /// Its current key.
    pub public_key: Option<PublicKey>,
    /// Its status, ancestors included.
    pub status: Status,
    /// What it allows.
    pub policy: &'a Policy,
}

impl ParsedOrder {
    /// Checks that `authority` may issue this token on `contract` at the Unix time `now`, and
    /// returns the token's profile. The signature and the deadline are checked apart, since an
    /// order is checked before it is signed and a token after its deadline.
    ///
    /// # Errors
    /// Every fault, such as `WRONG_ISSUER`, `WRONG_CONTRACT`, `EXCEEDS_PARENT` or `EXPIRED`.
    pub fn check_as_new(
        &self,
        contract: &str,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<Profile, Refusals> {
        let mut found = Findings::default();
        let profile = found.take(self.check_as_minted(contract, authority, now));
        if let Authority::Parent(parent) = authority {
            found.take(self.policy.check_life_within(parent.policy.quota, parent.profile));
        }
        found.finish(|| profile)
    }

    /// [`Self::check_as_new`] for a token that may be minted already. It does not spread the quota
    /// over the token's life, because the first release minted tokens without that rule.
    ///
    /// # Errors
    /// As [`Self::check_as_new`].
    pub fn check_as_minted(
        &self,
        contract: &str,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<Profile, Refusals> {
        let mut found = Findings::default();
        if self.provider.contract != contract {
            let held = ["for the contract ", &self.provider.contract].concat();
            let cause = ["this is ", contract].concat();
            found.add(Code::WrongContract, Field::ServiceproviderId, &held, &cause);
        }
        let profile = match authority {
            Authority::RootKeys(keys) => self.check_root(keys, &mut found),
            Authority::Parent(parent) => self.check_child(&parent, &mut found)?,
        };
        if self.policy.not_after.has_passed(now) {
            let cause = format!("today is {}", Date::from_unix(now));
            found.add(Code::Expired, Field::NotAfter, &self.policy.not_after.to_string(), &cause);
        }
        found.into_result().map(|()| profile)
    }

    #[deprecated = "renamed to `check_as_new`"]
    #[expect(missing_docs, clippy::missing_errors_doc)]
    pub fn check_issue(
        &self,
        contract: &str,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<Profile, Refusals> {
        self.check_as_new(contract, authority, now)
    }

    #[deprecated = "renamed to `check_as_minted`"]
    #[expect(missing_docs, clippy::missing_errors_doc)]
    pub fn check_issued(
        &self,
        contract: &str,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<Profile, Refusals> {
        self.check_as_minted(contract, authority, now)
    }

    /// Checks that the order may still be submitted at the Unix time `now`.
    ///
    /// # Errors
    /// `DEADLINE_PASSED`.
    pub fn check_deadline(&self, now: u64) -> Result<(), Refusal> {
        if now <= self.deadline {
            return Ok(());
        }
        let cause = format!("the time is {now}; ask the issuer for a new order");
        let held = self.deadline.to_string();
        Err(Refusal::of_field(Code::DeadlinePassed, Field::Deadline, &held, &cause))
    }

    fn check_root(&self, keys: &[PublicKey], found: &mut Findings) -> Profile {
        self.check_parent_id(None, found);
        if !keys.contains(&self.issuer_key) {
            self.wrong_issuer("that is not a root key", found);
        }
        self.check_provider(self.token_id, self.token_id, found);
        Profile::Root
    }

    fn check_child(&self, parent: &Parent<'_>, found: &mut Findings) -> Result<Profile, Refusal> {
        let profile = parent.profile.child().ok_or_else(|| {
            let (held, cause) =
                (parent.token_id.to_string(), "that is a client, which issues nothing");
            Refusal::of_field(Code::NotAnIssuer, Field::ParentId, &held, cause)
        })?;
        self.check_parent_id(Some(parent.token_id), found);
        found.take(parent.status.check_may_issue(parent.token_id));
        match parent.public_key {
            Some(key) if key == self.issuer_key => {}
            Some(key) => {
                self.wrong_issuer(&format!("the {}'s key is {key}", parent.profile), found)
            }
            None => self.wrong_issuer(&format!("the {} has no key", parent.profile), found),
        }
        self.check_provider(parent.root_id, parent.token_id, found);
        found.take(self.policy.check_fields_within(parent.policy, parent.profile));
        Ok(profile)
    }

    fn check_parent_id(&self, expected: Option<TokenId>, found: &mut Findings) {
        if self.parent_id != expected {
            let show = |id: Option<TokenId>| id.map_or("empty".to_owned(), |id| id.to_string());
            let cause = ["it must be ", &show(expected)].concat();
            found.add(Code::ParentNotFound, Field::ParentId, &show(self.parent_id), &cause);
        }
    }

    fn check_provider(&self, root: TokenId, parent: TokenId, found: &mut Findings) {
        if self.provider.token != root && self.provider.token != parent {
            let held = format!("for the token {}", self.provider.token);
            let or_server = if parent == root { String::new() } else { format!(" or {parent}") };
            let cause = format!("it must name {root}{or_server}");
            found.add(Code::WrongProvider, Field::ServiceproviderId, &held, &cause);
        }
    }

    fn wrong_issuer(&self, cause: &str, found: &mut Findings) {
        found.add(Code::WrongIssuer, Field::IssuerKey, &self.issuer_key.to_string(), cause);
    }
}
