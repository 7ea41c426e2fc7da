//! `rodit serve --demo`: the example provider, set up in a temporary folder as an operator would.

use std::path::Path;

use axum::routing::get;
use axum::{Json, Router};
use rodit_config::Config;
use rodit_sdk::KeyFile;
use rodit_service::Service;
use serde_json::json;

use super::{Args, rpc, test_wallet};
use crate::example::{BUYERS, CONTRACT, Example, PROVIDER, REFRESH};
use crate::files;
use crate::project::Project;
use crate::terminal::note;

const API_DOCUMENT: &str = "/openapi.json";
const LOGO: &str = "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 32 32'>\
    <rect width='32' height='32' rx='8' fill='#0b6b55'/>\
    <path d='M8 9h16v11h-8l-5 4v-4H8z' fill='#fff'/></svg>";

pub(super) async fn run(args: &Args, project: &Project) -> anyhow::Result<()> {
    let (listener, address) = args.listen(&Config::default()).await?;
    let example = Example::deploy().await?;
    let mut folder = tempfile::Builder::new();
    #[cfg(unix)]
    folder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let folder = folder.prefix("rodit-demo-").tempdir()?;
    let (folder, url) = (folder.path(), format!("http://{address}"));
    for (name, token) in [("root", &example.root), ("server", &example.server)] {
        example.contract.mint(&example.provider, &token.order).await?;
        files::write_order(&folder.join(format!("orders/{name}.json")), &token.order)?;
        KeyFile::new(token.key.clone()).write_new(folder.join(format!("keys/{name}.json")))?;
    }
    let accounts = [PROVIDER].into_iter().chain(BUYERS).map(|id| (id, &example.account_key));
    for (name, key) in accounts.chain([("authority", &example.authority)]) {
        KeyFile::new(key.clone()).write_new(folder.join(format!("keys/{name}.json")))?;
    }
    files::write_new(&folder.join("logo.svg"), LOGO)?;
    let path = folder.join("rodit.toml");
    let secrets = [secret(folder, "signroot")?, secret(folder, "signserver")?];
    files::write_new(&path, &settings(&url, &path, &secrets))?;

    // The file names this port's /rpc, which answers only once the service has started.
    let config = Config::read(&path)?.with_network(example.chain.url())?.with_port(address.port());
    let api = example.api(config.contract()?, address.port()).await?;
    let service = Service::new(&args.with_roles(config)?).await?;
    let service = service.merge(api.reset_fallback()).merge(api_document(&url));
    let service = service.merge(test_wallet::create(&example.chain, &url).await?.0);
    let [root, server] = secrets.map(|secret| secret.place);
    note(format_args!(
        "A demo provider is running on a local chain. Nothing is kept when it stops.
  The shop              {url}/  (its test wallet pays with play money)
  Funded accounts       {}
  Protected API         {url}/crud/onemethod
  Operators' forms      {url}/root and {url}/server
  Secret for /root      {root}
  Secret for /server    {server}
  The command line      rodit --config {} list",
        BUYERS.join(", "),
        path.display()
    ));
    super::serve(project, service, listener).await
}

fn api_document(url: &str) -> Router {
    let greeting = json!({"responses": {"200": {"description": "A greeting for the caller"}}});
    let route = json!({"get": greeting, "post": greeting});
    let document = Json(json!({
        "openapi": "3.1.0",
        "info": {"title": "Demo API", "version": "1"},
        "servers": [{"url": url}],
        "paths": {"/crud/onemethod": route, "/crud/anothermethod": route},
        "components": {"securitySchemes": {"key": {"type": "http", "scheme": "bearer"}}},
        "security": [{"key": []}],
    }));
    Router::new().route(API_DOCUMENT, get(document))
}

struct Secret {
    /// As `rodit.toml` names it.
    source: String,
    /// As the operator is told.
    place: String,
}

/// An operator's secret: from its variable if that is set, or else new and in a file.
fn secret(folder: &Path, role: &str) -> anyhow::Result<Secret> {
    let variable = format!("RODIT_{}_SECRET", role.to_ascii_uppercase());
    if std::env::var_os(&variable).is_some_and(|value| !value.is_empty()) {
        return Ok(Secret {
            source: format!("env = {}", json!(variable)),
            place: format!("in ${variable}"),
        });
    }
    let name = format!("{role}.secret");
    let random = format!("{:016x}{:016x}\n", getrandom::u64()?, getrandom::u64()?);
    files::write_new(&folder.join(&name), &random)?;
    Ok(Secret {
        source: format!("file = {}", json!(name)),
        place: format!("in {}", folder.join(name).display()),
    })
}

/// A JSON string or list is also a TOML one.
fn settings(url: &str, path: &Path, [root, server]: &[Secret; 2]) -> String {
    let (roles, cli_args) = (json!(Config::ROLES), json!(["--config", path.to_string_lossy()]));
    let (rpc, refresh, root, server) = (rpc::PATH, REFRESH.as_secs(), &root.source, &server.source);
    let wallets = test_wallet::MANIFEST;
    format!(
        r#"version = 1
network = "{url}{rpc}"
contract = "{CONTRACT}"
account = "{PROVIDER}"

[gateway]
api_keys = true

[client]
narrowing = true

[client.offer]
max_rate = "100000 per day"
max_days = 90

[client.backend]
openapijson_url = "{url}{API_DOCUMENT}"

[fees]
account = "{PROVIDER}"
# A custom order costs more than a plan with the same limits.
base = "0.1 NEAR"
per_request = "0.00001 NEAR"

[[plans]]
name = "Trial"
description = "Try both routes for a week."
price = "0 NEAR"
days = 7
max_requests = 100
maxrq_window = 86400
trial = true

[[plans]]
name = "Starter"
description = "For a first project, on the main route."
price = "2 NEAR"
days = 30
max_requests = 10000
maxrq_window = 86400
routes = ["/crud/onemethod"]

[[plans]]
name = "Pro"
description = "For production: both routes, and ten times the requests."
price = "10 NEAR"
days = 30
max_requests = 100000
maxrq_window = 86400
routes = ["/crud/onemethod", "/crud/anothermethod"]

[service]
name = "Demo API"
description = "Greets every caller by name. It stands for your own API, and its plans for yours."
logo = "logo.svg"
docs_url = "https://example.com/docs"
terms_url = "https://example.com/terms"
contact = "help@example.com"
api_url = "{url}"
wallets = "{url}{wallets}"
roles = {roles}
signroot_secret = {{ {root} }}
signserver_secret = {{ {server} }}
budget = "10 NEAR"
orders_per_minute = 600
reads_per_minute = 6000
refresh = {refresh}
cli_args = {cli_args}
"#
    )
}
