//! `rodit init`.

mod routes;
mod starter;

use anyhow::ensure;
use rodit_config::Config;
use serde_json::json;

use self::routes::Sale;
pub(super) use self::routes::looks_administrative;
use crate::files;
use crate::project::Project;
use crate::terminal::note;

/// Write a rodit.toml that sells your API, or one that explains every setting
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rodit init --upstream http://127.0.0.1:3000 --openapi http://127.0.0.1:3000/openapi.json
  rodit init --upstream http://127.0.0.1:3000 --route 'GET /forecast' --route '/cities/{id}'
  rodit init --network mainnet --contract rodit.example.near --account example.near")]
pub(crate) struct Args {
    /// Your API. The file is then short, and sells it with one plan
    #[arg(long, value_name = "URL")]
    upstream: Option<String>,
    /// Sell the routes of this OpenAPI document [default: /openapi.json of the API, without --route]
    #[arg(long, value_name = "FILE_OR_URL", requires = "upstream")]
    openapi: Option<String>,
    /// What stands before each of its paths [default: the path of the document's servers]
    #[arg(long, value_name = "PATH", requires = "openapi")]
    openapi_base: Option<String>,
    /// Sell this route, as in /pets, 'GET /pets/{id}' or '/files/{*path}'; may be repeated
    #[arg(long = "route", value_name = "ROUTE", requires = "upstream")]
    routes: Vec<String>,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let (path, network) = (project.config_path(), project.network.as_deref());
        let (contract, account) = (project.contract.as_deref(), project.account.as_deref());
        // This checks the three for either kind of file.
        let mut text = Config::template(network.unwrap_or("testnet"), contract, account)?;
        let faucet = if network.or(contract).or(account).is_none() { " --faucet" } else { "" };
        let mut notes =
            vec![format!("Next: set your routes and URLs in it, then run `rodit deploy{faucet}`")];
        if let Some(upstream) = &self.upstream {
            ensure!(!path.exists(), "{} exists already, and is left as it is", path.display());
            let gateway = Config::default().with_upstream(upstream)?.gateway();
            let sale = Sale::gather(&self, &gateway).await?;
            text = starter::text(project, upstream.trim(), &gateway, &sale);
            notes = sale.notes();
            notes.push(format!(
                "Next: look over its routes and its price. Then try it with `rodit up --local`, or go live with `rodit up{faucet}`"
            ));
        }
        files::write_new(path, &text)?;
        project.terminal.print(
            format_args!("Wrote {}", path.display()),
            &json!({"config": path.to_string_lossy()}),
        )?;
        if network.is_some_and(|url| url.contains(['?', '@'])) {
            note(
                "note: if that URL holds an API key, move the key to [[rpc]] before you commit the file",
            );
        }
        note(notes.join("\n"));
        Ok(())
    }
}
