//! The JWT with which an OAuth client proves its token's key (RFC 7523).

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rodit_core::{TokenId, excerpt};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::proof::{Proof, parse_json};
use crate::guard::Problem;
use crate::guard::codes::{CLOCK_SKEW, INVALID_ASSERTION};
use crate::guard::store::{LONGEST_SECONDS, Lifetime, SKEW_SECONDS};

/// Two names for one algorithm (RFC 9864). Stock clients use both.
pub(super) const ALGORITHMS: [&str; 2] = ["EdDSA", "Ed25519"];

/// An assertion that is well formed and in time. Its signature has not been checked.
pub(super) struct Assertion<'a> {
    pub(super) proof: Proof<'a>,
    pub(super) audiences: Vec<String>,
    pub(super) lifetime: Lifetime,
    /// Its `jti`, or all of it that is signed.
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
    iat: Option<f64>,
    exp: f64,
    nbf: Option<f64>,
    jti: Option<String>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a URL, or a list of them")]
enum Audience {
    Text(String),
    List(Vec<String>),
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
        let lifetime = claims.lifetime(now)?;
        let audiences = match claims.aud {
            Audience::Text(one) => vec![one],
            Audience::List(none) if none.is_empty() => return Err(invalid("must have an aud")),
            Audience::List(all) => all,
        };
        let id = claims.jti.filter(|id| !id.is_empty()).unwrap_or_else(|| signed.to_owned());
        let proof = Proof { token_id: claims.sub, message: signed.as_bytes(), signature };
        Ok(Self { proof, audiences, lifetime, id })
    }
}

impl Claims {
    fn lifetime(&self, now: u64) -> Result<Lifetime, Problem> {
        let out_of_time = |cause: String| Err(CLOCK_SKEW.because(cause));
        let begins = self.nbf.filter(|time| self.exp - time <= LONGEST_SECONDS as f64);
        let (expires, dated) = (self.exp as u64, self.iat.or(begins).map(|time| time as u64));
        if expires <= now {
            return out_of_time(format!("exp must be later than {now}"));
        }
        for (name, time) in [("iat", self.iat), ("nbf", self.nbf)] {
            if time.is_some_and(|time| time as u64 > now + SKEW_SECONDS) {
                return out_of_time(format!("{name} must be at most {SKEW_SECONDS} s after {now}"));
            }
        }
        let from = dated.unwrap_or(expires.saturating_sub(LONGEST_SECONDS));
        let until = expires.min(from.saturating_add(LONGEST_SECONDS));
        if until <= now {
            return out_of_time(format!("iat must be at most {LONGEST_SECONDS} s before {now}"));
        }
        if from > now + SKEW_SECONDS {
            return out_of_time(format!(
                "with no iat, exp must be at most {LONGEST_SECONDS} s after {now}"
            ));
        }
        Ok(Lifetime { from, until, is_dated: dated.is_some() })
    }
}

fn decode<T: DeserializeOwned>(part: &str) -> Result<T, Problem> {
    let json = URL_SAFE_NO_PAD.decode(part).map_err(|_| invalid("must be in base64url"))?;
    parse_json(&json).map_err(|cause| invalid(&format!("is malformed: {cause}")))
}

fn invalid(cause: &str) -> Problem {
    INVALID_ASSERTION.because(format!("client_assertion {cause}"))
}
