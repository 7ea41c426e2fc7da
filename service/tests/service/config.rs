//! Reading `rodit.toml`.

use rodit_sdk::Amount;
use rodit_sdk::chain::neardev;
use rodit_service::{Config, ConfigError, Key, TokenSource};
use rodit_testkit::prelude::*;
use tempfile::TempDir;

use crate::caller::SendRequest;
use crate::folder::Folder;

pub(crate) fn read_in(folder: &TempDir, bytes: impl AsRef<[u8]>) -> Result<Config, ConfigError> {
    let path = folder.path().join("rodit.toml");
    std::fs::write(&path, bytes).unwrap();
    Config::read(path)
}

pub(crate) fn read(bytes: impl AsRef<[u8]>) -> Result<Config, ConfigError> {
    read_in(&TempDir::new().unwrap(), bytes)
}

pub(crate) fn refusal(settings: &str) -> String {
    read(format!("version = 1\n{settings}")).unwrap_err().to_string()
}

/// Prose follows `# `, and an example follows `#` at once.
fn uncommented(template: &str) -> String {
    let example = |line| str::strip_prefix(line, '#').filter(|rest| !rest.starts_with(' '));
    template.lines().map(|line| example(line).unwrap_or(line)).collect::<Vec<_>>().join("\n")
}

#[test]
fn the_template_gives_the_defaults_with_which_each_step_finds_the_last_ones_files() {
    let folder = TempDir::new().unwrap();
    let config = read_in(&folder, Config::template("testnet", None, None).unwrap()).unwrap();
    let path = |name| folder.path().join(name);
    assert_eq!(config.url(), "http://127.0.0.1:8080");
    assert_fails(config.contract_id(), "rodit deploy");
    neardev::record(path("neardev"), "dev-1.testnet").unwrap();
    assert_eq!(config.account_id().unwrap(), "dev-1.testnet");
    assert_eq!(config.key_path(Key::Account).unwrap(), Some(path("keys/dev-1.testnet.json")));
    assert_eq!(config.key_path(Key::Authority).unwrap(), Some(path("keys/authority.json")));
    assert_eq!(*config.server_token(), TokenSource::Order(path("orders/server.json")));
    assert_fails(config.key(Key::Root), "rodit issue root");
}

#[test]
fn the_template_takes_the_values_given_and_no_markup() {
    let text = Config::template("http://127.0.0.1:3030/'\"", Some("c.near"), Some("a.near"));
    let config = read(text.unwrap()).unwrap();
    assert_eq!(config.network_name(), "custom");
    assert_eq!([config.contract_id().unwrap(), config.account_id().unwrap()], ["c.near", "a.near"]);
    assert_fails(Config::template("testnet", Some("c.near\"\naccount = \"x"), None), "contract");
    assert_fails(Config::template("tesnet", None, None), "network");
}

#[tokio::test]
async fn every_example_in_the_template_loads_and_can_be_signed() {
    let text = uncommented(&Config::template("testnet", None, None).unwrap());
    let config = read(&text).unwrap();
    assert_eq!(config.url(), "https://sign.example.com");
    assert_eq!(config.key_path(Key::Root).unwrap(), None);
    let tables = &text[text.find("[root.config]").unwrap()..text.find("[service]").unwrap()];
    let provider = Folder::new().await;
    create("treasury.example.testnet", Amount::from_near(1)).await;
    let service = provider.serve_all(tables).await;
    assert_eq!(service.client_order().await.terms.fee_account, "treasury.example.testnet");
    let plans = service.get("/api/plans").reply().await.ok();
    assert_eq!(plans["plans"][0]["name"], "Starter");
}

/// The names that `table` takes, which the refusal of any other name lists.
fn members(table: &str) -> Vec<String> {
    let error = refusal(&format!("{table}\nzzzzzzzz = 1"));
    let listed = error.split_once("expected ").or(error.split_once("the fields are "));
    let words = listed.expect(&error).1.split([' ', ',', '`']);
    words.filter(|word| !["", "one", "of", "or"].contains(word)).map(str::to_owned).collect()
}

