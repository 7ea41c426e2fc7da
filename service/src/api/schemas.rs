//! OpenAPI schemas for the SDK's types. Where the SDK lists a type's fields, its list is used.

#![expect(dead_code, reason = "these types describe others, and are never built")]

use rodit_sdk::{self as sdk, Field, TokenMetadata};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{AdditionalProperties, ObjectBuilder, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

const LOOSE: &str = "A field that is left out takes its default. Numbers, nested JSON and words \
    such as `never` are accepted too, and become the stored form before signing.";
const CLIENT: &str = "Give either `plan` or `max_requests`. Any other field that is left out takes \
    its default. Numbers, nested JSON and words such as `never` are accepted too.";
const RENEWAL: &str = "Give either `plan` or the new limits. A field that is left out keeps \
    its value. Numbers, nested JSON and words such as `never` are accepted too.";
const SIGNED: &str = "Every value is signed, and must be sent exactly as it was received.";

const PLAN: (&str, &str) =
    ("plan", "A plan's name, in place of not_after, max_requests, maxrq_window and the routes.");
const TOKEN_ID: (&str, &str) = ("token_id", "The token to renew.");
const HOLDER_SIGNATURE: (&str, &str) = (
    "holder_signature",
    "The signature of the token's key over this request. It is needed for all but a paid extension \
     or top-up that keeps the routes.",
);
const MAY_NARROW: (&str, &str) = (
    "may_narrow",
    "Whether the buyer accepts an order that lowers the quota, drops a route or brings the last day \
     forward. Send true with a plan, and show the bill's losses before the payment.",
);

/// Defines a type whose schema is an object of strings.
macro_rules! strings {
    ($($name:ident($description:expr, $fields:expr, $others:expr, $required:expr);)*) => {$(
        pub(super) struct $name;

        impl ToSchema for $name {}

        impl PartialSchema for $name {
            fn schema() -> RefOr<Schema> {
                object($description, $fields, $others, $required)
            }
        }
    )*};
}

strings! {
    RootRequest(
        LOOSE,
        sdk::RootRequest::FIELDS,
        &[],
        &[Field::OwnerId, Field::OpenapijsonUrl, Field::SubjectuniqueidentifierUrl]
    );
    ServerRequest(
        LOOSE,
        sdk::ServerRequest::FIELDS,
        &[],
        &[Field::OwnerId, Field::SubjectuniqueidentifierUrl]
    );
    ClientRequest(CLIENT, sdk::ClientRequest::FIELDS, &[PLAN], &[Field::OwnerId]);
    QuoteRequest(CLIENT, sdk::ClientRequest::FIELDS, &[PLAN], &[]);
    RenewalRequest(
        RENEWAL,
        sdk::RenewalRequest::FIELDS,
        &[TOKEN_ID, PLAN, HOLDER_SIGNATURE, MAY_NARROW],
        &[Field::TokenId]
    );
    Metadata(SIGNED, &metadata_fields(), &[], &metadata_fields());
    Terms(SIGNED, &terms_fields(), &[], &terms_fields());
}

fn metadata_fields() -> [Field; 15] {
    TokenMetadata::default().fields().map(|(field, _)| field)
}

fn terms_fields() -> [Field; 7] {
    sdk::Terms::default().fields().map(|(field, _)| field)
}

/// `others` are the members beside the SDK's `fields`, each with its description.
fn object(
    description: &str,
    fields: &[Field],
    others: &[(&str, &str)],
    required: &[Field],
) -> RefOr<Schema> {
    let closed = Some(AdditionalProperties::FreeForm(false));
    let mut object =
        ObjectBuilder::new().description(Some(description)).additional_properties(closed);
    for field in fields {
        object = object.property(field.as_str(), ObjectBuilder::new().schema_type(Type::String));
    }
    for (name, description) in others {
        let kind = if *name == MAY_NARROW.0 { Type::Boolean } else { Type::String };
        let member = ObjectBuilder::new().schema_type(kind);
        object = object.property(*name, member.description(Some(*description)));
    }
    for field in required {
        object = object.required(field.as_str());
    }
    object.into()
}

/// A token and the terms of its issue, under one signature. It is the argument of `nft_mint`.
#[derive(ToSchema)]
pub(super) struct Order {
    token_id: String,
    metadata: Metadata,
    terms: Terms,
}

/// A token and its ancestors.
#[derive(ToSchema)]
pub(super) struct Chain {
    /// `active`, `not_yet_valid`, `expired` or `revoked`, ancestors included.
    status: String,
    tokens: Vec<Token>,
}

/// A minted token as it stands now.
#[derive(ToSchema)]
struct Token {
    token_id: String,
    owner_id: String,
    /// `root`, `server` or `client`.
    profile: String,
    public_key: Option<String>,
    revoked: bool,
    /// Whether the holder's own account submitted the mint or set the present key.
    holder_confirmed: bool,
    /// The yoctoNEAR that the token's earlier orders paid. The latest order's fee is in `terms`.
    earlier_fees: Option<String>,
    /// The yoctoNEAR that were paid for each of its days left. An old contract does not say.
    day_value: Option<String>,
    /// True if a renewal has ever narrowed it.
    narrowed: Option<bool>,
    /// The latest deadline among its earlier numbered orders, if that is later than the one in `terms`.
    latest_deadline: Option<u64>,
    /// The first four bytes of the signature that minted it, as a big-endian number.
    mint_mark: Option<u32>,
    /// True if it has ever taken a renewal that did not have the next number.
    out_of_turn: Option<bool>,
    metadata: Metadata,
    terms: Terms,
}

/// A refusal (RFC 9457).
#[derive(ToSchema)]
pub(super) struct Problem {
    title: String,
    status: u16,
    /// Stable, for programs.
    code: String,
    /// For people. Its wording may change.
    detail: String,
    errors: Option<Vec<FieldError>>,
}

/// One failed check.
#[derive(ToSchema)]
struct FieldError {
    field: Option<String>,
    code: String,
    message: String,
}
