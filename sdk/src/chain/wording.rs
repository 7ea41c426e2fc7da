//! Sentences for nearcore's errors, which arrive as JSON in the shape of its Rust enums.

use serde::Deserialize;
use serde_json::Value;

use super::rpc::Digits;
use crate::Amount;

const UPDATE: &str = "check that the node and rodit are both up to date";
const USE_FULL_ACCESS: &str = "use a full-access key of the account";

/// One variant of an enum: `"Name"`, or `{"Name": fields}`.
#[derive(Clone, Copy)]
pub(super) struct Variant<'a> {
    pub(super) name: &'a str,
    pub(super) fields: &'a Value,
}

impl<'a> Variant<'a> {
    pub(super) fn of(value: &'a Value) -> Self {
        match (value.as_str(), value.as_object().and_then(|members| members.iter().next())) {
            (None, Some((name, fields))) => Self { name, fields },
            (name, _) => Self { name: name.unwrap_or_default(), fields: &Value::Null },
        }
    }

    pub(super) fn amount(self, field: &str) -> Option<Amount> {
        Digits::deserialize(&self.fields[field]).ok().map(|Digits(yocto)| Amount::from_yocto(yocto))
    }

    fn text(self, field: &str) -> String {
        self.amount(field)
            .filter(|_| matches!(field, "amount" | "balance" | "cost"))
            .map_or_else(|| in_words(&self.fields[field]), |amount| amount.to_string())
    }
}

/// The cause and the remedy of an `InvalidTxError`, for a transaction of the account `signer`.
pub(super) fn rejection(error: &Value, signer: &str) -> String {
    let variant = Variant::of(error);
    let field = |name| variant.text(name);
    match variant.name {
        "InvalidAccessKeyError" => bad_key(variant.fields, signer),
        "InvalidSignerId" => {
            format!("{signer} is not a valid account id; correct the payer's name")
        }
        "InvalidReceiverId" => {
            format!("{} is not a valid account id; correct that name", field("receiver_id"))
        }
        "SignerDoesNotExist" => {
            format!("the account {signer} does not exist; check its name and the network")
        }
        "InvalidNonce" => format!(
            "other transactions of {signer} kept using the key's next nonce first; try again, or \
             give each program a key of its own"
        ),
        "NonceTooLarge" => "the key's nonce is too high for the node's block, so the node may be \
                            behind; try again, or use another node"
            .to_owned(),
        "InvalidSignature" => {
            "the signature does not match the public key; check the key file or the signer"
                .to_owned()
        }
        "NotEnoughBalance" | "NotEnoughBalanceForDeposit" => {
            format!("{signer} cannot pay for it; fund the account and try again")
        }
        "LackBalanceForState" => format!(
            "{signer} needs {} more, to go on paying for storage; fund the account and try again",
            field("amount")
        ),
        "CostOverflow" => "its cost is more than any account can hold; check the amount".to_owned(),
        "InvalidChain" => "it names a block that is not on the node's chain; check that every \
                           endpoint serves the same network"
            .to_owned(),
        "Expired" => {
            "it names a block that the node finds too old or does not know; try again, or \
                      use another node"
                .to_owned()
        }
        "ActionsValidation" => bad_action(variant.fields),
        "TransactionSizeExceeded" => format!(
            "it has {} bytes where at most {} are allowed; send smaller code or arguments",
            field("size"),
            field("limit")
        ),
        "InvalidTransactionVersion" => format!("the node does not take its format; {UPDATE}"),
        "StorageError" => "the node could not read its own storage; use another node".to_owned(),
        "ShardCongested" => {
            format!("shard {} of the network is congested; try again later", field("shard_id"))
        }
        "ShardStuck" => {
            format!(
                "shard {} of the network has stopped for now; try again later",
                field("shard_id")
            )
        }
        "InvalidNonceIndex" | "NotEnoughGasKeyBalance" => {
            format!("the key is a gas key of {signer}, which rodit cannot use; {USE_FULL_ACCESS}")
        }
        _ => format!("the node gave this reason: {}; {UPDATE}", in_words(error)),
    }
}

