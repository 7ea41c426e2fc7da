//! What the shop shows of a buyer's account: its balance, and its tokens for this API.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, Request, State};
use rodit_sdk::chain::{Error, Nft};
use rodit_sdk::web::Problem;
use rodit_sdk::{Amount, Code, Refusal, Status, TokenId, TokenMetadata};
use serde::Serialize;
use utoipa::ToSchema;

use super::replies::Reply;
use super::schemas;
use super::signclient::Signclient;
use crate::problem::{self, refused};

/// How many of an account's tokens one request looks through.
const PAGE: usize = 50;
/// How many such pages are read to see whether an account is new.
const MOST_PAGES: usize = 10;

type AccountPath = Result<Path<String>, PathRejection>;

impl Signclient {
    /// The account that the path names, and the caller.
    fn admit_account(
        &self,
        path: AccountPath,
        request: &Request,
    ) -> Result<(String, IpAddr), Problem> {
        let caller = self.admission.admit_read(request)?;
        let text = path.map_or_else(|_| request.uri().path().to_owned(), |Path(text)| text);
        let account = text.trim().to_ascii_lowercase();
        rodit_sdk::check_account(&account).map_err(|why| refused(why.at_name("account", &text)))?;
        Ok((account, caller))
    }

    /// Whether `account` holds one of this server's clients, or too many tokens to tell.
    pub(super) async fn may_hold_a_client(
        &self,
        account: &str,
        caller: IpAddr,
    ) -> Result<bool, Problem> {
        for page in 0..MOST_PAGES {
            let (tokens, is_last) = self.own_clients(account, (page * PAGE) as u64, caller).await?;
            if is_last || !tokens.is_empty() {
                return Ok(!tokens.is_empty());
            }
        }
        Ok(true)
    }

    /// This server's clients among one page of the account's tokens, and whether that is the last.
    async fn own_clients(
        &self,
        account: &str,
        from: u64,
        caller: IpAddr,
    ) -> Result<(Vec<HeldToken>, bool), Problem> {
        self.admission.admit_chain_read(caller)?;
        let page = self.reader.list(Some(account), from, PAGE).await.map_err(problem::of_read)?;
        let is_last = page.len() < PAGE;
        let mut tokens = Vec::new();
        for token in page {
            tokens.extend(self.own_client(token).await.map_err(problem::of_read)?);
        }
        Ok((tokens, is_last))
    }

    /// `token`, if this server issued it.
    async fn own_client(&self, token: Nft) -> Result<Option<HeldToken>, Error> {
        let Nft { token_id, status, parent_id, holder_confirmed, metadata, .. } = token;
        let server = self.server.id.to_string();
        let status = match status {
            Some(status) => (parent_id == Some(self.server.id)).then_some(status),
            // A contract of state version 1 lists neither the status nor the parent.
            None if metadata.serviceprovider_id.contains(&server) => {
                let chain = self.reader.chain(token_id).await?;
                let chain = chain.filter(|chain| {
                    chain.tokens.first().is_some_and(|token| token.terms.parent_id == server)
                });
                chain.map(|chain| chain.status)
            }
            None => None,
        };
        Ok(status.map(|status| HeldToken { token_id, status, holder_confirmed, metadata }))
    }
}

/// What an account can spend.
#[derive(Serialize, ToSchema)]
pub(super) struct Funds {
    /// In yoctoNEAR. It is 0 for an account that does not exist.
    available: String,
}

/// What an account can spend, so that a buyer is not sent to a wallet in vain.
#[utoipa::path(
    get, path = "/api/accounts/{account}/balance", tag = "signclient",
    params(("account" = String, Path, description = "A NEAR account")),
    responses((status = OK, description = "The balance", body = Funds)),
)]
pub(super) async fn balance(
    State(role): State<Arc<Signclient>>,
    account: AccountPath,
    request: Request,
) -> Reply<Funds> {
    let (account, caller) = role.admit_account(account, &request)?;
    role.admission.admit_chain_read(caller)?;
    let available = match role.reader.network().balance(&account).await {
        Ok(balance) => balance.available,
        Err(Error::NoAccount(_)) => Amount::ZERO,
        Err(error) => return Err(problem::of_read(error)),
    };
    Ok(Json(Funds { available: available.as_yocto().to_string() }))
}

/// Some of an account's tokens.
#[derive(Serialize, ToSchema)]
pub(super) struct HeldTokens {
    tokens: Vec<HeldToken>,
    /// The `from` of the next request, or null at the end. A page before the end may be empty.
    next: Option<u64>,
}

#[derive(Serialize, ToSchema)]
struct HeldToken {
    #[schema(value_type = String)]
    token_id: TokenId,
    /// `active`, `not_yet_valid`, `expired` or `revoked`, ancestors included.
    #[schema(value_type = String)]
    status: Status,
    /// Whether the holder's own account submitted the mint or set the present key.
    holder_confirmed: bool,
    #[schema(value_type = schemas::Metadata)]
    metadata: TokenMetadata,
}

/// The clients of this server that an account holds.
#[utoipa::path(
    get, path = "/api/accounts/{account}/tokens", tag = "signclient",
    params(
        ("account" = String, Path, description = "A NEAR account"),
        ("from" = Option<u64>, Query, description = "The previous reply's `next`"),
    ),
    responses((status = OK, description = "One page of tokens", body = HeldTokens)),
)]
pub(super) async fn tokens(
    State(role): State<Arc<Signclient>>,
    account: AccountPath,
    query: Result<Query<BTreeMap<String, u32>>, QueryRejection>,
    request: Request,
) -> Reply<HeldTokens> {
    let (account, caller) = role.admit_account(account, &request)?;
    let Query(query) = query.map_err(|_| {
        refused(Refusal::new(Code::InvalidField, "the query must be from=N, with a whole number"))
    })?;
    let from = u64::from(query.get("from").copied().unwrap_or(0));
    let (tokens, is_last) = role.own_clients(&account, from, caller).await?;
    Ok(Json(HeldTokens { tokens, next: (!is_last).then_some(from + PAGE as u64) }))
}
