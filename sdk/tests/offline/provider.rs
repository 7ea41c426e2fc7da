//! A provider with fixed keys and ids, so that every order is the same on every run.

use rodit_sdk::{
    ChainToken, ClientIssuer, ClientRequest, Code, Draft, Field, LocalKey, MintOrder, ParentToken,
    Profile, Refusals, RootIssuer, RootRequest, ServerBackend, ServerIssuer, ServerRequest, Signer,
};

pub(crate) const CONTRACT: &str = "rodit.testnet";
/// 2025-08-29 12:00:00 UTC.
pub(crate) const NOW: u64 = 1_756_468_800;
pub(crate) const DAY: u64 = 86_400;
pub(crate) const ROOT_ID: &str = "01K3TSZ4G00000000000000001";
pub(crate) const SERVER_ID: &str = "01K3TSZ4G00000000000000002";
pub(crate) const CLIENT_ID: &str = "01K3TSZ4G00000000000000003";

/// 0 is the contract's root key; 1, 2 and 3 are the keys of the root, the server and the client.
pub(crate) fn key(number: u8) -> LocalKey {
    LocalKey::from_seed(&[number; 32])
}

pub(crate) fn routes(methods: &str) -> String {
    format!(r#"{{"entities":{{"name":"thing","methods":{{{methods}}}}}}}"#)
}

pub(crate) fn root_request() -> RootRequest {
    RootRequest::new("provider.testnet")
        .token_id(ROOT_ID)
        .public_key(key(1).public_key())
        .openapijson_url("https://root.internal.example/api-docs")
        .subjectuniqueidentifier_url("https://root.internal.example/subject")
}

pub(crate) fn root_issuer() -> RootIssuer {
    RootIssuer::new(CONTRACT, key(0).public_key())
}

pub(crate) fn root() -> MintOrder {
    root_issuer().draft_at(&root_request(), NOW).unwrap().sign_local(&key(0)).unwrap()
}

pub(crate) fn server_request() -> ServerRequest {
    ServerRequest::new("provider.testnet")
        .public_key(key(2).public_key())
        .subjectuniqueidentifier_url("https://server.internal.example/subject")
}

pub(crate) fn server_under(root: &MintOrder, request: &ServerRequest) -> MintOrder {
    let backend = ServerBackend::default()
        .token_id(SERVER_ID)
        .openapijson_url("https://server.internal.example/api-docs");
    let issuer =
        ServerIssuer::new(ParentToken::from_order(root).unwrap()).unwrap().backend(backend);
    issuer.draft_at(request, NOW).unwrap().sign_local(&key(1)).unwrap()
}

pub(crate) fn server() -> MintOrder {
    server_under(&root(), &server_request())
}

pub(crate) fn client_request() -> ClientRequest {
    ClientRequest::new("alice.testnet")
        .public_key(key(3).public_key())
        .max_requests(100_000)
        .maxrq_window(86_400)
}

pub(crate) fn issuer_under(server: &MintOrder) -> ClientIssuer {
    ClientIssuer::new(ParentToken::from_order(server).unwrap()).unwrap()
}

pub(crate) fn client_issuer() -> ClientIssuer {
    issuer_under(&server())
}

pub(crate) fn client(issuer: &ClientIssuer, request: &ClientRequest) -> MintOrder {
    issuer.draft_at(request, NOW).unwrap().sign_local(&key(2)).unwrap()
}

/// The client that `draft` becomes when it is signed and minted.
pub(crate) fn minted(draft: Draft) -> ChainToken {
    ChainToken::minted(draft.sign_local(&key(2)).unwrap(), Profile::Client).unwrap()
}

/// The code and field of each refusal.
#[track_caller]
pub(crate) fn faults<T>(result: Result<T, Refusals>) -> Vec<(Code, Option<Field>)> {
    let refused = result.err().expect("a refusal");
    refused.iter().map(|refusal| (refusal.code(), refusal.field())).collect()
}
