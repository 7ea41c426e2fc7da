//! One login, as the client sees it.

use std::fmt;
use std::sync::Arc;

use http::header::CONTENT_TYPE;
use http::{Request, Response};
use rodit_core::{Code, Profile, Refusal, TokenId};

use super::jwt::{self, Holder, Issuer, Unverified};
use super::message::{self, Login, Reply};
use super::transport::Transport;
use super::{Error, Problem};
use crate::chain::{AnySource, ChainSource};
use crate::clock::Clock;
use crate::{AnySigner, Signer, SignerError};

const MAX_REPLY_BYTES: usize = 64 * 1024;

/// A JWT that was checked against the chain. `Debug` leaves the JWT out.
#[derive(Clone, PartialEq, Eq)]
pub struct Session {
    jwt: Arc<str>,
    server_id: TokenId,
    issued_at: u64,
    expires_at: u64,
}

impl Session {
    /// What follows `Authorization: Bearer `. It is a secret until it expires.
    pub fn jwt(&self) -> &str {
        &self.jwt
    }

    /// The server token that signed it.
    pub fn server_id(&self) -> TokenId {
        self.server_id
    }

    /// The Unix second, by the server's clock, from which it is refused.
    pub fn expires_at(&self) -> u64 {
        self.expires_at
    }

    pub(super) fn lifetime(&self) -> u64 {
        self.expires_at.saturating_sub(self.issued_at)
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Session").field("server_id", &self.server_id))
            .field("expires_at", &self.expires_at)
            .finish_non_exhaustive()
    }
}

/// Everything that a client needs to log in.
pub(super) struct Credentials {
    pub(super) source: AnySource,
    pub(super) token_id: TokenId,
    pub(super) signer: AnySigner,
    pub(super) clock: Clock,
}

impl Credentials {
    /// `earlier` shows the server that this token is one of its own, even after a restart.
    pub(super) async fn log_in(
        &self,
        api: &Transport,
        earlier: Option<&Session>,
    ) -> Result<Session, Error> {
        let (server, holder) = self.read_chain().await?;
        let mut login = self.sign(&server, api, "").await?;
        let mut response = post(api, &login, earlier).await?;
        if let Some(challenge) =
            Problem::from_response(&response).as_ref().and_then(Problem::challenge)
        {
            login = self.sign(&server, api, challenge).await?;
            response = post(api, &login, earlier).await?;
        }
        if let Some(problem) = Problem::from_response(&response) {
            return Err(Error::Refused(problem));
        }
        if !response.status().is_success() {
            let (path, status) = (message::PATH, response.status());
            return Err(Error::Transport(format!("POST {path} was answered with {status}")));
        }
        let impostor = |cause: &str| Error::Impostor(cause.to_owned());
        let Reply { jwt } = serde_json::from_slice(response.body())
            .map_err(|_| impostor("its answer holds no JWT"))?;
        let claims = (Unverified::split(jwt.as_bytes()).and_then(|jwt| jwt.verify(&server)))
            .ok_or_else(|| impostor("its JWT is not from the key that the chain shows"))?;
        if (claims.sub, claims.holder, claims.jti)
            != (self.token_id, hex::encode(holder), login.nonce)
        {
            return Err(impostor("its JWT answers another login"));
        }
        let (issued_at, expires_at) = (claims.iat, claims.exp);
        Ok(Session { jwt: jwt.into(), server_id: server.id, issued_at, expires_at })
    }

    /// The chain is read for each login, so that only the server's present key is accepted.
    async fn read_chain(&self) -> Result<(Issuer, Holder), Error> {
        let (id, contract) = (self.token_id, self.source.contract());
        let refuse = |code, message: String| Error::Token(Refusal::new(code, message));
        let chain = (self.source.read(id).await.map_err(Error::Chain)?)
            .ok_or_else(|| refuse(Code::TokenNotFound, format!("{contract} has no token {id}")))?;
        chain.status.check_active(id)?;
        let (client, server) = match &chain.tokens[..] {
            [client, server, ..] if client.profile == Profile::Client => (client, server),
            _ => return Err(refuse(Code::Unauthorized, format!("the token {id} is not a client"))),
        };
        let key = self.signer.public_key();
        if client.public_key != Some(key) {
            let held = client.public_key.map_or("no key".to_owned(), |key| key.to_string());
            let message = format!("the token {id} has {held}, but the key given is {key}");
            return Err(refuse(Code::Unauthorized, message));
        }
        let issuer = server.public_key.and_then(|key| Issuer::new(contract, server.token_id, &key));
        let keyless = || format!("the server token {} has no usable key", server.token_id);
        let issuer = issuer.ok_or_else(|| refuse(Code::WrongIssuer, keyless()))?;
        Ok((issuer, jwt::holder(&key, &client.owner_id)))
    }

    async fn sign(
        &self,
        server: &Issuer,
        api: &Transport,
        challenge: &str,
    ) -> Result<Login, Error> {
        let mut login = Login {
            contract: server.contract.clone(),
            server_id: server.id,
            token_id: self.token_id,
            origin: api.origin(),
            time: self.clock.now(),
            nonce: message::random_word().map_err(|error| SignerError::new(error.to_string()))?,
            challenge: challenge.to_owned(),
            signature: String::new(),
        };
        // The challenge is the host's text, and must not be able to add lines to what is signed.
        if let Some(fault) = login.fault() {
            return Err(Error::Invalid(format!("the login was not signed: {fault}")));
        }
        login.signature = self.signer.sign(&login.signed_bytes()).await?.to_string();
        Ok(login)
    }
}

/// Posts to the usual path, and to the other if something that is no guard answers there.
async fn post(
    api: &Transport,
    login: &Login,
    earlier: Option<&Session>,
) -> Result<Response<Vec<u8>>, Error> {
    let post_to = async |path| {
        let body = serde_json::to_vec(login).expect("strings and numbers always serialise");
        let request = Request::post(path).header(CONTENT_TYPE, "application/json").body(body);
        api.send(&request.expect("the path and header are fixed"), earlier, MAX_REPLY_BYTES).await
    };
    let first = post_to(message::PATH).await?;
    let is_json = first.headers().get(CONTENT_TYPE).is_some_and(|it| it == "application/json");
    // A success in JSON claims to be a session, and is checked as one.
    if (first.status().is_success() && is_json) || is_from_a_guard(&first) {
        return Ok(first);
    }
    Ok(post_to(message::OTHER_PATH).await.ok().filter(is_from_a_guard).unwrap_or(first))
}

fn is_from_a_guard(response: &Response<Vec<u8>>) -> bool {
    Problem::from_response(response).is_some()
        || serde_json::from_slice::<Reply>(response.body()).is_ok()
}
