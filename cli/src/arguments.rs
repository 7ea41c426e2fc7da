//! Reading the command line: what is refused in any argument, and the parsers of shared values.

use clap::Parser;
use clap::error::ErrorKind;
use rodit_sdk::{LocalKey, PublicKey, Refusal};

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
    Cli::parse()
}

fn holds_secret_key(argument: &str) -> bool {
    let words = argument.split(|c: char| !c.is_ascii_alphanumeric());
    words
        .filter(|word| word.len() > 64)
        .any(|word| format!("ed25519:{word}").parse::<LocalKey>().is_ok())
}

/// The value parser of a public key.
pub(crate) fn public_key(text: &str) -> Result<PublicKey, Refusal> {
    text.trim().parse::<PublicKey>().map_err(|invalid| invalid.at_name("the key", text))
}
