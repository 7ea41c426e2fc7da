//! `rodit login`, and the login that `rodit call` shares with it.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use rodit_config::TokenSource;
use rodit_sdk::chain::Contract;
use rodit_sdk::login::http::Uri;
use rodit_sdk::login::{Client, Session};
use rodit_sdk::{ChainToken, KeyFile, LocalKey, TokenId};
use serde_json::json;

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
    #[command(flatten)]
    login: Options,
}

#[derive(clap::Args)]
pub(super) struct Options {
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
        let (_, session) = self.login.log_in(project, &self.origin()?).await?;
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

impl Options {
    pub(super) async fn log_in(
        &self,
        project: &Project,
        origin: &str,
    ) -> anyhow::Result<(Client, Session)> {
        let (id, base) = (self.token.id()?, self.base());
        let contract = project.for_token(id)?.config()?.contract()?;
        let key = match &self.key {
            Some(path) => KeyFile::read(path).context("--key")?.key,
            None => present_key(project, &contract, id).await?,
        };
        let client = Client::builder(contract, id, key, format!("{origin}{base}")).build()?;
        let session = client.session().await;
        Ok((client, session.with_context(|| format!("the login at {base}/api/login failed"))?))
    }

    /// `--base` with a slash at its start and none at its end, or empty for the root.
    pub(super) fn base(&self) -> String {
        format!("/{}", self.base.trim_start_matches('/')).trim_end_matches('/').to_owned()
    }
}

/// The key in `keys/` that the chain shows for the token.
pub(super) async fn present_key(
    project: &Project,
    contract: &Contract,
    id: TokenId,
) -> anyhow::Result<LocalKey> {
    key_of(project, &super::read_chain(contract, id).await?.tokens[0])
}

/// As [`present_key`], for a token that has been read already.
pub(super) fn key_of(project: &Project, token: &ChainToken) -> anyhow::Result<LocalKey> {
    let id = token.token_id;
    ensure!(
        token.public_key.is_some(),
        "{id} has no key; its holder gives it one with `rodit set-key`"
    );
    let key = project.token_key(token, None)?;
    key.with_context(|| format!("no file in keys/ holds the key of {id}; pass --key FILE. If the key is lost, `rodit set-key` replaces it"))
}
