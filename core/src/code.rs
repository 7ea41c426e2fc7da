//! The stable codes with which every refusal starts.

use crate::json::{named_enum, string_serde};

named_enum! {
    /// Why an order or a contract call was refused. A name keeps its meaning in every release.
    #[non_exhaustive]
    pub enum Code {
        /// A field or an argument does not parse.
        InvalidField = "INVALID_FIELD",
        /// A field or an argument is past its stated limit.
        TooLarge = "TOO_LARGE",
        /// A route's path has more than one reading.
        UnsafeRoute = "UNSAFE_ROUTE",
        /// A key is one for which anybody can sign.
        WeakKey = "WEAK_KEY",
        /// A token would allow more than its parent does.
        ExceedsParent = "EXCEEDS_PARENT",
        /// `serviceprovider_id` names another contract.
        WrongContract = "WRONG_CONTRACT",
        /// `serviceprovider_id` names a token that is not this one's provider.
        WrongProvider = "WRONG_PROVIDER",
        /// `issuer_key` is neither a root key nor the parent's current key.
        WrongIssuer = "WRONG_ISSUER",
        /// The signature is malformed, or is not the issuer's over this order.
        BadSignature = "BAD_SIGNATURE",
        /// The order's deadline has passed.
        DeadlinePassed = "DEADLINE_PASSED",
        /// The parent is a client, which issues nothing.
        NotAnIssuer = "NOT_AN_ISSUER",
        /// No token has the parent's id.
        ParentNotFound = "PARENT_NOT_FOUND",
        /// The token or an ancestor is revoked, or an ancestor is burned.
        Revoked = "REVOKED",
        /// The token or an ancestor is past its `not_after`.
        Expired = "EXPIRED",
        /// The token is before its `not_before`.
        NotYetValid = "NOT_YET_VALID",
        /// A renewal changes something that it may not change.
        RenewalMismatch = "RENEWAL_MISMATCH",
        /// A renewal narrows the token when it may not, or changes nothing.
        NotWider = "NOT_WIDER",
        /// The id was minted before, even if it has been burned since.
        TokenExists = "TOKEN_EXISTS",
        /// No token has this id.
        TokenNotFound = "TOKEN_NOT_FOUND",
        /// The attached deposit is not what the call needs.
        WrongDeposit = "WRONG_DEPOSIT",
        /// The caller may not do this.
        Unauthorized = "UNAUTHORIZED",
        /// The contract's owner has paused minting.
        Paused = "PAUSED",
        /// The provider's fee schedule has no price for what was asked.
        NotForSale = "NOT_FOR_SALE",
        /// The contract holds no fees for this account.
        NothingOwed = "NOTHING_OWED",
        /// The contract's state is missing, or is of a version that this release does not know.
        UnknownState = "UNKNOWN_STATE",
    }
}

string_serde!(Code);
