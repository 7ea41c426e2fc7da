//! How a call ends when it is refused, and the checks that arguments share.

use std::str::FromStr;

use near_sdk::{AccountId, env};
use rodit_core::{Code, Invalid, PublicKey, Refusal, Refusals, check_account, excerpt};

/// The host replaces a panic message of more than 16 KiB with an error of its own.
const MAX_MESSAGE_BYTES: usize = 16 * 1024;

/// Ends the call with `CODE: message` and nothing else, which is what clients parse. A Rust panic
/// would add a file and a line.
pub(crate) fn refuse(code: Code, message: &str) -> ! {
    abort(&Refusal::new(code, message).into())
}

fn abort(refusals: &Refusals) -> ! {
    let mut message = refusals.to_string();
    while message.len() > MAX_MESSAGE_BYTES
        && let Some(last_line) = message.rfind('\n')
    {
        message.truncate(last_line);
    }
    env::panic_str(&message)
}

pub(crate) trait OrRefuse<T> {
    /// The value, or the end of the call as [`refuse`] ends it.
    fn or_refuse(self) -> T;
}

impl<T, E: Into<Refusals>> OrRefuse<T> for Result<T, E> {
    fn or_refuse(self) -> T {
        self.unwrap_or_else(|refused| abort(&refused.into()))
    }
}

/// Parses the argument `name`. Methods take text and parse it here, so that a refusal has the code
/// and the words that the SDK would give.
pub(crate) fn argument<T: FromStr<Err = Invalid>>(name: &str, text: &str) -> T {
    text.parse().unwrap_or_else(|invalid: Invalid| abort(&invalid.at_name(name, text).into()))
}

/// [`argument`] for an account id.
pub(crate) fn account(name: &str, text: &str) -> AccountId {
    text.parse().unwrap_or_else(|_| {
        check_account(text).map_err(|invalid| invalid.at_name(name, text)).or_refuse();
        env::abort()
    })
}

/// [`argument`] for a key that may be absent: null, or empty as in an order.
pub(crate) fn optional_key(text: Option<&str>) -> Option<PublicKey> {
    text.filter(|text| !text.is_empty()).map(|text| argument("public_key", text))
}

/// Refuses the argument `name` for holding `text`.
pub(crate) fn refuse_argument(code: Code, name: &str, text: &str, cause: &str) -> ! {
    abort(&Refusal::of_name(code, name, &excerpt(text), cause).into())
}

/// Refuses the caller, since only `who` may make this call.
pub(crate) fn refuse_caller(who: &str) -> ! {
    let caller = env::predecessor_account_id();
    refuse(Code::Unauthorized, &format!("the caller is {caller}, but only {who} may do this"))
}

/// Refuses `count` of something where at most `most` are allowed.
pub(crate) fn check_limit(what: &str, count: u64, most: u64) {
    if count > most {
        refuse(Code::TooLarge, &format!("{what} is {count}, but it may be at most {most}"));
    }
}
