//! `rodit call`.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use rodit_config::TokenSource;
use rodit_sdk::chain::Contract;
use rodit_sdk::login::http::{HeaderName, HeaderValue, Method, Request, Response, Uri, header};
use rodit_sdk::login::{Client, Problem};
use rodit_sdk::{KeyFile, LocalKey, TokenId};
use serde_json::{Value, json};

use crate::files;
use crate::project::Project;
use crate::terminal::{self, safe};

const MAX_BODY_BYTES: usize = 64 << 20;

/// Log in with a client token and make a request, like curl
#[derive(clap::Args)]
#[command(
    after_help = "A status of 400 or more exits with 1, and 503 from the guard with 3. Redirects are not followed.

Examples:
  rodit call https://api.example/crud/onemethod --token TOKEN
  rodit call https://api.example/things --token TOKEN --key my.key.json --data @thing.json"
)]
pub(crate) struct Args {
    /// What to request
    url: String,
    /// The client token's id or order file
    #[arg(long, env = "RODIT_TOKEN")]
    token: TokenSource,
    /// Its key file [default: the one in keys/ that is named after it]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The method [default: GET, or POST with --data]
    #[arg(long = "request", short = 'X', value_name = "METHOD")]
    method: Option<String>,
    /// A header, as in 'Accept: text/plain'; may be repeated
    #[arg(long = "header", short = 'H', value_name = "HEADER")]
    headers: Vec<String>,
    /// The body, or @FILE, or @- for standard input; sent as JSON unless a header says otherwise
    #[arg(long, short, value_name = "BODY")]
    data: Option<String>,
    /// Print the status and the headers too
    #[arg(long, short)]
    include: bool,
    /// The path under which the API has /api/login, if it is not the root
    #[arg(long, value_name = "PATH", default_value = "", hide_default_value = true)]
    base: String,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let (id, (base, request)) = (self.token.id()?, self.request()?);
        let contract = project.config()?.contract()?;
        let key = match &self.key {
            Some(path) => KeyFile::read(path).context("--key")?.key,
            None => present_key(project, &contract, id).await?,
        };
        let client = Client::builder(contract, id, key, base).build()?;
        let login = client.session().await;
        login.with_context(|| {
            format!("the login at {}/api/login failed", self.base.trim_end_matches('/'))
        })?;
        let response = client.send(request).await?;
        self.print(project, &response)?;
        if let Some(problem) = Problem::from_response(&response) {
            bail!(problem);
        }
        ensure!(response.status().as_u16() < 400, "the API answered {}", response.status());
        Ok(())
    }

    /// The API's base URL, and the request under it. No error repeats the URL or a header, since
    /// either may hold a secret.
    fn request(&self) -> anyhow::Result<(String, Request<Vec<u8>>)> {
        let form = || anyhow!("the URL must be absolute, as in https://api.example/path");
        let url: Uri = self.url.trim().parse().map_err(|_| form())?;
        let (scheme, host) = url.scheme().zip(url.authority()).ok_or_else(form)?;
        let prefix = self.base.trim_end_matches('/');
        let path = url.path().strip_prefix(prefix).filter(|rest| rest.starts_with('/'));
        let path = path.context("--base must be the start of the URL's path")?;
        let query = url.query().map(|query| format!("?{query}")).unwrap_or_default();

        let mut request = Request::new(self.body()?);
        *request.uri_mut() = format!("{path}{query}").parse().map_err(|_| form())?;
        *request.method_mut() = match &self.method {
            Some(name) => name.to_ascii_uppercase().parse().context("--request")?,
            None if self.data.is_some() => Method::POST,
            None => Method::GET,
        };
        for line in &self.headers {
            let (name, value) = line.split_once(':').unwrap_or_default();
            let header = name.trim().parse::<HeaderName>().ok().zip(value.trim().parse().ok());
            let (name, value) = header.context("--header must read 'Name: value', on one line")?;
            ensure!(name != header::AUTHORIZATION, "--header: Authorization carries the session");
            request.headers_mut().append(name, value);
        }
        if self.data.is_some() {
            let json = HeaderValue::from_static("application/json");
            request.headers_mut().entry(header::CONTENT_TYPE).or_insert(json);
        }
        Ok((format!("{scheme}://{host}{prefix}"), request))
    }

    fn body(&self) -> anyhow::Result<Vec<u8>> {
        let data = self.data.as_deref().unwrap_or_default();
        let Some(path) = data.strip_prefix('@') else { return Ok(data.into()) };
        files::read_whole("--data", Path::new(path), MAX_BODY_BYTES)
    }

    fn print(&self, project: &Project, response: &Response<Vec<u8>>) -> anyhow::Result<()> {
        let headers = response.headers().iter();
        let headers =
            headers.map(|(name, value)| (name.as_str(), String::from_utf8_lossy(value.as_bytes())));
        if project.terminal.json {
            let body = str::from_utf8(response.body()).context("--json: the reply is not text")?;
            let (status, headers): (_, Vec<Value>) =
                (response.status(), headers.map(|it| json!(it)).collect());
            return project
                .terminal
                .print("", &json!({"status": status.as_u16(), "headers": headers, "body": body}));
        }
        if self.include {
            let lines: String =
                headers.map(|(name, value)| format!("{name}: {}\n", safe(value))).collect();
            project.terminal.print(
                format_args!("{:?} {}\n{lines}", response.version(), response.status()),
                &(),
            )?;
        }
        terminal::print_body(response.body())
    }
}

/// The key in `keys/` that the chain shows for the token.
pub(super) async fn present_key(
    project: &Project,
    contract: &Contract,
    id: TokenId,
) -> anyhow::Result<LocalKey> {
    let token = &super::read_chain(contract, id).await?.tokens[0];
    ensure!(
        token.public_key.is_some(),
        "{id} has no key; its holder gives it one with `rodit set-key`"
    );
    let key = project.token_key(token, None)?;
    key.with_context(|| format!("no file in keys/ holds the key of {id}; pass --key FILE. If the key is lost, `rodit set-key` replaces it"))
}
