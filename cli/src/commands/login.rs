//! `rodit login`.

use std::path::PathBuf;

use anyhow::Context;
use rodit_config::TokenSource;
use rodit_sdk::KeyFile;
use rodit_sdk::login::Client;
use rodit_sdk::login::http::Uri;
use serde_json::json;

use super::call::present_key;
use crate::project::Project;

/// Log in with a client token and print the session's JWT, for curl
#[derive(clap::Args)]
#[command(after_help = r#"The JWT is a secret until it expires.

Examples:
  rodit login https://api.example --token TOKEN
  rodit login https://api.example --token TOKEN | sed 's/^/Authorization: Bearer /' |
    curl --header @- https://api.example/crud/onemethod"#)]
pub(crate) struct Args {
    /// Any URL of the API; its path is ignored
    url: String,
    /// The client token's id or order file
    #[arg(long, env = "RODIT_TOKEN")]
    token: TokenSource,
    /// Its key file [default: the one in keys/ that is named after it]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The path under which the API has /api/login, if it is not the root
    #[arg(long, value_name = "PATH", default_value = "", hide_default_value = true)]
    base: String,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let (id, origin) = (self.token.id()?, self.origin()?);
        let contract = project.config()?.contract()?;
        let key = match &self.key {
            Some(path) => KeyFile::read(path).context("--key")?.key,
            None => present_key(project, &contract, id).await?,
        };
        let base = format!("/{}", self.base.trim_matches('/'));
        let client = Client::builder(contract, id, key, origin + &base).build()?;
        let failed = || format!("the login at {}/api/login failed", base.trim_end_matches('/'));
        let session = client.session().await.with_context(failed)?;
        let facts = json!({"jwt": session.jwt(), "expires_at": session.expires_at()});
        project.terminal.print(session.jwt(), &facts)
    }

    /// The error does not repeat the URL, since it may hold a secret.
    fn origin(&self) -> anyhow::Result<String> {
        let url = self.url.trim().parse::<Uri>().ok();
        let origin = url.and_then(|url| Some(format!("{}://{}", url.scheme()?, url.authority()?)));
        origin.context("the URL must be absolute, as in https://api.example")
    }
}
