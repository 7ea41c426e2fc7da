//! Refusals: a stable code, then which field, what it held and what is allowed.

use std::borrow::Cow;
use std::error::Error;
use std::fmt;
use std::str::FromStr;

use crate::{Code, Field};

/// Why some text is not a value of its type. [`Invalid::at`] adds where the text stood.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid {
    code: Code,
    cause: Cow<'static, str>,
}

impl Invalid {
    pub(crate) fn new(cause: impl Into<Cow<'static, str>>) -> Self {
        Self::coded(Code::InvalidField, cause)
    }

    pub(crate) fn coded(code: Code, cause: impl Into<Cow<'static, str>>) -> Self {
        Self { code, cause: cause.into() }
    }

    /// Refuses long text before any work is spent on it.
    pub(crate) fn if_longer(text: &str, most: usize) -> Result<(), Self> {
        if text.len() <= most {
            return Ok(());
        }
        let cause = format!("it has {} bytes where at most {most} are allowed", text.len());
        Err(Self::coded(Code::TooLarge, cause))
    }

    /// The refusal of `field` for holding `text`.
    pub fn at(self, field: Field, text: &str) -> Refusal {
        Refusal::of_field(self.code, field, &excerpt(text), &self.cause)
    }

    /// [`Self::at`] for an argument or a setting that is no member of an order.
    pub fn at_name(self, name: &str, text: &str) -> Refusal {
        Refusal::of_name(self.code, name, &excerpt(text), &self.cause)
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)
    }
}

impl Error for Invalid {}

/// One failed check, shown as `CODE: message` on a single line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    code: Code,
    field: Option<Field>,
    message: String,
}

impl Refusal {
    /// A refusal of no one field, in the caller's words. Pass users' text through [`excerpt`] first.
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, field: None, message: message.into() }
    }

    /// A refusal that reads "`field` is `held`, but `cause`".
    pub fn of_field(code: Code, field: Field, held: &str, cause: &str) -> Self {
        Self::of_name(code, field.as_str(), held, cause)
    }

    /// [`Self::of_field`] for an argument or a setting, which need not be a member of an order.
    pub fn of_name(code: Code, name: &str, held: &str, cause: &str) -> Self {
        let message = [name, " is ", held, ", but ", cause].concat();
        Self { code, field: name.parse().ok(), message }
    }

    /// The stable code, for programs.
    pub fn code(&self) -> Code {
        self.code
    }

    /// The field at fault, if one is.
    pub fn field(&self) -> Option<Field> {
        self.field
    }

    /// The explanation, for people. Its wording may change.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code, self.message)
    }
}

impl Error for Refusal {}

/// Every failed check, and at least one. Shown one to a line, and parsed back from that form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusals(Vec<Refusal>);

impl Refusals {
    /// `Ok` if `found` is empty.
    ///
    /// # Errors
    /// All of `found`, if it has any.
    pub fn check(found: Vec<Refusal>) -> Result<(), Self> {
        if found.is_empty() { Ok(()) } else { Err(Self(found)) }
    }

    /// The first failed check.
    pub fn first(&self) -> &Refusal {
        &self.0[0]
    }

    /// The first failed check's code.
    pub fn code(&self) -> Code {
        self.first().code
    }

    /// The failed checks, in the order in which they were made.
    pub fn iter(&self) -> std::slice::Iter<'_, Refusal> {
        self.0.iter()
    }
}

impl From<Refusal> for Refusals {
    fn from(refusal: Refusal) -> Self {
        Self(vec![refusal])
    }
}

impl IntoIterator for Refusals {
    type Item = Refusal;
    type IntoIter = std::vec::IntoIter<Refusal>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl fmt::Display for Refusals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.first())?;
        self.0[1..].iter().try_for_each(|refusal| write!(f, "\n{refusal}"))
    }
}

