//! A provider's orders. The functions have fixed keys, ids and time, so that every order is the same
//! on every run. A [`Provider`] is signed now, with keys and ids of its own.

use rodit_sdk::{
    ChainToken, ClientIssuer, ClientRequest, Code, Date, Draft, FeeSchedule, Field, LocalKey,
    MintOrder, ParentToken, Profile, PublicKey, Refusals, RenewalRequest, RootConfig, RootIssuer,
    RootRequest, ServerBackend, ServerIssuer, ServerRequest, Signature, Signer, SignerError,
    TokenId, unix_now,
};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

pub const CONTRACT: &str = "rodit.testnet";
pub const ALICE: &str = "alice.testnet";
/// 2025-08-29 12:00:00 UTC.
pub const NOW: u64 = 1_756_468_800;
pub const DAY: u64 = 86_400;
pub const ROOT_ID: &str = "01K3TSZ4G00000000000000001";
pub const SERVER_ID: &str = "01K3TSZ4G00000000000000002";
pub const CLIENT_ID: &str = "01K3TSZ4G00000000000000003";

/// The day that is `days` from today.
pub fn day(days: u64) -> String {
    Date::from_unix(unix_now() + days * DAY).to_string()
}

/// 0 is the contract's root key; 1, 2 and 3 are the keys of the root, the server and the client.
pub fn key(number: u8) -> LocalKey {
    LocalKey::from_seed(&[number; 32])
}

pub fn new_key() -> LocalKey {
    LocalKey::generate().unwrap()
}

pub fn new_id() -> TokenId {
    TokenId::from_bytes(new_key().public_key().as_bytes().as_chunks().0[0])
}

pub fn id(order: &MintOrder) -> TokenId {
    order.token_id.parse().unwrap()
}

/// `permissioned_routes` from words such as `/a=+60`. A bare path is `+0`.
pub fn routes(words: &str) -> String {
    granting(words.split(' ').map(|word| word.split_once('=').unwrap_or((word, "+0"))))
}

/// `permissioned_routes` from each route and its grant.
pub fn granting<'a>(grants: impl IntoIterator<Item = (impl Into<String>, &'a str)>) -> String {
    let methods: Value = grants.into_iter().collect();
    json!({"entities": {"name": "thing", "methods": methods}}).to_string()
}

