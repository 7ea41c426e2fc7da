//! The JWT with which an OAuth client proves its token's key (RFC 7523).

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rodit_core::{TokenId, excerpt};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::proof::{Proof, check_time, parse_json};
use crate::guard::Problem;
use crate::guard::codes::{CLOCK_SKEW, INVALID_ASSERTION};
use crate::guard::store::SKEW_SECONDS;

/// Two names for one algorithm (RFC 9864). Stock clients use both.
pub(super) const ALGORITHMS: [&str; 2] = ["EdDSA", "Ed25519"];

/// An assertion that is well formed and recent. Its signature has not been checked.
pub(super) struct Assertion<'a> {
    pub(super) proof: Proof<'a>,
    pub(super) audience: String,
    pub(super) issued_at: u64,
    pub(super) id: String,
}

#[derive(Deserialize)]
struct Header {
    alg: String,
    crit: Option<IgnoredAny>,
}

/// A JWT's times may have fractions.
#[derive(Deserialize)]
struct Claims {
    iss: TokenId,
    sub: TokenId,
    aud: Audience,
    iat: f64,
    exp: f64,
    nbf: Option<f64>,
    jti: String,
}

/// With several audiences, one of them could use the assertion at another.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected one URL")]
enum Audience {
    Text(String),
    List([String; 1]),
}

impl<'a> Assertion<'a> {
    pub(super) fn parse(jwt: &'a str, now: u64) -> Result<Self, Problem> {
        let not_a_jwt = || invalid("must be a JWT of three parts");
        let (signed, signature) = jwt.rsplit_once('.').ok_or_else(not_a_jwt)?;
        let (header, claims) = signed.split_once('.').ok_or_else(not_a_jwt)?;
        let (header, claims): (Header, Claims) = (decode(header)?, decode(claims)?);
        if !ALGORITHMS.contains(&header.alg.as_str()) {
            let held = excerpt(&header.alg);
            return Err(invalid(&format!("has the alg {held}, but must have EdDSA or Ed25519")));
        }
        if header.crit.is_some() {
            return Err(invalid("has a crit header, but no extension is supported"));
        }
        if claims.iss != claims.sub {
            return Err(invalid("must have the token's id as both iss and sub"));
        }
        if claims.jti.is_empty() {
            return Err(invalid("must have a jti that is new each time"));
        }
        claims.check_times(now)?;
        let (Audience::Text(audience) | Audience::List([audience])) = claims.aud;
        let proof = Proof { token_id: claims.sub, message: signed.as_bytes(), signature };
        Ok(Self { proof, audience, issued_at: claims.iat as u64, id: claims.jti })
    }
}

impl Claims {
    /// Some clients set `exp` an hour ahead, so `iat` decides how long an assertion works.
    fn check_times(&self, now: u64) -> Result<(), Problem> {
        check_time("iat", self.iat as u64, now)?;
        if self.exp as u64 <= now {
            return Err(CLOCK_SKEW.because(format!("exp must be later than {now}")));
        }
        if self.nbf.is_some_and(|begins| begins as u64 > now + SKEW_SECONDS) {
            return Err(CLOCK_SKEW.because(format!("nbf must not be later than {now}")));
        }
        Ok(())
    }
}

fn decode<T: DeserializeOwned>(part: &str) -> Result<T, Problem> {
    let json = URL_SAFE_NO_PAD.decode(part).map_err(|_| invalid("must be in base64url"))?;
    parse_json(&json).map_err(|cause| invalid(&format!("is malformed: {cause}")))
}

fn invalid(cause: &str) -> Problem {
    INVALID_ASSERTION.because(format!("client_assertion {cause}"))
}