/// Reads a contract's panic, which is only text. There a message about a field starts with its name.
impl FromStr for Refusals {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let read = |line: &str| {
            let (code, message) =
                line.split_once(": ").ok_or(Invalid::new("it must read CODE: message"))?;
            let field = message.split(' ').next().and_then(|word| word.parse().ok());
            Ok(Refusal { code: code.parse()?, field, message: message.to_owned() })
        };
        text.split('\n').map(read).collect::<Result<_, _>>().map(Self)
    }
}

impl Error for Refusals {}

/// Gathers refusals so that one pass reports every bad field.
#[derive(Default)]
pub(crate) struct Findings(Vec<Refusal>);

impl Findings {
    /// Parses one field, and notes why if it does not parse.
    pub(crate) fn read<'a, T>(
        &mut self,
        field: Field,
        text: &'a str,
        parse: impl FnOnce(&'a str) -> Result<T, Invalid>,
    ) -> Option<T> {
        parse(text).map_err(|invalid| self.0.push(invalid.at(field, text))).ok()
    }

    /// Unwraps `result`, and notes its refusals if it failed.
    pub(crate) fn take<T>(&mut self, result: Result<T, impl Into<Refusals>>) -> Option<T> {
        result.map_err(|refused| self.0.extend(refused.into())).ok()
    }

    pub(crate) fn add(&mut self, code: Code, field: Field, held: &str, cause: &str) {
        self.0.push(Refusal::of_field(code, field, held, cause));
    }

    /// Builds the value from its parts. A part is `None` only if a refusal was noted for it.
    pub(crate) fn finish<T>(self, build: impl FnOnce() -> Option<T>) -> Result<T, Refusals> {
        self.into_result()?;
        Ok(build().expect("a missing part leaves a refusal"))
    }

    pub(crate) fn into_result(self) -> Result<(), Refusals> {
        Refusals::check(self.0)
    }
}

/// Users' text as a message may show it: quoted, short, on one line and free of escape codes. A
/// secret key pasted into the wrong field is withheld, and so is a URL with a password.
///
/// ```
/// assert_eq!(rodit_core::excerpt("a\n\u{1b}[2J"), r#""a\u{a}\u{1b}[2J""#);
/// ```
pub fn excerpt(text: &str) -> String {
    ["\"", &clip(text, 80), "\""].concat()
}

/// The former name of [`excerpt`], which has nothing to do with a [`Quote`](crate::Quote).
#[deprecated = "renamed to `excerpt`"]
pub fn quote(text: &str) -> String {
    excerpt(text)
}

pub(crate) fn clip(text: &str, most: usize) -> String {
    let near = &text.as_bytes()[..text.len().min(most * 4 + 64)];
    if holds_secret_key(near) || holds_password(near) {
        return "(withheld: it may hold a secret)".to_owned();
    }
    let mut shown = String::new();
    let mut chars = text.chars();
    for c in chars.by_ref().take(most) {
        // The two ranges hold the characters that reorder text or break a line.
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(c.escape_unicode());
        } else {
            shown.push(c);
        }
    }
    if chars.next().is_some() {
        shown.push('…');
    }
    shown
}

/// Whether `text` has a run of base58 too long for a public key, or of base62 as long as an API key's.
/// An account id of 64 hexadecimal digits is neither.
fn holds_secret_key(text: &[u8]) -> bool {
    text.split(|byte| !byte.is_ascii_alphanumeric()).any(|run| {
        let longest = if run.contains(&b'0') { 96 } else { 48 };
        run.len() > longest && run.iter().any(u8::is_ascii_uppercase)
    })
}

/// Whether `text` reads like `scheme://user:password@host`.
fn holds_password(text: &[u8]) -> bool {
    let mut parts = text.split(|byte| *byte == b'/');
    parts.next().is_some_and(|scheme| scheme.ends_with(b":"))
        && parts.nth(1).is_some_and(|authority| authority.contains(&b'@'))
}
