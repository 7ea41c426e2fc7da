//! Reading the command line: what is refused in any argument, and the parsers of shared values.

use std::any::TypeId;
use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Arg, Command, Parser};
use rodit_config::expand_home;
use rodit_sdk::{ApiKey, LocalKey, PublicKey, Refusal};

/// The variables that stand for flags.
const VARIABLES: [&str; 5] =
    ["RODIT_CONFIG", "RODIT_NETWORK", "RODIT_CONTRACT", "RODIT_ACCOUNT", "RODIT_TOKEN"];

/// Reads the arguments, or exits with help or with what is wrong.
pub(crate) fn parse<Cli: Parser>() -> Cli {
    // Checked first, since clap's own errors repeat an argument.
    let variables = VARIABLES.into_iter().filter_map(|name| Some((name, std::env::var_os(name)?)));
    let mut given = std::env::args_os().map(|text| ("an argument", text)).chain(variables);
    if let Some((place, _)) = given.find(|(_, text)| holds_secret_key(&text.to_string_lossy())) {
        let cause = format!("{place} holds a secret key, and none is taken there; name its file");
        Cli::command().error(ErrorKind::InvalidValue, cause).exit();
    }
    let matches = read_like_the_settings(Cli::command()).get_matches();
    Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())
}

/// Applies two rules of `rodit.toml` to every flag: an empty variable is not set, and a path that
/// starts with `~/` is in the home folder. A shell does not expand `--key=~/file`.
fn read_like_the_settings(command: Command) -> Command {
    let adjust = |mut argument: Arg| {
        if argument.get_env().and_then(std::env::var_os).is_some_and(|value| value.is_empty()) {
            argument = argument.env(None);
        }
        if argument.get_value_parser().type_id() == TypeId::of::<PathBuf>() {
            argument =
                argument.value_parser(PathBufValueParser::new().map(|path| expand_home(&path)));
        }
        argument
    };
    command.mut_args(adjust).mut_subcommands(read_like_the_settings)
}

fn holds_secret_key(argument: &str) -> bool {
    let mut words = argument.split(|c: char| !c.is_ascii_alphanumeric());
    let is_key =
        |word: &str| word.len() > 64 && format!("ed25519:{word}").parse::<LocalKey>().is_ok();
    words.any(is_key) || ApiKey::is_in(argument.as_bytes())
}

/// The value parser of a public key.
pub(crate) fn public_key(text: &str) -> Result<PublicKey, Refusal> {
    text.trim().parse::<PublicKey>().map_err(|invalid| invalid.at_name("the key", text))
}
