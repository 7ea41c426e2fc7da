//! The command line, with one module for each command or family of commands.

mod add_route;
mod api_key;
mod buy;
mod call;
mod check;
mod counts;
#[cfg(feature = "devnet")]
mod demo;
mod deploy;
#[cfg(feature = "devnet")]
mod devnet;
mod export_key;
mod gateway;
mod holder;
mod init;
mod issue;
mod list;
mod login;
mod mint;
mod owner;
mod renew;
mod set_key;
mod setup;
mod show;
mod up;
mod usage;

use anyhow::Context;
use rodit_sdk::chain::{Contract, Outcome};
use rodit_sdk::{Code, Refusal, TokenChain, TokenId};
use serde_json::Value;

use crate::project::Project;
use crate::{display, serve};

/// API credentials that live on NEAR as NFTs
#[derive(clap::Parser)]
#[command(
    name = "rodit",
    version,
    after_help = "From an API to a paid call, with play money:
  rodit init --upstream http://127.0.0.1:3000 --route 'GET /forecast'
  rodit up --local &
  rodit buy http://127.0.0.1:8081 --plan Starter

A flag overrides its variable, and both override rodit.toml. No flag takes a secret key.
Results go to standard output, and all else to standard error. With --json, amounts are yoctoNEAR, and an
error is the last line of standard error: {\"error\": {\"message\": ..., \"refusals\": [...]}}.
With no terminal, a command that would ask needs --yes.

Exit codes:
  0  done
  1  refused, or failed
  2  the command line is wrong
  3  the chain or the API did not answer; try again
  4  a transaction was sent, and may yet take effect
  130  a second signal stopped a server"
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten, next_help_heading = "Options of every command")]
    pub(crate) project: Project,
}

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    #[cfg(feature = "devnet")]
    /// Watch it all work, on a local chain and with no set-up
    #[command(after_help = "Examples:\n  rodit demo\n  rodit demo --json")]
    Demo,
    Init(init::Args),
    Up(up::Args),
    Buy(buy::Args),
    ApiKey(api_key::Args),
    Keygen(setup::Keygen),
    #[cfg(feature = "devnet")]
    Devnet(devnet::Args),
    Deploy(deploy::Args),
    #[command(subcommand)]
    Issue(Box<issue::Command>),
    Mint(mint::Args),
    Check(check::Args),
    Show(show::Args),
    List(list::Args),
    Call(call::Args),
    Login(login::Args),
    ExportKey(export_key::Args),
    Renew(renew::Args),
    AddRoute(add_route::Args),
    Transfer(holder::Transfer),
    SetKey(set_key::Args),
    Revoke(holder::Revoke),
    Burn(holder::Burn),
    #[command(subcommand)]
    Owner(owner::Command),
    ClaimFees(owner::ClaimFees),
    Serve(serve::Args),
    Gateway(gateway::Args),
    Usage(usage::Args),
    #[command(subcommand)]
    Counts(counts::Command),
    Completions(setup::Completions),
}

impl Command {
    pub(crate) async fn run(self, project: &Project) -> anyhow::Result<()> {
        match self {
            #[cfg(feature = "devnet")]
            Self::Demo => demo::run(project.terminal).await,
            Self::Init(args) => args.run(project).await,
            Self::Up(args) => args.run(project).await,
            Self::Buy(args) => args.run(project).await,
            Self::ApiKey(args) => args.run(project).await,
            Self::Keygen(args) => args.run(project),
            #[cfg(feature = "devnet")]
            Self::Devnet(args) => args.run(project).await,
            Self::Deploy(args) => args.run(project).await,
            Self::Issue(args) => args.run(project).await,
            Self::Mint(args) => args.run(project).await,
            Self::Check(args) => args.run(project),
            Self::Show(args) => args.run(project).await,
            Self::List(args) => args.run(project).await,
            Self::Call(args) => args.run(project).await,
            Self::Login(args) => args.run(project).await,
            Self::ExportKey(args) => args.run(project).await,
            Self::Renew(args) => args.run(project).await,
            Self::AddRoute(args) => args.run(project).await,
            Self::Transfer(args) => args.run(project).await,
            Self::SetKey(args) => args.run(project).await,
            Self::Revoke(args) => args.run(project).await,
            Self::Burn(args) => args.run(project).await,
            Self::Owner(args) => args.run(project).await,
            Self::ClaimFees(args) => args.run(project).await,
            Self::Serve(args) => args.run(project).await,
            Self::Gateway(args) => args.run(project).await,
            Self::Usage(args) => args.run(project).await,
            Self::Counts(args) => args.run(project).await,
            Self::Completions(args) => args.run(),
        }
    }
}

/// The chain of a token that must exist. It is never empty.
async fn read_chain(contract: &Contract, id: TokenId) -> anyhow::Result<TokenChain> {
    let missing =
        || Refusal::new(Code::TokenNotFound, format!("{} has no token {id}", contract.id()));
    let chain = contract.chain(id).await.with_context(|| format!("cannot read the token {id}"))?;
    Ok(chain.ok_or_else(missing)?)
}

/// Prints what a transaction did. `facts` is an object, for `--json`.
fn print_transaction(
    project: &Project,
    summary: &str,
    mut facts: Value,
    outcome: &Outcome,
) -> anyhow::Result<()> {
    facts["transaction"] = display::transaction(outcome);
    project.terminal.print(format_args!("{summary}\n{}", display::receipt(outcome)), &facts)
}
