//! Help, completions, and the files that need no chain.

use std::os::unix::fs::PermissionsExt;

use rodit_sdk::{KeyFile, LocalKey, Signer};
use rodit_testkit::errors::assert_says;

use crate::folder::{Folder, run};

#[test]
fn every_command_has_help_with_examples_and_a_completion() {
    let folder = Folder::new();
    let help = folder.ok("--help");
    let listed =
        help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.split_whitespace().next());
    let names: Vec<_> = names.filter(|it| *it != "help").collect();
    assert!(names.len() >= 20, "{names:?}");
    let completions = folder.ok("completions bash");
    for name in names {
        assert_says(folder.ok(&format!("{name} --help")), "Examples:");
        assert!(completions.contains(name), "{name}");
    }
    assert!(!help.contains(&folder.relay.url), "a URL may hold an API key");
}

#[test]
fn keygen_writes_a_private_file_and_never_a_second_time() {
    let folder = Folder::new();
    let public_key = folder.ok("keygen k.json");
    folder.refused("keygen k.json", "never overwritten");
    let stored = KeyFile::read(folder.path("k.json")).unwrap().key;
    assert_eq!(stored.public_key().to_string(), public_key.trim());
    assert_eq!(folder.path("k.json").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(folder.list("."), ["k.json"]);
}

#[test]
fn init_writes_the_flags_and_never_a_second_time() {
    let folder = Folder::new();
    folder.refused("init --contract Not..Valid", "contract");
    folder.ok("init --contract c.testnet");
    folder.refused("init --contract d.testnet", "exists already");
    assert!(folder.read("rodit.toml").contains("\ncontract = \"c.testnet\"\n"));
    folder.refused("list --config absent.toml", "absent.toml");
}

#[test]
fn a_secret_key_among_the_arguments_is_refused_and_not_repeated() {
    let (folder, secret) = (Folder::new(), LocalKey::generate().unwrap().expose_secret());
    for command in ["keygen", "owner add-key", "list", "issue root --key"] {
        folder.says(&format!("{command} {}", *secret), 2, "an argument holds a secret key");
    }
    let mut call = folder.command(&format!("call {}", folder.relay.url));
    assert!(run(call.env("RODIT_TOKEN", &*secret), 2).1.contains("RODIT_TOKEN holds a secret key"));
    assert_eq!(folder.list("."), [""; 0]);
}
