//! The usual mistakes in a hand-edited file. A TOML parser reports only their symptoms, so these
//! functions find the cause and say what to do. No advice repeats the file's text.

use std::path::Path;

use crate::template::TEMPLATE;

/// Advice for a path such as `"keys\root.json"`.
pub(crate) const BACKSLASH: &str = "in double quotes a backslash starts an escape; write the path \
    with forward slashes, or in single quotes, as 'C:\\Users\\me\\server.json'";

/// What word processors, chat programs and web pages put in place of a straight quote.
const CURLY_QUOTES: [char; 12] = ['“', '”', '„', '‟', '‘', '’', '‚', '«', '»', '″', '′', '＂'];
/// The soft hyphen and the zero-width characters, which Unicode does not count as white space.
const INVISIBLE: [char; 8] =
    ['\u{ad}', '\u{200b}', '\u{200c}', '\u{200d}', '\u{200e}', '\u{200f}', '\u{2060}', '\u{feff}'];

/// What to add when there is no file at `path`, if it is a Windows path on another system.
pub(crate) fn in_missing_path(path: &Path) -> Option<&'static str> {
    let is_windows_path = !cfg!(windows) && path.to_string_lossy().contains('\\');
    is_windows_path.then_some("; on this system, separate folders with forward slashes")
}

/// Why `line` is not TOML, if it holds one of the usual mistakes. `parser_message` is the symptom.
pub(crate) fn in_syntax(line: &str, parser_message: &str) -> Option<String> {
    if parser_message.starts_with("duplicate key") {
        return Some("this setting or table is given twice; merge the two".to_owned());
    }
    if line.trim_start().starts_with("```") {
        return Some(
            "it is a Markdown code fence; delete it, and the one that closes it".to_owned(),
        );
    }
    let mut open_quote = None;
    let mut curly_in_string = None;
    let mut characters = line.chars().zip(1..);
    while let Some((character, column)) = characters.next() {
        match (open_quote, character) {
            (None, '#') => break,
            (None, '"' | '\'') => open_quote = Some(character),
            (None, _) if !character.is_ascii() => {
                return Some(foreign_character(character, column));
            }
            (Some(quote), _) if character == quote => (open_quote, curly_in_string) = (None, None),
            (Some('"'), '\\') => match characters.next() {
                Some(('\\', _)) => {}
                _ => return Some(BACKSLASH.to_owned()),
            },
            (Some(_), _) if CURLY_QUOTES.contains(&character) => {
                curly_in_string = Some(foreign_character(character, column));
            }
            _ => {}
        }
    }
    if open_quote.is_some() {
        return curly_in_string.or(Some("a quote is opened and not closed".to_owned()));
    }
    if parser_message.starts_with("key with no value") {
        return Some("write a setting as name = value, or start a comment with #".to_owned());
    }
    let (_, value) = line.split_once('=')?;
    let advice = r#"write text in straight quotes, as "2 NEAR", and a number in digits, as 10000"#;
    (!value.trim_start().starts_with(['"', '\'', '[', '{'])).then(|| advice.to_owned())
}

fn foreign_character(character: char, column: usize) -> String {
    let (what, remedy) = match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a no-break space", "replace it with a plain space"),
        _ if character.is_whitespace() => ("a special space", "replace it with a plain space"),
        _ if INVISIBLE.contains(&character) => ("an invisible character", "delete it"),
        _ if CURLY_QUOTES.contains(&character) => {
            ("a curly quote", "replace each with a straight one (\")")
        }
        _ => ("a character that is not ASCII", "retype it, or put the value in straight quotes"),
    };
    format!("column {column} holds {what} (U+{:04X}); {remedy}", u32::from(character))
}

/// The whole error, if the table that holds `error_line` has a setting that belongs to another. Some
/// tables are checked as a whole, so the setting is either on that line or is named in `message`.
pub(crate) fn in_placement(text: &str, error_line: usize, message: &str) -> Option<String> {
    let lines: Vec<_> = text.lines().map(str::trim).collect();
    let start = lines.get(..error_line)?.iter().rposition(|line| line.starts_with('['));
    let table = start.and_then(|index| header(lines[index])).unwrap_or_default();
    let body = lines.iter().zip(1..).skip(start.map_or(0, |index| index + 1));
    let mut commented_header = None;
    for (line, number) in body.take_while(|(line, _)| !line.starts_with('[')) {
        if let Some(header) = header(uncommented(line)) {
            commented_header = Some((header, number));
        }
        let Some(name) = setting(line) else { continue };
        if number != error_line && !message.contains(name) {
            continue;
        }
        let tables = tables_with(name);
        let is_in_place = tables.contains(&table);
        if let Some((header, header_line)) = commented_header
            && tables.contains(&header)
            && (number == error_line || !is_in_place)
        {
            return Some(format!(
                "line {number}: {name} belongs to {header}, but that header on line {header_line} \
                 is still a comment; remove the # before it"
            ));
        }
        if !is_in_place && !tables.is_empty() {
            let place = |table: &&str| match *table {
                "" => "above the first table".to_owned(),
                table => format!("under {table}"),
            };
            let places = tables.iter().map(place).collect::<Vec<_>>().join(" or ");
            return Some(format!(
                "line {error_line}: {message}; move {name} (line {number}) {places}"
            ));
        }
    }
    None
}

/// The headers under which the template shows the setting `name`. The top level's is empty.
fn tables_with(name: &str) -> Vec<&'static str> {
    let (mut table, mut tables) = ("", Vec::new());
    // In the template, prose follows `# ` and an example follows `#` at once.
    for line in TEMPLATE.lines().filter(|line| !line.starts_with("# ")).map(uncommented) {
        table = header(line).unwrap_or(table);
        if setting(line) == Some(name) {
            tables.push(table);
        }
    }
    tables
}

fn uncommented(line: &str) -> &str {
    line.trim_start_matches('#').trim_start()
}

/// The header on this line, with its brackets.
fn header(line: &str) -> Option<&str> {
    let header = line.split('#').next()?.trim_end();
    (header.starts_with('[') && header.ends_with(']')).then_some(header)
}

/// The name of the setting on this line.
fn setting(line: &str) -> Option<&str> {
    let name = line.split_once('=')?.0.trim_end();
    let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    is_name.then_some(name)
}
