//! Where a secret comes from: a file, a variable or a command.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, OnceLock};

use rodit_sdk::{excerpt, input};
use serde::{Deserialize, Deserializer};
use zeroize::Zeroizing;

use crate::{mistakes, values};

/// No key file or secret comes near this.
const MAX_OUTPUT: usize = 64 * 1024;

#[derive(Clone)]
pub(crate) struct Source {
    origin: Origin,
    /// What the source gave to [`Self::read_once`]. Clones share it.
    first_read: Arc<OnceLock<Result<Zeroizing<String>, String>>>,
}

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        self.origin == other.origin
    }
}

#[derive(Clone, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Origin {
    #[serde(deserialize_with = "values::path")]
    File(PathBuf),
    #[serde(deserialize_with = "variable_name")]
    Env(String),
    Command(Vec<String>),
}

/// Errors show the name, so it is held to a form that a pasted secret seldom has.
fn variable_name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let name = values::text(deserializer)?;
    let is_letter = |c: char| c.is_ascii_uppercase() || c == '_';
    if name.starts_with(is_letter) && name.chars().all(|c| is_letter(c) || c.is_ascii_digit()) {
        return Ok(name);
    }
    let form = "env must be the name of a variable, in A-Z, 0-9 and _, and never its value";
    Err(serde::de::Error::custom(form))
}

impl<'de> Deserialize<'de> for Source {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let form =
            r#"{ file = "PATH" }, { env = "NAME" } or { command = ["PROGRAM", "ARGUMENT"] }"#;
        values::one_of(deserializer, form).map(Self::new)
    }
}

impl Source {
    fn new(origin: Origin) -> Self {
        Self { origin, first_read: Arc::default() }
    }

    pub(crate) fn file(path: impl Into<PathBuf>) -> Self {
        Self::new(Origin::File(path.into()))
    }

    pub(crate) fn env(name: &str) -> Self {
        Self::new(Origin::Env(name.to_owned()))
    }

    pub(crate) fn path(&self, folder: &Path) -> Option<PathBuf> {
        match &self.origin {
            Origin::File(path) => Some(values::resolve(path, folder)),
            Origin::Env(_) | Origin::Command(_) => None,
        }
    }

    /// Whether the file exists, the variable is set, or the command succeeds.
    pub(crate) fn is_available(&self, folder: &Path) -> bool {
        match self.path(folder) {
            Some(path) => path.exists(),
            None => self.read_once(folder).is_ok(),
        }
    }

    /// As [`Self::read`], but a command runs only the first time, since it may ask for a passphrase.
    pub(crate) fn read_once(&self, folder: &Path) -> Result<Zeroizing<String>, String> {
        match self.origin {
            Origin::Command(_) => self.first_read.get_or_init(|| self.read(folder)).clone(),
            Origin::File(_) | Origin::Env(_) => self.read(folder),
        }
    }

    /// The secret as trimmed text.
    pub(crate) fn read(&self, folder: &Path) -> Result<Zeroizing<String>, String> {
        let bytes = match &self.origin {
            Origin::File(path) => {
                let path = values::resolve(path, folder);
                input::read_file(&path).map(Zeroizing::new).map_err(|error| {
                    let advice = mistakes::in_missing_path(&path).unwrap_or_default();
                    format!("{} cannot be read: {error}{advice}", path.display())
                })?
            }
            Origin::Env(name) => {
                let value = std::env::var_os(name).filter(|value| !value.is_empty());
                let value = value.ok_or_else(|| format!("the variable {name} is not set"))?;
                Zeroizing::new(value.into_encoded_bytes())
            }
            Origin::Command(words) => {
                let (program, arguments) = words.split_first().ok_or("the command is empty")?;
                run(program, arguments, folder)
                    .map_err(|cause| format!("the command {} {cause}", excerpt(program)))?
            }
        };
        let text = input::decode(&bytes).map_err(|refusal| refusal.message().to_owned())?;
        Ok(Zeroizing::new(Zeroizing::new(text).trim().to_owned()))
    }
}

/// The command keeps the terminal's input and errors, so that it can ask for a passphrase.
fn run(program: &str, arguments: &[String], folder: &Path) -> Result<Zeroizing<Vec<u8>>, String> {
    if program.contains(char::is_control) {
        return Err(format!("cannot be run: {}", mistakes::BACKSLASH));
    }
    let cannot_run = |error: std::io::Error| format!("cannot be run: {error}");
    let folder = std::path::absolute(folder.join(".")).map_err(cannot_run)?;
    let is_path = program.contains(std::path::is_separator);
    let program =
        if is_path { values::resolve(Path::new(program), &folder) } else { program.into() };
    let mut command = Command::new(program);
    command.args(arguments).current_dir(folder).stdout(Stdio::piped());
    let mut child = command.spawn().map_err(cannot_run)?;
    // Sized in advance, since a buffer that grows leaves its old bytes behind.
    let mut output = Zeroizing::new(Vec::with_capacity(2 * MAX_OUTPUT));
    let stdout = child.stdout.take().expect("the output is piped");
    let read = stdout.take(MAX_OUTPUT as u64 + 1).read_to_end(&mut output);
    if output.len() > MAX_OUTPUT {
        child.kill().and_then(|()| child.wait()).map_err(cannot_run)?;
        return Err("printed more than 64 KiB".to_owned());
    }
    let status = child.wait().map_err(cannot_run)?;
    read.map_err(cannot_run)?;
    if status.success() { Ok(output) } else { Err(format!("failed ({status})")) }
}
