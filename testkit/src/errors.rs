//! Assertions about what a message says.

use std::fmt::Display;

/// The message of the error that `result` must be.
#[track_caller]
pub fn error_of<T>(result: Result<T, impl Display>) -> String {
    result.err().expect("it should have failed").to_string()
}

#[track_caller]
pub fn assert_says(text: impl Display, words: &str) {
    assert!(text.to_string().contains(words), "{words:?} is not in: {text}");
}

#[track_caller]
pub fn assert_says_all(text: impl Display, phrases: &[&str]) {
    for words in phrases {
        assert_says(&text, words);
    }
}

#[track_caller]
pub fn assert_fails<T>(result: Result<T, impl Display>, words: &str) {
    assert_says(error_of(result), words);
}