#[test]
fn the_template_shows_every_setting_in_its_table() {
    let template = Config::template("testnet", None, None).unwrap();
    let mut tables = vec![""];
    let mut shown = Vec::new();
    // An example that cannot stand beside the others is written as prose, so that counts too.
    for line in template.lines().map(|line| line.trim_start_matches(['#', ' '])) {
        if line.starts_with('[') {
            tables.push(line);
            shown.push(line.trim_matches(['[', ']']).to_owned());
        } else if let Some((name, _)) = line.split_once(" = ") {
            shown.push(path_of(tables[tables.len() - 1], name));
        }
    }
    // These hold only tables, so the template has no header for them.
    tables.extend(["[root]", "[server]"]);
    shown.extend(["root", "server"].map(str::to_owned));

    let settings = tables
        .iter()
        .flat_map(|table| members(table).into_iter().map(|name| path_of(table, &name)));
    // A backend's `token_id` is known only so that it can be refused.
    let missing: Vec<_> =
        settings.filter(|path| !shown.contains(path) && !path.ends_with(".token_id")).collect();
    assert!(missing.is_empty(), "config/src/template.toml lacks {missing:?}");
    assert!(members("[gateway]").contains(&"forward_auth".to_owned()));
}

fn path_of(table: &str, name: &str) -> String {
    format!("{}.{name}", table.trim_matches(['[', ']'])).trim_start_matches('.').to_owned()
}

#[test]
fn encodings_line_ends_spaces_and_quotes_change_nothing() {
    let text = "version = '1'\nnetwork = ' MainNet '\ncontract = ' c.near '\n\
                [service]\nlisten = ' [::1]:9 '\nrefresh = '5'\nroles = [' Signroot']\n";
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [text.into(), text.replace('\n', "\r").into(), marked.into_bytes(), utf16] {
        let config = read(bytes).unwrap();
        let read = (config.network_name(), config.contract_id().unwrap(), config.url());
        assert_eq!(read, ("mainnet", "c.near".to_owned(), "http://[::1]:9".to_owned()));
    }
}

#[test]
fn a_file_of_another_version_is_refused_for_its_version() {
    for text in ["", "network = 'testnet'", "version = 2\nnovelty = true"] {
        assert!(read(text).unwrap_err().to_string().contains("version: "), "{text}");
    }
}

#[test]
fn a_misspelt_member_is_refused_by_name_in_every_table() {
    let tables = ["", "[[rpc]]", "[keys]", "[keys.root]", "[tokens]", "[tokens.root]", "[fees]"];
    let more = ["[root]", "[root.config]", "[server]", "[server.config]", "[server.backend]"];
    let client = ["[client]", "[client.backend]", "[client.offer]", "[[plans]]", "[service]"];
    for table in tables.iter().chain(&more).chain(&client) {
        let error = refusal(&format!("{table}\nmispelt = 'x'"));
        assert!(error.contains("\"mispelt\" is") && error.contains("line "), "{error}");
    }
}

#[test]
fn a_bad_value_is_refused_with_its_setting_and_the_accepted_form() {
    for (settings, words) in [
        ("network = 'tesnet'", "network: it must be testnet, mainnet or"),
        ("contract = 'Not An Account'", "line 2: contract: it must be a NEAR account id"),
        ("order_valid_for = 0", "order_valid_for: it must be a whole number of seconds"),
        ("service.budget = 5", "service.budget: the amount is \"5\", but it must be a number and"),
        ("service.orders_per_minute = 0", "above 0, or \"unlimited\""),
        ("calls_per_minute = 0", "calls_per_minute: it must be a whole number above 0"),
        ("service.listen = 'localhost:1'", "service.listen: it must be an IP address and a port"),
        ("service.roles = 'signclient'", "service.roles: it must be a list"),
        ("service.roles = ['signer']", "service.roles[0]: it must be signroot,"),
        ("service.url = 'sign.example'", "service.url: it must be an http(s) URL"),
        ("service.proxy_header = 'forwarded'", "no effect without trusted_proxies"),
        ("service.trusted_proxies = '10.0.0.1/8'", "service.trusted_proxies: \"10.0.0.1/8\" has"),
        ("keys.root.command = 'pass show root'", "keys.root: it must be a list"),
        ("tokens.root = { id = 'x', order = 'y' }", "tokens.root: it must be { order"),
        ("client.backend.token_id = 'x'", "each order needs an id of its own"),
        ("client.backend.max_requests = 1", "max_requests is set elsewhere"),
        ("client.custom_orders = 'no'", "client.custom_orders: it must be true or false"),
        ("client.offer.max_rate = 100", "such as \"100 per 60\""),
        ("[plans]\nname = 'Starter'", "write [[plans]], with two brackets"),
        ("[rpc]\nurl = 'https://rpc.example'", "write [[rpc]], with two brackets"),
        ("[[plans]]\nname = 'Starter'", "line 2: plans[0]: price is missing"),
        ("fees.account = ''", "fees.account: it must be a NEAR account id"),
    ] {
        assert_says(refusal(settings), words);
    }
}

