//! A chain with a user and the probe contract on it, reached through near-workspaces or raw JSON-RPC.

use anyhow::Result;
use near_crypto::SecretKey;
use near_primitives::action::{Action, FunctionCallAction, TransferAction};
use near_primitives::transaction::{SignedTransaction, Transaction, TransactionV0 as Draft};
use near_primitives::types::Gas;
use near_workspaces::network::{Sandbox, ValidatorKey};
use near_workspaces::operations::CallTransaction;
use near_workspaces::result::ExecutionFinalResult as Outcome;
use near_workspaces::types::NearToken;
use near_workspaces::{Account, AccountId, Contract, Worker};
use rodit_devnet::Devnet;
use serde_json::{Value, json};

pub(crate) const NEAR: u128 = 10_u128.pow(24);

pub(crate) fn probe() -> Vec<u8> {
    wat::parse_str(include_str!("probe.wat")).unwrap()
}

pub(crate) struct Env {
    pub(crate) net: Devnet,
    pub(crate) worker: Worker<Sandbox>,
    pub(crate) user: Account,
    pub(crate) contract: Contract,
    http: reqwest::Client,
}

impl Env {
    pub(crate) async fn new() -> Result<Self> {
        Self::on(Devnet::start().await?).await
    }

    pub(crate) async fn on(net: Devnet) -> Result<Self> {
        let worker = connect(&net).await?;
        let (user, contract) =
            (worker.dev_create_account().await?, worker.dev_deploy(&probe()).await?);
        Ok(Self { net, worker, user, contract, http: reqwest::Client::new() })
    }

    /// The user calls the contract with 100 Tgas.
    pub(crate) async fn call(&self, method: &str, args: &str, deposit: u128) -> Result<Outcome> {
        Ok(self.prepare(method, args).deposit(yocto(deposit)).transact().await?)
    }

    pub(crate) fn prepare(&self, method: &str, args: &str) -> CallTransaction {
        let call = self.user.call(self.contract.id(), method).args(args.into());
        call.gas(near_workspaces::types::Gas::from_tgas(100))
    }

    pub(crate) async fn view(&self, method: &str) -> Result<Vec<u8>> {
        Ok(self.contract.view(method).await?.result)
    }

    pub(crate) async fn balance(&self, account: &AccountId) -> Result<u128> {
        Ok(self.worker.view_account(account).await?.balance.as_yoctonear())
    }

    pub(crate) async fn storage_usage(&self, account: &AccountId) -> Result<u64> {
        Ok(self.worker.view_account(account).await?.storage_usage)
    }

    pub(crate) async fn post(&self, body: String) -> Result<reqwest::Response> {
        Ok(self.http.post(self.net.url()).body(body).send().await?)
    }

    /// The whole reply, with its `result` or `error`.
    pub(crate) async fn rpc(&self, method: &str, params: Value) -> Result<Value> {
        let request = json!({ "jsonrpc": "2.0", "id": "x", "method": method, "params": params });
        Ok(self.post(request.to_string()).await?.json().await?)
    }

    pub(crate) async fn query(&self, kind: &str, id: &str, mut params: Value) -> Result<Value> {
        params["request_type"] = kind.into();
        params["account_id"] = id.into();
        params["finality"] = "final".into();
        self.rpc("query", params).await
    }

    pub(crate) async fn is_missing(&self, account: &str) -> Result<bool> {
        Ok(cause(&self.query("view_account", account, json!({})).await?) == "UNKNOWN_ACCOUNT")
    }

    pub(crate) fn user_key(&self) -> SecretKey {
        self.user.secret_key().to_string().parse().unwrap()
    }

    /// A valid transaction from the user to the contract, for a test to spoil.
    pub(crate) async fn draft(&self, key: &SecretKey, actions: Vec<Action>) -> Result<Draft> {
        let public_key = key.public_key();
        let params = json!({ "public_key": public_key });
        let reply = self.query("view_access_key", self.user.id().as_str(), params).await?;
        Ok(Draft {
            signer_id: self.user.id().clone(),
            public_key,
            nonce: reply["result"]["nonce"].as_u64().unwrap_or(0) + 1,
            receiver_id: self.contract.id().clone(),
            block_hash: serde_json::from_value(reply["result"]["block_hash"].clone())?,
            actions,
        })
    }
}

pub(crate) async fn connect(net: &Devnet) -> Result<Worker<Sandbox>> {
    let root = ValidatorKey::Known(net.root_account().parse()?, net.root_secret_key().parse()?);
    Ok(near_workspaces::sandbox().rpc_addr(net.url()).validator_key(root).await?)
}

pub(crate) fn sign(tx: Draft, key: &SecretKey) -> SignedTransaction {
    let tx = Transaction::V0(tx);
    SignedTransaction::new(key.sign(tx.get_hash_and_size().0.as_bytes()), tx)
}

pub(crate) fn transfer(amount: u128) -> Action {
    Action::Transfer(TransferAction { deposit: yocto(amount) })
}

pub(crate) fn function_call(method: &str, tgas: u64, deposit: u128) -> Action {
    let (method_name, gas) = (method.to_owned(), Gas::from_teragas(tgas));
    let call = FunctionCallAction { method_name, args: Vec::new(), gas, deposit: yocto(deposit) };
    Action::FunctionCall(Box::new(call))
}

pub(crate) fn cause(reply: &Value) -> &str {
    reply["error"]["cause"]["name"].as_str().unwrap_or("none")
}

pub(crate) fn yocto(amount: u128) -> NearToken {
    NearToken::from_yoctonear(amount)
}

pub(crate) fn tokens_burnt(result: &Outcome) -> u128 {
    result.outcomes().iter().map(|outcome| outcome.tokens_burnt.as_yoctonear()).sum()
}

pub(crate) fn number(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(bytes.try_into().unwrap())
}

#[track_caller]
pub(crate) fn assert_fails(result: &Outcome, reason: &str) {
    let failure =
        format!("{:?}", result.clone().into_result().expect_err("the transaction should fail"));
    assert!(failure.contains(reason), "expected {reason} in {failure}");
}
