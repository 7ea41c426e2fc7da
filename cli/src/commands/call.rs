//! `rodit call`.

use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};
use rodit_sdk::login::Problem;
use rodit_sdk::login::http::{HeaderName, HeaderValue, Method, Request, Response, Uri, header};
use serde_json::{Value, json};

use super::login::Options;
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
    #[command(flatten)]
    login: Options,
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
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let (origin, request) = self.request()?;
        let (client, _) = self.login.log_in(project, &origin).await?;
        let response = client.send(request).await?;
        self.print(project, &response)?;
        if let Some(problem) = Problem::from_response(&response) {
            bail!(problem);
        }
        ensure!(response.status().as_u16() < 400, "the API answered {}", response.status());
        Ok(())
    }

    /// The API's origin, and the request under its base. No error repeats the URL or a header, since
    /// either may hold a secret.
    fn request(&self) -> anyhow::Result<(String, Request<Vec<u8>>)> {
        let form = || anyhow!("the URL must be absolute, as in https://api.example/path");
        let url: Uri = self.url.trim().parse().map_err(|_| form())?;
        let (scheme, host) = url.scheme().zip(url.authority()).ok_or_else(form)?;
        let prefix = self.login.base();
        let path = url.path().strip_prefix(&prefix).filter(|rest| rest.starts_with('/'));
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
        Ok((format!("{scheme}://{host}"), request))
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
