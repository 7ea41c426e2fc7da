//! From an error to its message and its exit code.

use std::process::ExitCode;

use anyhow::anyhow;
use rodit_config::ConfigError;
use rodit_sdk::chain::buying;
use rodit_sdk::login::{FieldError, Problem};
use rodit_sdk::{Refusal, Refusals, chain, login};
use serde_json::{Value, json};

use crate::terminal;

const FAILED: u8 = 1;
const NO_ANSWER: u8 = 3;
const OUTCOME_UNKNOWN: u8 = 4;

/// Prints `error` on standard error.
pub(crate) fn report(error: &anyhow::Error, as_json: bool) -> ExitCode {
    if as_json {
        terminal::note(json!({"error": to_json(error)}));
    } else {
        terminal::note(format_args!("error: {}", message(error)));
    }
    exit_code(error).into()
}

/// The causes on one line, or a list of refusals under what they refuse.
pub(crate) fn message(error: &anyhow::Error) -> String {
    let join = |text: String, cause: String| match cause.contains('\n') {
        true => format!("{text}:\n{cause}"),
        false => format!("{text}: {cause}"),
    };
    let causes = error.chain().map(ToString::to_string);
    causes.reduce(join).unwrap_or_default().replace('\n', "\n  ")
}

pub(crate) fn to_json(error: &anyhow::Error) -> Value {
    json!({"message": format!("{error:#}"), "refusals": refusals(error)})
}

/// A higher code means that less is known about what happened.
pub(crate) fn exit_code(error: &anyhow::Error) -> u8 {
    match (find(error), find(error)) {
        (Some(chain::Error::OutcomeUnknown { .. }), _) => OUTCOME_UNKNOWN,
        (Some(chain::Error::Unavailable(_)), _)
        | (_, Some(login::Error::Transport(_) | login::Error::Chain(_))) => NO_ANSWER,
        _ if problem(error).is_some_and(|problem| problem.status() == 503) => NO_ANSWER,
        _ => FAILED,
    }
}

/// Whether the chain gave no answer, so that a transaction may have taken effect or may yet.
pub(crate) fn is_unanswered(error: &anyhow::Error) -> bool {
    exit_code(error) >= NO_ANSWER
}

/// Whether an API or a service refused with this code.
pub(crate) fn has_code(error: &anyhow::Error, code: &str) -> bool {
    problem(error).is_some_and(|problem| problem.code() == code)
}

/// `error` as the kind that decides its exit code and its list of refusals.
pub(crate) fn of_buying(error: buying::Error) -> anyhow::Error {
    match error {
        buying::Error::Unreachable(cause) => {
            anyhow!(login::Error::Transport(cause)).context("the service did not answer")
        }
        buying::Error::Refused(problem) => problem.into(),
        buying::Error::WrongOrder(refusals) => anyhow!(refusals)
            .context("the service's order is not what you asked for, so nothing was paid"),
        buying::Error::Chain(error) => error.into(),
        other => other.into(),
    }
}

/// The error of type `E` in `error`, or behind the error of a setting.
pub(crate) fn find<E: std::error::Error + Send + Sync + 'static>(
    error: &anyhow::Error,
) -> Option<&E> {
    error.downcast_ref().or_else(|| error.downcast_ref::<ConfigError>()?.cause()?.downcast_ref())
}

fn problem(error: &anyhow::Error) -> Option<&Problem> {
    match find(error) {
        Some(login::Error::Refused(problem)) => Some(problem),
        _ => find(error),
    }
}

fn refusals(error: &anyhow::Error) -> Vec<Value> {
    if let Some(problem) = problem(error) {
        if !problem.errors().is_empty() {
            let entry = |it: &FieldError| json!({"code": it.code, "field": it.field, "message": it.message});
            return problem.errors().iter().map(entry).collect();
        }
        return vec![json!({"code": problem.code(), "field": null, "message": problem.detail()})];
    }
    let (many, one): (Option<&Refusals>, Option<&Refusal>) = match (find(error), find(error)) {
        (Some(chain::Error::Refused(refusals)), _) => (Some(refusals), None),
        (_, Some(login::Error::Token(refusal))) => (None, Some(refusal)),
        _ => (find(error), find(error)),
    };
    let entry = |refusal: &Refusal| {
        let field = refusal.field().map(|field| field.as_str());
        json!({"code": refusal.code(), "field": field, "message": refusal.message()})
    };
    many.into_iter().flat_map(Refusals::iter).chain(one).map(entry).collect()
}
