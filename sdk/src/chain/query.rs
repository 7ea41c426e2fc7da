//! Reading accounts, keys and views.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rodit_core::{PublicKey, Refusal, Refusals};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::error::Failure;
use super::freshness::AnsweredAt;
use super::node::Answer;
use super::rpc::{Digits, parse};
use super::{Balance, Error, Network};
use crate::Amount;

/// What the protocol locks for a byte of storage, in yoctoNEAR.
pub(super) const BYTE_COST: u128 = 10u128.pow(19);
/// An account of at most this many bytes locks nothing (NEP-448).
const FREE_BYTES: u64 = 770;
/// The `code_hash` of an account with no code.
const NO_CODE: &str = "11111111111111111111111111111111";

#[derive(Deserialize)]
pub(super) struct AccountView {
    amount: Digits,
    locked: Digits,
    storage_usage: u64,
    pub(super) code_hash: String,
    global_contract_hash: Option<IgnoredAny>,
    global_contract_account_id: Option<IgnoredAny>,
}

impl AccountView {
    pub(super) fn balance(&self) -> Balance {
        let bytes = if self.storage_usage > FREE_BYTES { self.storage_usage } else { 0 };
        // What is staked with a validator covers storage too.
        let held = (u128::from(bytes) * BYTE_COST).saturating_sub(self.locked.0);
        let available = Amount::from_yocto(self.amount.0.saturating_sub(held));
        Balance { total: Amount::from_yocto(self.amount.0), available }
    }

    pub(super) fn has_own_code(&self) -> bool {
        self.code_hash != NO_CODE
    }

    pub(super) fn has_global_code(&self) -> bool {
        self.global_contract_hash.is_some() || self.global_contract_account_id.is_some()
    }
}

/// What a transaction is built on.
pub(super) struct AccessKey {
    pub(super) nonce: u64,
    pub(super) block_hash: [u8; 32],
    pub(super) has_full_access: bool,
}

/// The members that every answer to a query has, whether it succeeded or not.
#[derive(Deserialize)]
struct Header {
    block_height: u64,
    block_hash: Option<String>,
    error: Option<String>,
}

/// A node's firm "no", as opposed to its failure to answer.
enum QueryError {
    NoAccount,
    NoKey,
    NoCode,
    Execution(String),
}

impl Network {
    pub(super) async fn account(&self, id: &str) -> Result<AccountView, Error> {
        let request = json!({"request_type": "view_account"});
        let account = self.query(id, request, |it| Ok((parse(it)?, None)));
        account.await?.map_err(|why| self.explain(id, why).into())
    }

    /// The key as of a final block, which every node knows. `None` if the account has no such key.
    pub(super) async fn access_key(
        &self,
        id: &str,
        key: PublicKey,
    ) -> Result<Option<AccessKey>, Error> {
        #[derive(Deserialize)]
        struct Wire {
            nonce: u64,
            block_hash: String,
            #[serde(default)]
            permission: Value,
        }

        let request =
            json!({"request_type": "view_access_key", "public_key": key, "finality": "final"});
        let found = self.query(id, request, |result| {
            let Wire { nonce, block_hash, permission } = parse(result)?;
            let bytes = (block_hash.len() <= 44).then(|| bs58::decode(block_hash).into_vec().ok());
            let block_hash = bytes.flatten().and_then(|bytes| bytes.try_into().ok());
            let block_hash = block_hash.ok_or("the block hash is malformed")?;
            Ok((AccessKey { nonce, block_hash, has_full_access: permission == "FullAccess" }, None))
        });
        match found.await? {
            Err(QueryError::NoKey | QueryError::NoAccount) => Ok(None),
            found => found.map(Some).map_err(|why| self.explain(id, why).into()),
        }
    }

    pub(super) async fn code_bytes(&self, id: &str) -> Result<usize, Error> {
        #[derive(Deserialize)]
        struct Wire {
            code_base64: String,
        }

        let size = self.query(id, json!({"request_type": "view_code"}), |result| {
            Ok((parse::<Wire>(result)?.code_base64.trim_end_matches('=').len() * 3 / 4, None))
        });
        size.await?.map_err(|why| self.explain(id, why).into())
    }

    /// Calls a view. A value that does not parse, or that `fits` refuses, is the node's fault.
    pub(super) async fn view<T: DeserializeOwned>(
        &self,
        contract: &str,
        method: &str,
        args: &Value,
        fits: impl Fn(&T) -> bool,
    ) -> Result<T, Failure> {
        self.dated_view(contract, method, args, fits, |_| None).await
    }