fn bad_key(error: &Value, signer: &str) -> String {
    let variant = Variant::of(error);
    let cause = match variant.name {
        "AccessKeyNotFound" => format!("{} is not a key of {signer}", variant.text("public_key")),
        "NotEnoughAllowance" => format!("the key has spent the allowance that {signer} gave it"),
        "ReceiverMismatch" => format!("the key may call only {}", variant.text("ak_receiver")),
        "MethodNameMismatch" => format!("the key may not call {}", variant.text("method_name")),
        "RequiresFullAccess" => "the key may only call functions".to_owned(),
        "DepositWithFunctionCall" => "the key may not attach a deposit".to_owned(),
        _ => format!("the key may not sign it ({})", in_words(error)),
    };
    format!("{cause}; {USE_FULL_ACCESS}")
}

fn bad_action(error: &Value) -> String {
    let remedy = match Variant::of(error).name {
        "ContractSizeExceeded" => "deploy a smaller wasm, such as an optimised build",
        "FunctionCallArgumentsLengthExceeded" => "send a shorter message or a smaller order",
        "InvalidAccountId" | "TransferToUniversalAccountNotAllowed" => "name another account",
        _ => UPDATE,
    };
    format!("it breaks a rule of the network: {}; {remedy}", in_words(error))
}

/// Why a transaction that ran has failed, from the `kind` of its `ActionError`.
pub(super) fn failure(kind: &Value) -> String {
    let variant = Variant::of(kind);
    let account = variant.text("account_id");
    match variant.name {
        "AccountDoesNotExist" => format!("the account {account} does not exist; check its name"),
        "AccountAlreadyExists" => {
            format!("the account {account} exists already; pick another name")
        }
        "CreateAccountNotAllowed" | "CreateAccountOnlyByRegistrar" => format!(
            "{0} may not create {account}; pick a name that ends in .{0}",
            variant.text("predecessor_id")
        ),
        "LackBalanceForState" => format!(
            "{account} needs {} more to pay for its storage; fund the account and try again",
            variant.text("amount")
        ),
        "FunctionCallError" => match variant.fields["ExecutionError"].as_str() {
            Some(message) => message.to_owned(),
            None => in_words(variant.fields),
        },
        _ => in_words(kind),
    }
}

/// Any error as plain text: `{"SizeExceeded": {"limit": 4}}` reads "size exceeded (limit 4)".
pub(super) fn in_words(value: &Value) -> String {
    let member = |(name, value): (&String, &Value)| {
        if is_variant_name(name) {
            format!("{} ({})", split_words(name), in_words(value))
        } else {
            format!("{} {}", name.replace('_', " "), in_words(value))
        }
    };
    match value {
        Value::Null => "unknown".to_owned(),
        Value::String(text) if is_variant_name(text) => split_words(text),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(in_words).collect::<Vec<_>>().join(", "),
        Value::Object(members) => members.iter().map(member).collect::<Vec<_>>().join(", "),
        Value::Bool(_) | Value::Number(_) => value.to_string(),
    }
}

/// Only capitalised words count. A hash must stay as it is to be looked up, and an API key that a
/// node echoes must stay as it is to be removed.
fn is_variant_name(text: &str) -> bool {
    let starts_a_word = |word: &str| word.starts_with(|c: char| c.is_ascii_lowercase());
    let mut words = text.split(|c: char| c.is_ascii_uppercase());
    text.bytes().all(|byte| byte.is_ascii_alphabetic())
        && words.next() == Some("")
        && words.all(starts_a_word)
}

fn split_words(name: &str) -> String {
    let mut words = String::new();
    for letter in name.chars() {
        if letter.is_ascii_uppercase() && !words.is_empty() {
            words.push(' ');
        }
        words.push(letter.to_ascii_lowercase());
    }
    words
}
