//! The `rodit` command.

mod arguments;
mod commands;
mod display;
#[cfg(feature = "devnet")]
mod example;
mod failure;
mod files;
mod local;
mod log;
mod own_orders;
mod project;
mod receipt;
mod reload;
mod routes;
mod safeguards;
mod serve;
mod signal;
mod systemd;
mod terminal;
mod unfinished;

use std::process::ExitCode;

#[tokio::main]
async fn main() -> ExitCode {
    let commands::Cli { project, command } = arguments::parse();
    let code = match command.run(&project).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => failure::report(&error, project.terminal.json),
    };
    log::flush();
    code
}
