//! Signclient's renewals, which a buyer asks for with no key of the provider's.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use axum::Json;
use axum::extract::{Request, State};
use rodit_sdk::input::{self, Document};
use rodit_sdk::web::{self, Problem, ProblemCode};
use rodit_sdk::{
    ApiKey, ChainToken, Code, Refusal, Refusals, RenewalRequest, Signature, Status, TokenId,
    TokenMetadata,
};
use serde::Serialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::replies::{Bill, Reply, Signed};
use super::schemas;
use super::signclient::Signclient;
use crate::problem::{self, refused};

const TOKEN_ID: &str = "token_id";
const HOLDER_SIGNATURE: &str = "holder_signature";

/// The body of both routes.
struct Renewal {
    token_id: TokenId,
    holder_signature: Option<Signature>,
    request: RenewalRequest,
}

/// Values are kept as they were written, so that the SDK reads them as it reads any request's.
type Members<'a> = BTreeMap<String, &'a RawValue>;

impl Renewal {
    fn parse(body: &[u8]) -> Result<Self, Refusals> {
        // This refuses a repeated member, which the map below would silently drop.
        Document::parse(body)?;
        let text = input::decode(body)?;
        let mut members: Members<'_> = serde_json::from_str(&text)
            .map_err(|_| Refusal::new(Code::InvalidField, "the body must be one JSON object"))?;
        let token_id = take_text(&mut members, TOKEN_ID)?
            .ok_or_else(|| invalid(TOKEN_ID, "missing", "it is required"))?;
        let token_id = (token_id.to_ascii_uppercase().parse::<TokenId>())
            .map_err(|invalid| invalid.at_name(TOKEN_ID, &token_id))?;
        // The text is not repeated, since a secret key may have been sent here by mistake.
        let holder_signature = take_text(&mut members, HOLDER_SIGNATURE)?
            .map(|text| text.parse::<Signature>())
            .transpose()
            .map_err(|why| invalid(HOLDER_SIGNATURE, "malformed", &why.to_string()))?;
        let rest = serde_json::to_vec(&members).expect("the members were read as JSON");
        Ok(Self { token_id, holder_signature, request: RenewalRequest::from_json(&rest)? })
    }
}

/// Removes the member `name`, and returns its trimmed text. A null is the same as no member.
fn take_text(members: &mut Members<'_>, name: &str) -> Result<Option<String>, Refusal> {
    let Some(value) = members.remove(name) else { return Ok(None) };
    let text: Option<String> = serde_json::from_str(value.get())
        .map_err(|_| invalid(name, "not a string", "it must be text"))?;
    Ok(text.map(|text| text.trim().to_owned()))
}

fn invalid(name: &str, held: &str, cause: &str) -> Refusal {
    Refusal::of_name(Code::InvalidField, name, held, cause)
}

impl Signclient {
    /// The API key in the request's headers, if it has one.
    fn api_key(&self, request: &Request) -> Result<Option<ApiKey>, Problem> {
        let Some(key) = web::api_key(request.headers()) else { return Ok(None) };
        if !self.takes_api_keys {
            let cause = "this shop takes no API keys; send a holder_signature by the token's key";
            return Err(ProblemCode::API_KEYS_OFF.because(cause));
        }
        key.map(Some).map_err(|why| ProblemCode::MALFORMED_API_KEY.because(why.to_string()))
    }

    /// The token as it stands now. A renewal is priced against it, so no cached copy will do.
    async fn token_to_renew(&self, id: TokenId, caller: IpAddr) -> Result<ChainToken, Problem> {
        self.admission.admit_chain_read(caller)?;
        let missing = || problem::token_not_found(&id.to_string());
        let chain = self.reader.chain(id).await.map_err(problem::of_read)?.ok_or_else(missing)?;
        // The status covers the token's ancestors, and is newer than the signer's view of them.
        if chain.status == Status::Revoked {
            chain.status.check_active(id).map_err(refused)?;
        }
        let token = chain.tokens.into_iter().next().ok_or_else(missing)?;
        self.admission.suspended.check(id, &token.owner_id).map(|()| token)
    }
}

/// Signs a renewal of one of the server's clients, before or after its last day.
///
/// For a plan, the token's API key in `Authorization: Bearer` may stand in for `holder_signature`.
///
/// The token keeps its id, its holder and its key. Submit the order to `rodit_renew`, or to
/// Signportal if it is free. Only the holder can submit one that narrows or relabels the token.
#[utoipa::path(
    post, path = "/api/signrenewal", tag = "signclient",
    request_body = schemas::RenewalRequest,
    responses((status = OK, description = "The order", body = Signed)),
)]
pub(super) async fn signrenewal(
    State(role): State<Arc<Signclient>>,
    request: Request,
) -> Reply<Signed> {
    let caller = role.admission.admit_order(&request)?;
    let api_key = role.api_key(&request)?;
    let (issuer, body) = role.read_request(caller, request).await?;
    let Renewal { token_id, holder_signature, request } = Renewal::parse(&body).map_err(refused)?;
    let token = role.token_to_renew(token_id, caller).await?;
    let now = (role.clock)();
    let draft = match (&api_key, &holder_signature) {
        (Some(key), None) => issuer.renew_with_api_key_at(&token, &request, key, now),
        (_, proof) => issuer.renew_for_buyer_at(&token, &request, proof.as_ref(), now),
    };
    Signed::new(draft.map_err(refused)?, &role.server.key, caller).map(Json)
}

/// A renewal's price, and what it buys.
#[derive(Serialize, ToSchema)]
pub(super) struct RenewalPrice {
    /// In yoctoNEAR. Storage and gas come on top.
    fee: String,
    /// The same in NEAR, such as `0.5 NEAR`.
    fee_text: String,
    /// The token as it would be, with an empty signature.
    #[schema(value_type = schemas::Metadata)]
    metadata: TokenMetadata,
    bill: Bill,
    /// Whether the order is signed only with a `holder_signature`.
    needs_holder_signature: bool,
    /// Whether only the holder's own account can submit the order.
    holder_must_submit: bool,
}

/// Checks and prices a renewal without signing it. It needs no `holder_signature`.
#[utoipa::path(
    post, path = "/api/quote/renewal", tag = "signclient",
    request_body = schemas::RenewalRequest,
    responses((status = OK, description = "The price, and the renewed token", body = RenewalPrice)),
)]
pub(super) async fn quote_renewal(
    State(role): State<Arc<Signclient>>,
    request: Request,
) -> Reply<RenewalPrice> {
    let caller = role.admission.admit_read(&request)?;
    let (issuer, body) = role.read_request(caller, request).await?;
    let Renewal { token_id, request, .. } = Renewal::parse(&body).map_err(refused)?;
    let token = role.token_to_renew(token_id, caller).await?;
    let draft = issuer.renew_at(&token, &request, (role.clock)()).map_err(refused)?;
    Ok(Json(RenewalPrice {
        fee: draft.fee().as_yocto().to_string(),
        fee_text: draft.fee().to_string(),
        metadata: draft.order().metadata.clone(),
        bill: Bill::of(&draft),
        needs_holder_signature: draft.needs_proof(),
        holder_must_submit: token.check_renewal(draft.order()).map_err(refused)?.needs_holder,
    }))
}
