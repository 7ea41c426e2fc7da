//! What went wrong with the settings, in words that hold no secret.

use std::error::Error;
use std::fmt::Display;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// Why settings could not be read or used. The message names the setting, and never repeats a line
/// of the file or what a key's source held.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct ConfigError {
    message: String,
    cause: Option<Arc<dyn Error + Send + Sync>>,
}

// The cause is only ever read, so a panic cannot leave it half changed.
impl UnwindSafe for ConfigError {}
impl RefUnwindSafe for ConfigError {}

impl ConfigError {
    /// An error in `setting`, which may also be a file's name. `cause` must hold no secret.
    pub fn new(setting: impl Display, cause: impl Display) -> Self {
        let cause = cause.to_string();
        // A list of refusals starts on a line of its own.
        let separator = if cause.contains('\n') { '\n' } else { ' ' };
        Self::from_message(format!("{setting}:{separator}{cause}"))
    }

    /// As [`Self::new`], and keeps the error for [`Self::cause`].
    pub fn caused_by(setting: impl Display, cause: impl Error + Send + Sync + 'static) -> Self {
        let message = Self::new(setting, &cause).message;
        Self { message, cause: Some(Arc::new(cause)) }
    }

    /// The same error, with `remedy` at the end of its message.
    #[must_use]
    pub fn advise(self, remedy: impl Display) -> Self {
        Self { message: format!("{}; {remedy}", self.message), ..self }
    }

    /// The error behind this one, such as the [`Refusals`](rodit_sdk::Refusals) of an order file or
    /// a [`chain::Error`](rodit_sdk::chain::Error). The message already holds its text.
    pub fn cause(&self) -> Option<&(dyn Error + 'static)> {
        Some(self.cause.as_deref()?)
    }

    pub(crate) fn from_message(message: String) -> Self {
        Self { message, cause: None }
    }
}