    /// [`Self::view`] for a value that holds its block's `time`, which spares a look-up.
    pub(super) async fn dated_view<T: DeserializeOwned>(
        &self,
        contract: &str,
        method: &str,
        args: &Value,
        fits: impl Fn(&T) -> bool,
        time: impl Fn(&T) -> Option<u64>,
    ) -> Result<T, Failure> {
        #[derive(Deserialize)]
        struct Wire {
            result: Vec<u8>,
        }

        let args = STANDARD.encode(args.to_string());
        let request =
            json!({"request_type": "call_function", "method_name": method, "args_base64": args});
        let value = self.query(contract, request, |result| {
            let value = serde_json::from_slice(&parse::<Wire>(result)?.result)
                .map_err(|error| format!("the value of {method} is malformed: {error}"))?;
            if !fits(&value) {
                return Err(format!("{method} answered another question"));
            }
            let time = time(&value);
            Ok((value, time))
        });
        value.await?.map_err(|why| self.explain(contract, why))
    }

    /// Reads the latest block unless `request` says otherwise: `final` trails it, and would miss a
    /// mint or a revocation that a wallet has just reported. `read` also returns the block's time,
    /// if the value holds it.
    async fn query<T>(
        &self,
        account_id: &str,
        mut request: Value,
        read: impl Fn(&RawValue) -> Result<(T, Option<u64>), String>,
    ) -> Result<Result<T, QueryError>, Failure> {
        request["account_id"] = account_id.into();
        let is_final = request["finality"] == "final";
        if !is_final {
            request["finality"] = "optimistic".into();
        }
        let read = |answer: Answer<'_>| {
            let (header, found) = match answer {
                Ok(result) => {
                    let mut header: Header = parse(result)?;
                    let found = match header.error.take() {
                        None => Ok(read(result)?),
                        Some(text) => Err(older_error(text)?),
                    };
                    (header, found)
                }
                Err(error) => {
                    let why = match (error.name(), error.info()["vm_error"].as_str()) {
                        ("UNKNOWN_ACCOUNT", _) => QueryError::NoAccount,
                        ("UNKNOWN_ACCESS_KEY", _) => QueryError::NoKey,
                        ("NO_CONTRACT_CODE", _) => QueryError::NoCode,
                        ("CONTRACT_EXECUTION_ERROR", Some(text)) => {
                            QueryError::Execution(text.into())
                        }
                        _ => return Err(error.into()),
                    };
                    let block_height = error.info()["block_height"].as_u64().ok_or(error)?;
                    let block_hash = error.info()["block_hash"].as_str().map(str::to_owned);
                    (Header { block_height, block_hash, error: None }, Err(why))
                }
            };
            let time = found.as_ref().ok().and_then(|(_, time)| *time);
            let (height, hash) = (header.block_height, header.block_hash);
            Ok((found.map(|(value, _)| value), Some(AnsweredAt { height, hash, time, is_final })))
        };
        self.send(&self.request("query", request), read).await
    }

    fn explain(&self, account_id: &str, why: QueryError) -> Failure {
        let not_rodit =
            |cause: &str| Error::NotRodit { account_id: account_id.into(), cause: cause.into() };
        let failed = |text: &str| Error::View(self.printable(text));
        Failure::Other(match why {
            QueryError::NoAccount => Error::NoAccount(account_id.to_owned()),
            QueryError::NoKey => failed("the node reports a missing key"),
            QueryError::NoCode => not_rodit("it has no code"),
            // A node gives the VM's error only as its `Debug` text, so the variant's name is looked for.
            QueryError::Execution(text) => match panic_message(&text) {
                Some(panic) => self.refusals(&panic).map_or_else(|| failed(&panic), Into::into),
                None if text.contains("CodeDoesNotExist") => not_rodit("it has no code"),
                None if text.contains("MethodNotFound") => {
                    return Failure::MissingMethod(not_rodit("it lacks RODiT's methods"));
                }
                None if text.contains("Exceeded") => return Failure::PastLimit(failed(&text)),
                None => failed(&text),
            },
        })
    }

    /// The refusals that a contract's `message` spells, if it does.
    pub(super) fn refusals(&self, message: &str) -> Option<Refusals> {
        message.parse().ok().map(|refusals| self.printable_refusals(refusals))
    }

    pub(super) fn printable_refusals(&self, refusals: Refusals) -> Refusals {
        let line = |it: &Refusal| format!("{}: {}", it.code(), self.printable(it.message()));
        // Parsing finds each refusal's field again.
        let lines: Vec<_> = refusals.iter().map(line).collect();
        lines.join("\n").parse().expect("each line is a known code and one line of text")
    }
}

/// Reads the older form of error, which is text inside `result`.
fn older_error(text: String) -> Result<QueryError, String> {
    if text.starts_with("wasm execution failed") {
        Ok(QueryError::Execution(text))
    } else if text.starts_with("access key ") && text.contains("does not exist") {
        Ok(QueryError::NoKey)
    } else {
        Err(text)
    }
}

/// A view's panic comes inside the `Debug` of the VM's error, quoted and escaped nearly as JSON is.
fn panic_message(text: &str) -> Option<String> {
    let (_, rest) = text
        .split_once("panic_msg: \"")
        .or_else(|| text.split_once("\"Smart contract panicked: "))?;
    let quoted = format!("\"{}", rest.replace("\\\\", "\\u005c").replace("\\u{", "\\\\u{"));
    String::deserialize(&mut serde_json::Deserializer::from_str(&quoted)).ok()
}
