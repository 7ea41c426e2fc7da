//! Builds and signs a root, a server and a client, and prints the three orders. It needs no chain:
//! anybody can submit the orders later, to a contract that trusts the authority's key.

use rodit_sdk::{
    ClientBackend, ClientIssuer, ClientRequest, LocalKey, ParentToken, RootIssuer, RootRequest,
    ServerBackend, ServerIssuer, ServerRequest, Signer, unix_now, verify_bundle,
};

const CONTRACT: &str = "rodit.provider.testnet";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Each key signs the next token down. A real provider keeps them in files: see `KeyFile`.
    let authority = LocalKey::generate()?;
    let root_key = LocalKey::generate()?;
    let server_key = LocalKey::generate()?;
    let client_key = LocalKey::generate()?;

    // The root holds all that the provider will ever grant. By default it has no limits.
    let request = RootRequest::new("provider.testnet")
        .public_key(root_key.public_key())
        .openapijson_url("https://root.internal.example/api-docs")
        .subjectuniqueidentifier_url("https://root.internal.example/subject");
    let issuer = RootIssuer::new(CONTRACT, authority.public_key());
    let root = issuer.draft(&request)?.sign_local(&authority)?;

    // The server stands for one API. By default its sessions last an hour.
    let request = ServerRequest::new("provider.testnet")
        .public_key(server_key.public_key())
        .subjectuniqueidentifier_url("https://server.internal.example/subject");
    let backend =
        ServerBackend::default().openapijson_url("https://server.internal.example/api-docs");
    let issuer = ServerIssuer::new(ParentToken::from_order(&root)?)?.backend(backend);
    let server = issuer.draft(&request)?.sign_local(&root_key)?;

    // The client is a buyer's. The buyer fills in the request, and the provider the backend's fields.
    let request = ClientRequest::new("alice.testnet")
        .public_key(client_key.public_key())
        .max_requests(100_000)
        .maxrq_window(86_400)
        .userselected_dn("example-client");
    let backend = ClientBackend::default()
        .openapijson_url("https://api.public.example/api-docs")
        .webhook_cidr("203.0.113.0/24")
        .allowed_cidr("203.0.113.0/24")
        .subjectuniqueidentifier_url("https://subjects.example/clients/123");
    let issuer = ClientIssuer::new(ParentToken::from_order(&server)?)?.backend(backend);
    let client = issuer.draft(&request)?.sign_local(&server_key)?;

    // This checks each signature, and that no token allows more than its parent.
    let orders = [root, server, client];
    verify_bundle(&orders, CONTRACT, &authority.public_key(), unix_now())?;
    println!("{}", serde_json::to_string_pretty(&orders)?);
    Ok(())
}
