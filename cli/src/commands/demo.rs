//! `rodit demo`: a credential's whole life. It fails unless each step ends as it says.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Context, bail, ensure};
use rodit_sdk::chain::Error;
use rodit_sdk::login::{self, Client, Problem};
use rodit_sdk::{
    ClientBackend, ClientIssuer, ClientRequest, Code, LocalKey, MintOrder, ParentToken, Signer,
    TokenId,
};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::display;
use crate::example::{BUYERS, CONTRACT, Example, Issued, REFRESH};
use crate::terminal::Terminal;

const BUYER: &str = BUYERS[0];
const GRANTED: &str = "/crud/onemethod";
const OTHER: &str = "/crud/anothermethod";

struct Demo {
    example: Example,
    terminal: Terminal,
    /// What `--json` prints at the end.
    steps: Vec<Value>,
}

pub(super) async fn run(terminal: Terminal) -> anyhow::Result<()> {
    crate::terminal::note("Starting a local chain on NEAR's VM, and compiling the contract");
    let mut demo = Demo { example: Example::deploy().await?, terminal, steps: Vec::new() };
    demo.narrate(&format!("1. The contract is deployed to {CONTRACT}"))?;
    let client = demo.mint_three().await?;
    demo.tamper().await?;
    demo.call_api(client).await?;
    terminal.print(
        "\nNext: `rodit serve --demo` for the shop, or `rodit init` for your own",
        &demo.steps,
    )
}

impl Demo {
    async fn mint_three(&mut self) -> anyhow::Result<Issued> {
        self.narrate(
            "\n2. The SDK signs a root, its server and a client. The contract checks each.",
        )?;
        let backend = ClientBackend::default()
            .openapijson_url("https://api.public.example/api-docs")
            .subjectuniqueidentifier_url("https://subjects.example/clients/123")
            .allowed_cidr("203.0.113.0/24")
            .webhook_cidr("203.0.113.0/24");
        let request = ClientRequest::new(BUYER).max_requests(100_000).maxrq_window(86_400);
        let client = self.issue(backend, request.userselected_dn("example-client"))?;
        self.mint("root", &self.example.root.order.clone()).await?;
        self.mint("server", &self.example.server.order.clone()).await?;
        let id = self.mint("client", &client.order).await?;
        let chain = super::read_chain(&self.example.contract, id).await?;
        self.narrate("\n3. The client's chain, read back from the contract")?;
        self.record(&display::tree(&chain)?, json!({"step": "show", "chain": chain}))?;
        Ok(client)
    }

    /// Asks the contract itself, since the SDK's `mint` would refuse this order without sending it.
    async fn tamper(&mut self) -> anyhow::Result<()> {
        self.narrate("\n4. A buyer raises max_requests in a signed order")?;
        let request = ClientRequest::new(BUYER).max_requests(100).maxrq_window(60);
        let mut order = self.issue(ClientBackend::default(), request)?.order;
        order.metadata.max_requests = "1000000".to_owned();
        match self.example.contract.quote(&order).await {
            Err(Error::Refused(why)) if why.code() == Code::BadSignature => self.record(
                &format!("The contract refuses it: {why}"),
                json!({"step": "tamper", "code": why.code()}),
            ),
            other => bail!("the contract did not refuse the order for its signature: {other:?}"),
        }
    }

    async fn call_api(&mut self, first: Issued) -> anyhow::Result<()> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        let (url, app) = (
            format!("http://{address}"),
            self.example.api(self.example.contract.clone(), address.port()).await?,
        );
        let app = app.into_make_service_with_connect_info::<SocketAddr>();
        tokio::spawn(axum::serve(listener, app).into_future());
        self.narrate("\n5. The server guards an API. That client is bound to 203.0.113.0/24, and this is 127.0.0.1")?;
        let first = self.client(first, &url)?;
        self.call(&first, GRANTED, Some("ADDRESS_NOT_ALLOWED")).await?;

