//! The usual mistakes in a hand-edited `rodit.toml` get their cause and the next step.

use rodit_service::{Config, Key};
use rodit_testkit::errors::*;

use crate::config::{read, refusal};

/// The template, with the `#` removed from the lines that start with one of `starts`.
fn template_with(starts: &[&str]) -> String {
    let template = Config::template("testnet", None, None).unwrap();
    let lines = template.lines().map(|line| match line.strip_prefix('#') {
        Some(example) if starts.iter().any(|start| example.starts_with(start)) => example,
        _ => line,
    });
    lines.collect::<Vec<_>>().join("\n")
}

#[test]
fn a_backslash_in_double_quotes_is_explained() {
    let paths = [r"C:\Users\me\server.json", r"keys\root.json", r"keys\server.json", r"C:\keys\"];
    for path in paths.into_iter().chain([r"keys\token.json", r"\\host\share\new.json"]) {
        for setting in ["keys.root.file", "tokens.server.order", "service.signroot_secret.file"] {
            let error = refusal(&format!("{setting} = \"{path}\""));
            assert_says_all(&error, &["line 2", "backslash", "single quotes", "forward slashes"]);
        }
    }
    let config = read("version = 1\nkeys.root.command = [\"tools\\reveal.exe\"]").unwrap();
    assert_says_all(error_of(config.key(Key::Root)), &["backslash", "single quotes"]);
}

#[cfg(unix)]
#[test]
fn a_windows_path_on_another_system_is_explained() {
    let settings =
        "version = 1\nkeys.root.file = 'keys\\root.json'\ntokens.root.order = 'a\\b.json'";
    let config = read(settings).unwrap();
    assert_says(error_of(config.key(Key::Root)), "forward slashes");
    assert_says(error_of(config.root_token().id()), "forward slashes");
}

#[test]
fn a_character_that_was_pasted_from_a_document_is_named_with_its_column() {
    for (line, words) in [
        ("network = “testnet”", ["column 11", "curly quote (U+201C)", "straight"]),
        ("network = ‘testnet’", ["column 11", "curly quote (U+2018)", "straight"]),
        ("network = \"testnet”", ["column 19", "curly quote (U+201D)", "straight"]),
        ("service.roles = [„signclient“]", ["column 18", "curly quote", "straight"]),
        ("network =\u{a0}\"testnet\"", ["column 10", "no-break space (U+00A0)", "plain space"]),
        ("network\u{a0}= \"testnet\"", ["column 8", "no-break space", "plain space"]),
        ("network = \"testnet\"\u{202f}", ["column 20", "no-break space", "plain space"]),
        ("\u{a0}", ["column 1", "no-break space", "plain space"]),
        ("\u{a0}# a comment", ["column 1", "no-break space", "plain space"]),
        ("[service]\u{3000}", ["column 10", "special space", "plain space"]),
        ("order_valid_for = 60\u{200b}", ["column 21", "invisible character (U+200B)", "delete"]),
        ("network ＝ \"testnet\"", ["column 9", "not ASCII (U+FF1D)", "retype"]),
    ] {
        let error = refusal(line);
        assert_says(&error, "line 2");
        assert_says_all(&error, &words);
    }
    read("version = 1 # “so”\u{a0}\nroot.config.userselected_dn = \"Zoë’s\u{a0}API\"").unwrap();
}

#[test]
fn other_slips_of_syntax_say_what_to_write() {
    for (settings, words) in [
        ("network = testnet", "straight quotes"),
        ("service.budget = 0.5 NEAR", "straight quotes"),
        ("order_valid_for = 86,400", "a number in digits"),
        ("network = \"testnet", "not closed"),
        ("```toml", "Markdown code fence"),
        ("network: testnet", "name = value"),
        ("[service]\n[service]", "given twice"),
    ] {
        assert_says(refusal(settings), words);
    }
}

#[test]
fn a_setting_under_a_header_that_is_still_a_comment_names_that_header() {
    for (starts, header) in [
        (&["account = \"treasury", "base", "per_"][..], "[fees]"),
        (&["account = \"treasury"], "[fees]"),
        (&["never_expires"], "[fees]"),
        (&["max_rate", "max_days"], "[client.offer]"),
        (&["name = ", "price = ", "days = "], "[[plans]]"),
        (&["[fees]", "account = \"treasury", "name = ", "price = "], "[[plans]]"),
        (&["url = \"https://rpc"], "[[rpc]]"),
    ] {
        let text = template_with(starts);
        let line = 1 + text.lines().position(|line| line == format!("#{header}")).unwrap();
        let advice = format!("{header}, but that header on line {line} is still a comment; remove");
        assert_says(error_of(read(text)), &advice);
    }
    let second_node = "[[rpc]]\nurl = 'https://a.example'\n# [[rpc]]\nurl = 'https://b.example'";
    assert_says(refusal(second_node), "[[rpc]], but that header on line 4");
}

#[test]
fn a_setting_in_another_table_is_told_where_it_belongs() {
    let error = refusal("[service]\ncontract = 'c.near'");
    assert_says(&error, "move contract (line 3) above the first table");
    let error = refusal("[client.backend]\njwt_duration = 60\nper_day = '1 NEAR'");
    assert_says(&error, "move per_day (line 4) under [fees]");
    let misspelt = refusal("[client.backend]\n#[fees]\njwt_duratoin = 60");
    assert!(misspelt.contains("jwt_duration?") && !misspelt.contains("[fees]"), "{misspelt}");
}
