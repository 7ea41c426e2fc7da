//! What both forms of login share: checking a signature against the chain, and signing the JWT.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, to_bytes};
use rodit_core::{Code, Crypto, Date, Signature, TokenId, excerpt};
use serde::de::DeserializeOwned;

use crate::Signer;
use crate::crypto::Dalek;
use crate::guard::Problem;
use crate::guard::clients::{Client, Snapshot};
use crate::guard::codes::{CLOCK_SKEW, INVALID_LOGIN, SIGNER_FAILED, token_fault};
use crate::guard::decision::GuardState;
use crate::guard::head::Head;
use crate::guard::store::SKEW_SECONDS;
use crate::login::jwt::{Claims, Holder};
use crate::web::{bearer, caller_group};

const MAX_BODY_BYTES: usize = 4096;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

/// A caller's claim to hold a token's key.
pub(super) struct Proof<'a> {
    pub(super) token_id: TokenId,
    pub(super) message: &'a [u8],
    /// In base64url.
    pub(super) signature: &'a str,
}

/// A new session.
pub(super) struct Issued {
    pub(super) jwt: String,
    /// How long it lasts.
    pub(super) seconds: u64,
}

pub(super) async fn read_body(body: Body) -> Result<Bytes, Problem> {
    let read = tokio::time::timeout(BODY_TIMEOUT, to_bytes(body, MAX_BODY_BYTES)).await;
    (read.ok().and_then(Result::ok)).ok_or_else(|| {
        INVALID_LOGIN.because("the body must be at most 4096 bytes, sent within 10 s")
    })
}

/// The error names the member at fault. It is quoted, since it may repeat the caller's text.
pub(super) fn parse_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let json = &mut serde_json::Deserializer::from_slice(bytes);
    let value =
        serde_path_to_error::deserialize(&mut *json).map_err(|why| excerpt(&why.to_string()))?;
    json.end().map(|()| value).map_err(|why| excerpt(&why.to_string()))
}

/// Checks the time at which a login says that it was signed. `name` is that member's.
pub(super) fn check_time(name: &str, time: u64, now: u64) -> Result<(), Problem> {
    if time.abs_diff(now) <= SKEW_SECONDS {
        return Ok(());
    }
    Err(CLOCK_SKEW
        .because(format!("{name} is {time}, but must be within {SKEW_SECONDS} s of {now}")))
}

pub(super) fn log_login(token: Option<TokenId>, outcome: &Result<Issued, Problem>) {
    let token = token.map(tracing::field::display);
    match outcome {
        Ok(_) => tracing::info!(token, "login accepted"),
        Err(why) => {
            tracing::info!(token, code = why.code(), detail = why.detail(), "login refused")
        }
    }
}

impl GuardState {
    /// The client, if `proof` is by its present key and it may be used now and from there.
    pub(super) async fn authenticate(
        &self,
        head: Head<'_>,
        proof: &Proof<'_>,
    ) -> Result<(Arc<Client>, Holder), Problem> {
        let (id, message) = (proof.token_id, proof.message);
        let bad_signature = |cause: String| token_fault(Code::BadSignature).because(cause);
        let signature: Signature =
            proof.signature.parse().map_err(|why| bad_signature(format!("signature: {why}")))?;
        let signed_by = |client: &Client| {
            client.key.is_some_and(|key| Dalek::verify(&key, message, &signature))
        };
        let wrong =
            || bad_signature(format!("signature is not by the present key of the token {id}"));
        let (client, holder) = self.prove(head, id, signed_by, wrong).await?;
        self.check_usable(&client, self.clock.now())?;
        self.blocks.borrow().suspended.check(client.id, &client.owner_id)?;
        self.location.check(&client.policy, head)?;
        Ok((client, holder))
    }

    /// The client `id`, if the caller's proof is `signed_by` it as it now stands. A caller whose signature
    /// fits the cached key, or who has an earlier JWT for the token, is not limited in the reads that this
    /// takes.
    pub(in crate::guard) async fn prove(
        &self,
        head: Head<'_>,
        id: TokenId,
        signed_by: impl Fn(&Client) -> bool,
        wrong: impl Fn() -> Problem,
    ) -> Result<(Arc<Client>, Holder), Problem> {
        let (address, _) = self.location.proxies.trace(head.headers, head.peer)?;
        let signer = |client: &Client| client.holder.filter(|_| signed_by(client));

        let last = self.clients.last(id);
        let proven = last.as_ref().and_then(|last| signer(last.token.as_ref().ok()?));
        let has_earlier_jwt = || {
            bearer(head.headers)
                .and_then(|jwt| self.sessions.verify(jwt))
                .is_some_and(|it| it.token_id == id)
        };
        let check = |snapshot: Snapshot| {
            let client = snapshot.token?;
            let unchanged = proven.filter(|holder| client.holder == Some(*holder));
            let holder = unchanged.or_else(|| signer(&client)).ok_or_else(&wrong)?;
            Ok((client, holder))
        };
        if proven.is_some() || !self.clients.is_fresh(id) && has_earlier_jwt() {
            return check(self.clients.current(id).await?);
        }
        self.clients.check_login(id, caller_group(address), check).await
    }

    /// Signs a JWT whose `jti` is `nonce`.
    pub(super) async fn issue(
        &self,
        client: &Client,
        holder: Holder,
        nonce: String,
    ) -> Result<Issued, Problem> {
        let (server, now) = (&self.sessions.issuer, self.clock.now());
        // The end of the calendar stands for "never", since JWT libraries expect an `exp`.
        let end = client.policy.not_after.last_second();
        let end = end.unwrap_or(Date::from_unix(u64::MAX).last_second());
        let longest = client.policy.jwt_duration.bound().unwrap_or(u64::MAX);
        let claims = Claims {
            contract: server.contract.clone(),
            iss: server.id,
            sub: client.id,
            iat: now,
            exp: now.saturating_add(longest).min(end),
            jti: nonce,
            holder: hex::encode(holder),
        };
        let failed = |cause: &str| {
            tracing::error!(cause, "the JWT was not signed");
            SIGNER_FAILED.because("the server could not sign a JWT").with_retry_after(1)
        };
        let input = claims.signing_input();
        let signed = self.signer.sign(input.as_bytes()).await;
        let jwt = format!("{input}.{}", signed.map_err(|error| failed(&error.to_string()))?);
        // This catches a KMS set up with the wrong key, and spares the first request the check.
        match self.sessions.verify(jwt.as_bytes()) {
            Some(_) => Ok(Issued { jwt, seconds: claims.exp.saturating_sub(now) }),
            None => Err(failed("the signer's signature does not verify with its public key")),
        }
    }
}
