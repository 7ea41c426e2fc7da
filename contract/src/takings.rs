//! The fees of burned tokens, which stay in their issuer's books.

use rodit_core::{Profile, TokenId};

use crate::signed::Signed;
use crate::storage::Key;
use crate::token::{Lookup, Token};

/// The sum of the fees of the burned tokens that `issuer` issued.
pub(crate) fn burned_fees(issuer: TokenId) -> u128 {
    Key::burned_fees(issuer).read().unwrap_or(0)
}

/// Moves the fees of `token`, which is being burned, to its parent. The first such burn stakes the
/// parent's record out of its refund.
pub(crate) fn note_burn(token: &Token) {
    if token.profile() != Profile::Client {
        Key::burned_fees(token.id()).remove();
    }
    let paid = Signed::load(token.id()).open(token).fees_paid();
    if paid > 0
        && let Some(parent) = token.parent_id()
        && Lookup::of(parent).live().is_some()
    {
        Key::burned_fees(parent).write(&burned_fees(parent).saturating_add(paid));
    }
}