        self.narrate(&format!(
            "\n6. A trial client may make 2 requests, to {GRANTED}, from anywhere"
        ))?;
        let request = ClientRequest::new(BUYER).max_requests(2).maxrq_window("never");
        let trial =
            self.issue(ClientBackend::default(), request.permissioned_routes(json!([GRANTED])))?;
        let id = self.mint("client", &trial.order).await?;
        let trial = self.client(trial, &url)?;
        let server = trial.session().await?.server_id();
        let text = format!("It logs in, and the API proves that it is the server {server}");
        self.record(&text, json!({"step": "login", "server_id": server}))?;
        self.call(&trial, GRANTED, None).await?;
        self.call(&trial, OTHER, Some("ROUTE_NOT_GRANTED")).await?;
        self.call(&trial, GRANTED, None).await?;
        self.call(&trial, GRANTED, Some("QUOTA_EXCEEDED")).await?;

        self.narrate("\n7. The provider revokes it, while its session is live")?;
        let outcome = self.example.contract.revoke(&self.example.provider, id).await?;
        let step = json!({"step": "revoke", "token_id": id, "transaction": display::transaction(&outcome)});
        self.record(&format!("Revoked for {}", display::cost(&outcome)), step)?;
        tokio::time::sleep(REFRESH).await;
        self.call(&trial, GRANTED, Some("REVOKED")).await
    }

    fn issue(&self, backend: ClientBackend, request: ClientRequest) -> anyhow::Result<Issued> {
        let (server, key) = (&self.example.server, LocalKey::generate()?);
        let issuer = ClientIssuer::new(ParentToken::from_order(&server.order)?)?.backend(backend);
        let draft = issuer.draft(&request.public_key(key.public_key()))?;
        Ok(Issued { order: draft.sign_local(&server.key)?, key })
    }

    async fn mint(&mut self, profile: &str, order: &MintOrder) -> anyhow::Result<TokenId> {
        let submitted = self.example.contract.mint(&self.example.provider, order).await?;
        let (id, outcome) =
            (order.parse()?.token_id, submitted.outcome().context("it was minted before")?);
        let step = json!({"step": "mint", "profile": profile, "token_id": id, "transaction": display::transaction(outcome)});
        self.record(&format!("Minted {profile:<6} {id}  {}", display::cost(outcome)), step)?;
        Ok(id)
    }

    fn client(&self, token: Issued, url: &str) -> anyhow::Result<Client> {
        let id = token.order.parse()?.token_id;
        Ok(Client::builder(self.example.contract.clone(), id, token.key, url).build()?)
    }

    /// Requests `path`, which must be admitted, or else refused with the code `expected`.
    async fn call(
        &mut self,
        client: &Client,
        path: &str,
        expected: Option<&str>,
    ) -> anyhow::Result<()> {
        let (code, text) = match client.get(path).await {
            Ok(response) => match Problem::from_response(&response) {
                Some(problem) => {
                    (Some(problem.code().to_owned()), format!("{} {problem}", problem.status()))
                }
                None if response.status().is_success() => {
                    let reply: Value = serde_json::from_slice(response.body())?;
                    let greeting =
                        reply["greeting"].as_str().context("the API's reply has no greeting")?;
                    (None, format!("{} {greeting}", response.status()))
                }
                None => bail!("{path} answered {}", response.status()),
            },
            Err(login::Error::Refused(it)) => {
                (Some(it.code().to_owned()), format!("{} {it}", it.status()))
            }
            // The guard refused the session, and the client saw on chain that a new login would fail too.
            Err(login::Error::Token(it)) => (Some(it.code().to_string()), format!("refused, {it}")),
            Err(error) => return Err(error.into()),
        };
        ensure!(code.as_deref() == expected, "{path} should give {expected:?}, but gave {text}");
        self.record(
            &format!("GET {path:<20} {text}"),
            json!({"step": "call", "path": path, "code": code}),
        )
    }

    fn record(&mut self, text: &str, step: Value) -> anyhow::Result<()> {
        self.steps.push(step);
        self.narrate(&format!("   {}", text.replace('\n', "\n   ")))
    }

    fn narrate(&self, text: &str) -> anyhow::Result<()> {
        if self.terminal.json { Ok(()) } else { self.terminal.print(text, &()) }
    }
}
