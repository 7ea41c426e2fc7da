//! All that is printed or asked. Nothing that passes through here can send an escape code.

use std::fmt::{Display, Write as _};
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Write};
use std::net::SocketAddr;

use anyhow::{Context, bail, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

use crate::log;

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Terminal {
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Do not ask before a step that cannot be undone
    #[arg(long, short, global = true)]
    yes: bool,
    #[arg(skip)]
    is_in_a_step: bool,
}

impl Terminal {
    /// For a command that runs as a step of another. Its result is then only a note.
    pub(crate) fn in_a_step(self) -> Self {
        Self { is_in_a_step: true, ..self }
    }

    /// Prints a command's result: `text`, or with `--json`, `value`.
    pub(crate) fn print(self, text: impl Display, value: &impl Serialize) -> anyhow::Result<()> {
        if self.is_in_a_step {
            note(text);
            return Ok(());
        }
        let text = if self.json { serde_json::to_string_pretty(value)? } else { text.to_string() };
        write_out((safe_lines(text) + "\n").as_bytes())
    }

    /// Prints a server's URL. Its output may share a log that is full or stuck, and it must serve all the same.
    pub(crate) fn announce(self, url: &str, value: serde_json::Value) {
        let url = url.to_owned();
        std::thread::spawn(move || {
            if let Err(error) = self.print(url, &value) {
                note(format_args!("warning: {error:#}"));
            }
        });
    }

    /// Goes on only with `--yes`, or with a yes typed at a terminal.
    pub(crate) fn confirm(self, question: impl Display) -> anyhow::Result<()> {
        if !self.yes && terminal_input().is_none() {
            bail!("{question} There is no terminal to ask at, so pass --yes to go on");
        }
        self.confirm_if_attended(question)
    }

    /// Asks a person at a terminal, and lets a script go on.
    pub(crate) fn confirm_if_attended(self, question: impl Display) -> anyhow::Result<()> {
        let Some(terminal_input) = terminal_input().filter(|_| !self.yes) else { return Ok(()) };
        write!(io::stderr(), "{} [y/N] ", safe_lines(question))?;
        let mut answer = String::new();
        BufReader::new(terminal_input).read_line(&mut answer)?;
        ensure!(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"), "nothing was sent");
        Ok(())
    }
}

/// The terminal's own input, since standard input may be carrying a file.
fn terminal_input() -> Option<File> {
    io::stderr()
        .is_terminal()
        .then(|| File::open(if cfg!(windows) { "CONIN$" } else { "/dev/tty" }).ok())?
}

/// Prints progress or advice, on standard error.
pub(crate) fn note(text: impl Display) {
    log::write((safe_lines(text) + "\n").as_bytes());
}

/// Warns if other machines can reach `server`, which is the gateway or the service.
pub(crate) fn note_plain_http(server: &str, address: SocketAddr) {
    if !address.ip().is_loopback() {
        note(format_args!(
            "The {server} speaks plain HTTP. Beyond a private network, put a TLS proxy in front."
        ));
    }
}

/// A bar on standard error, if that is a terminal and the work `is_long`. It vanishes when dropped.
pub(crate) fn progress_bar(length: u64, unit: &str, is_long: bool) -> anyhow::Result<ProgressBar> {
    let template = format!("{{bar:40}} {{human_pos}}/{{human_len}} {unit}, {{eta}} left");
    let bar = if is_long { ProgressBar::new(length) } else { ProgressBar::hidden() };
    Ok(bar
        .with_style(ProgressStyle::with_template(&template)?)
        .with_finish(ProgressFinish::AndClear))
}

/// Prints what another program sent: byte for byte to a file or a pipe, and as safe text to a terminal.
pub(crate) fn print_body(body: &[u8]) -> anyhow::Result<()> {
    if !io::stdout().is_terminal() {
        return write_out(body);
    }
    let text = String::from_utf8_lossy(body).replace("\r\n", "\n").replace('\t', "    ");
    write_out(format!("{}\n", safe_lines(text.trim_end())).as_bytes())
}

/// A reader that closes the pipe early, as `head` does, is not an error.
fn write_out(bytes: &[u8]) -> anyhow::Result<()> {
    log::flush();
    let mut out = io::stdout().lock();
    match out.write_all(bytes).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// `word` as one argument of a command that a reader may paste into a shell.
pub(crate) fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./:".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// Somebody else's text, kept to one line so that it cannot pass for a line of ours.
pub(crate) fn safe(text: impl Display) -> String {
    escape(&text.to_string(), is_unsafe)
}

/// Escapes unsafe characters but keeps line breaks. JSON keeps its meaning, because such a character
/// occurs only inside a string, where `\uXXXX` stands for it.
fn safe_lines(text: impl Display) -> String {
    escape(&text.to_string(), |c| c != '\n' && is_unsafe(c))
}

/// Control characters, and those that break a line or reorder it.
fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape(text: &str, is_escaped: impl Fn(char) -> bool) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        if is_escaped(c) {
            _ = write!(shown, "\\u{:04x}", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}