#[test]
fn no_error_repeats_a_secret_that_was_pasted_into_the_file() {
    let (key, password) = (key(7).expose_secret(), "hunter2hunter2");
    let anywhere = [
        "keys.root = '@'",
        "keys.root = @",
        "keys.root = '@",
        "keys = '@'",
        "keys.root.env = '@'",
        "keys.root.command = '@'",
        "keys.root.value = '@'",
        "private_key = '@'",
        "service.signroot_secret = '@'",
        "service.roles = '@'",
        "service.url = 'https://user:@@host'",
        "network = 'rpc.example/@'",
        "rpc = ['https://rpc.example/@']",
        "rpc = [{ url = 'htps://rpc.example/@' }]",
        "rpc = [{ url = 'https://rpc.example', api_key = '@' }]",
    ];
    let only_keys = ["keys.root.file = '@'", "account = '@'", "'@' = 1", "keys.root.'@' = 1", "@"];
    let keys = anywhere.iter().chain(&only_keys).map(|line| (line, &key[8..], key.as_str()));
    for (line, hidden, secret) in keys.chain(anywhere.iter().map(|it| (it, password, password))) {
        let error = refusal(&line.replacen('@', secret, 1));
        assert!(!error.contains(&hidden[..12]), "{error}");
    }
    let config = Config::default().with_network("https://rpc.example/hunter2hunter2").unwrap();
    assert!(!format!("{config:?}").contains(password));
}

#[test]
fn a_file_past_the_size_or_depth_is_refused() {
    assert!(refusal(&"#".repeat(1 << 20)).contains("larger than 1 MiB"));
    assert!(refusal(&format!("network = {}", "[".repeat(100_000))).contains("line 2"));
}

#[test]
fn another_network_does_not_inherit_the_files_endpoints() {
    let config = read("version = 1\n[[rpc]]\nurl = 'http://127.0.0.1:1'").unwrap();
    let shown = |name| config.clone().with_network(name).unwrap().network().unwrap().to_string();
    assert!(shown("testnet").contains("127.0.0.1:1"));
    assert!(!shown("mainnet").contains("127.0.0.1:1"));
}

#[test]
fn an_argument_means_what_the_same_text_means_in_the_file() {
    let settings = "version = 1\nkeys.root.file = '~/root.json'\nservice.roles = [' SignRoot ']";
    let from_file = read(settings).unwrap();
    let from_arguments = Config::default().with_key_file(Key::Root, "~/root.json");
    let from_arguments = from_arguments.with_roles(&[" SignRoot "]).unwrap();
    for config in [from_file, from_arguments] {
        let in_home = std::env::home_dir().unwrap().join("root.json");
        assert_eq!(config.key_path(Key::Root).unwrap(), Some(in_home));
        assert_eq!(config.service().roles(), [rodit_config::Role::Signroot]);
    }
}

#[test]
fn a_node_that_is_named_by_its_url_keeps_the_api_key_that_the_file_gives_it() {
    let rpc = "[[rpc]]\nurl = 'http://127.0.0.1:1/'\napi_key.env = 'RODIT_TEST_UNSET'";
    let config = read(format!("version = 1\n{rpc}")).unwrap();
    let network = |url| config.clone().with_network(url).unwrap().network();
    assert!(network("http://127.0.0.1:1").unwrap_err().to_string().starts_with("rpc.api_key: "));
    network("http://127.0.0.1:2").unwrap();
}

#[test]
fn a_token_argument_is_an_id_a_file_or_standard_input() {
    const ID: &str = "01ARZ3NDEKTSV4RRFFQ69G5FAV";
    let parse = |text: &str| text.parse::<TokenSource>();
    assert_eq!(parse(&format!(" {} ", ID.to_lowercase())).unwrap().id().unwrap().to_string(), ID);
    assert_eq!(parse("-").unwrap(), TokenSource::StandardInput);
    assert_fails(parse("absent.json"), "neither a token's id");
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("order.json");
    std::fs::write(&path, "{}").unwrap();
    let error = parse(path.to_str().unwrap()).unwrap().id().unwrap_err();
    assert!(error.cause().unwrap().is::<rodit_sdk::Refusals>(), "{error}");
}

/// Released programs may rely on these traits, which a new private field can take away.
const _: () = {
    const fn is_shareable<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_shareable::<Config>();
    is_shareable::<ConfigError>();
};
