//! Verification with no network. It cannot see a revocation, a transfer or a new key: only the
//! chain knows those.

use rodit_core::{
    Authority, Code, Field, MintOrder, ParsedOrder, Policy, Profile, PublicKey, Refusal, Refusals,
    TokenId, TokenMetadata,
};

use crate::ParentToken;
use crate::crypto::Dalek;

/// A token whose whole chain of signatures was checked. Only [`verify_bundle`] makes one.
#[derive(Clone, Debug)]
pub struct Verified(ParentToken);

impl Verified {
    /// The token's id.
    pub fn token_id(&self) -> TokenId {
        self.0.token_id()
    }

    /// Its place in the chain.
    pub fn profile(&self) -> Profile {
        self.0.profile()
    }

    /// What it allows.
    pub fn policy(&self) -> &Policy {
        self.0.policy()
    }

    /// Its 15 strings.
    pub fn metadata(&self) -> &TokenMetadata {
        self.0.metadata()
    }

    /// The key that it was issued with.
    pub fn public_key(&self) -> Option<PublicKey> {
        self.0.public_key()
    }
}

/// Checks that `issuer` signed `order`, and that at the Unix time `now` its deadline has not passed
/// nor its token expired. Whether it fits its parent is for [`verify_bundle`] or the contract.
///
/// # Errors
/// Every fault, such as `BAD_SIGNATURE`, `WRONG_ISSUER`, `DEADLINE_PASSED` or `EXPIRED`.
pub fn verify_order(
    order: &MintOrder,
    issuer: &PublicKey,
    now: u64,
) -> Result<ParsedOrder, Refusals> {
    let mut found = Vec::new();
    let parsed = order.parse().inspect_err(|refused| found.extend(refused.clone()));
    found.extend(order.check_signature::<Dalek>(issuer).err());
    if let Ok(parsed) = &parsed {
        if parsed.parent_id.is_none() {
            let trusted = Authority::RootKeys(std::slice::from_ref(issuer));
            let checked = parsed.check_as_new(&parsed.provider.contract, trusted, now);
            found.extend(checked.err().into_iter().flatten());
        } else {
            found.extend(check_issuer(parsed, issuer).err());
            found.extend(parsed.policy.status(now).check_may_issue(parsed.token_id).err());
        }
        found.extend(parsed.check_deadline(now).err());
    }
    Refusals::check(found).and(parsed)
}

pub(crate) fn check_issuer(order: &ParsedOrder, key: &PublicKey) -> Result<(), Refusal> {
    if order.issuer_key == *key {
        return Ok(());
    }
    let (held, cause) = (order.issuer_key.to_string(), format!("the key given is {key}"));
    Err(Refusal::of_field(Code::WrongIssuer, Field::IssuerKey, &held, &cause))
}

/// Checks a root, then the server that it issued, then that server's client, and returns the last.
/// The bundle may stop at the root or the server.
///
/// Each order must be for `contract`, signed by its parent's key (the root by `root_key`), no wider
/// than its parent, and valid at the Unix time `now`. Deadlines are ignored: they bound the mint,
/// not the token.
///
/// # Errors
/// The faults of the first order that fails, and `PARENT_NOT_FOUND` for an empty bundle.
pub fn verify_bundle<'a>(
    bundle: impl IntoIterator<Item = &'a MintOrder>,
    contract: &str,
    root_key: &PublicKey,
    now: u64,
) -> Result<Verified, Refusals> {
    let mut last: Option<ParentToken> = None;
    for order in bundle {
        let parsed = order.parse()?;
        let authority = match &last {
            Some(parent) => parent.authority(now),
            None => Authority::RootKeys(std::slice::from_ref(root_key)),
        };
        let profile = parsed.check_as_minted(contract, authority, now)?;
        order.check_signature::<Dalek>(&parsed.issuer_key)?;
        parsed.policy.status(now).check_active(parsed.token_id)?;
        last = Some(ParentToken::of(order.metadata.clone(), parsed, profile));
    }
    let empty = || Refusal::new(Code::ParentNotFound, "the bundle must start with a root").into();
    last.map(Verified).ok_or_else(empty)
}