/// `permissioned_routes` with exactly this text among its methods.
pub fn methods(methods: &str) -> String {
    format!(r#"{{"entities":{{"name":"thing","methods":{{{methods}}}}}}}"#)
}

pub fn root_request() -> RootRequest {
    RootRequest::new("provider.testnet")
        .token_id(ROOT_ID)
        .public_key(key(1).public_key())
        .openapijson_url("https://root.internal.example/api-docs")
        .subjectuniqueidentifier_url("https://root.internal.example/subject")
}

pub fn root_issuer() -> RootIssuer {
    RootIssuer::new(CONTRACT, key(0).public_key())
}

pub fn root() -> MintOrder {
    root_with(RootConfig::default(), &root_request())
}

pub fn root_with(config: RootConfig, request: &RootRequest) -> MintOrder {
    root_issuer().config(config).draft_at(request, NOW).unwrap().sign_local(&key(0)).unwrap()
}

pub fn server_request() -> ServerRequest {
    ServerRequest::new("provider.testnet")
        .public_key(key(2).public_key())
        .subjectuniqueidentifier_url("https://server.internal.example/subject")
}

pub fn server_under(root: &MintOrder, request: &ServerRequest) -> MintOrder {
    let backend = ServerBackend::default()
        .token_id(SERVER_ID)
        .openapijson_url("https://server.internal.example/api-docs");
    let issuer =
        ServerIssuer::new(ParentToken::from_order(root).unwrap()).unwrap().backend(backend);
    issuer.draft_at(request, NOW).unwrap().sign_local(&key(1)).unwrap()
}

pub fn server() -> MintOrder {
    server_under(&root(), &server_request())
}

pub fn client_request() -> ClientRequest {
    ClientRequest::new(ALICE)
        .public_key(key(3).public_key())
        .max_requests(100_000)
        .maxrq_window(86_400)
}

pub fn issuer_under(server: &MintOrder) -> ClientIssuer {
    ClientIssuer::new(ParentToken::from_order(server).unwrap()).unwrap()
}

pub fn client_issuer() -> ClientIssuer {
    issuer_under(&server())
}

pub fn client(issuer: &ClientIssuer, request: &ClientRequest) -> MintOrder {
    issuer.draft_at(request, NOW).unwrap().sign_local(&key(2)).unwrap()
}

/// What `issuer` drafts at [`NOW`], and the token that it becomes.
pub fn bought(issuer: &ClientIssuer, request: &ClientRequest) -> ChainToken {
    minted(issuer.draft_at(request, NOW).unwrap())
}

/// The client that `draft` becomes when it is signed, and minted at [`NOW`].
pub fn minted(draft: Draft) -> ChainToken {
    let day_value = draft.policy().day_value(draft.fee().as_yocto(), NOW);
    let mut token =
        ChainToken::minted(draft.sign_local(&key(2)).unwrap(), Profile::Client).unwrap();
    token.day_value = Some(day_value);
    token
}

/// What `token` becomes when `draft` is signed, and submitted at the time `now`.
pub fn renewed(token: &ChainToken, draft: Draft, now: u64) -> ChainToken {
    let order = draft.sign_local(&key(2)).unwrap();
    token.renewed(&order, &order.parse().unwrap(), token.check_renewal(&order).unwrap(), now)
}

/// Signs whatever `order` says, which no issuer of the SDK would do.
pub fn signed_as_is(mut order: MintOrder, key: &LocalKey) -> MintOrder {
    let message = [b"rodit-mint-v1:", &Sha256::digest(order.canonical_json())[..]].concat();
    order.metadata.serviceprovider_signature = key.sign_local(&message).to_string();
    order
}

/// The code and field of each refusal.
#[track_caller]
pub fn faults<T>(result: Result<T, Refusals>) -> Vec<(Code, Option<Field>)> {
    let refused = result.err().expect("a refusal");
    refused.iter().map(|refusal| (refusal.code(), refusal.field())).collect()
}

/// A key service that claims one key, and signs with any key or is down.
pub struct RemoteSigner {
    pub claims: PublicKey,
    pub signs_with: Option<LocalKey>,
}

impl Signer for RemoteSigner {
    fn public_key(&self) -> PublicKey {
        self.claims
    }

    async fn sign(&self, message: &[u8]) -> Result<Signature, SignerError> {
        Ok(self.signs_with.as_ref().ok_or(SignerError::new("down"))?.sign_local(message))
    }
}

pub struct Provider {
    pub root: MintOrder,
    pub root_key: LocalKey,
    pub server: MintOrder,
    pub server_key: LocalKey,
    pub issuer: ClientIssuer,
}

impl Provider {
    /// A root under `key(0)`, and a server as wide as it for the same holder.
    pub fn new(contract: &str, root: RootRequest, config: RootConfig) -> Self {
        let root_key = new_key();
        let request = root.token_id(new_id()).public_key(root_key.public_key());
        let issuer = RootIssuer::new(contract, key(0).public_key()).config(config);
        let root = issuer.draft(&request).unwrap().sign_local(&key(0)).unwrap();

        let server_key = new_key();
        let request =
            server_request().owner_id(&root.terms.owner_id).public_key(server_key.public_key());
        let issuer = ServerIssuer::new(ParentToken::from_order(&root).unwrap()).unwrap();
        let server = issuer.draft(&request).unwrap().sign_local(&root_key).unwrap();
        Self { issuer: issuer_under(&server), root, root_key, server, server_key }
    }

    pub fn charge(&mut self, fees: FeeSchedule) {
        self.issuer = self.issuer.clone().fees(fees);
    }

    pub fn sign(&self, request: &ClientRequest) -> MintOrder {
        self.issuer.draft(request).unwrap().sign_local(&self.server_key).unwrap()
    }

    pub fn renew(&self, token: &ChainToken, request: &RenewalRequest) -> MintOrder {
        let draft = self.issuer.renew_at(token, request, unix_now()).unwrap();
        draft.sign_local(&self.server_key).unwrap()
    }

    /// An order that names this server, and is signed by another key.
    pub fn forge(&self, request: &ClientRequest) -> MintOrder {
        let server = ParentToken::from_order(&self.server).unwrap().with_key(key(9).public_key());
        ClientIssuer::new(server).unwrap().draft(request).unwrap().sign_local(&key(9)).unwrap()
    }
}
