//! Values of the offer and of plans, as a provider writes them in a settings file.

use rodit_core::{Code, Field, Limit, Refusal, excerpt};

use super::plan::SECONDS_A_DAY;
use crate::input::{self, Node, tidy};

/// A number of days. `name` is the setting's.
pub(super) fn days(name: &str, value: &Node) -> Result<u32, String> {
    let text = value.to_text();
    let with_unit = || {
        let seconds = input::seconds(&text).filter(|it| it.is_multiple_of(SECONDS_A_DAY))?;
        u32::try_from(seconds / SECONDS_A_DAY).ok()
    };
    let has_unit = text.trim_end().ends_with(char::is_alphabetic);
    let days = if has_unit { with_unit() } else { text.trim().parse().ok() };
    days.filter(|days| *days > 0).ok_or_else(|| {
        format!("{name} is {}, but it must be a whole number of days, 1 or more", excerpt(&text))
    })
}

/// `true` or `false`, in any case and with or without quotes. `name` is the setting's.
pub(super) fn boolean(name: &str, value: &Node) -> Result<bool, Refusal> {
    let text = value.to_text();
    text.trim().to_ascii_lowercase().parse().map_err(|_| {
        Refusal::of_name(Code::InvalidField, name, &excerpt(&text), "it must be true or false")
    })
}

pub(super) fn limit(field: Field, value: &Node) -> Result<Limit, String> {
    let text = value.to_text();
    let limit = tidy(field, &text).parse::<Limit>();
    limit.map_err(|invalid| {
        let is_a_month = field == Field::MaxrqWindow && text.to_lowercase().contains("month");
        let advice =
            if is_a_month { r#"; months differ in length, so write "30 days""# } else { "" };
        invalid.at(field, &text).message().to_owned() + advice
    })
}

/// Routes as JSON. One bare route is a list of one.
pub(super) fn routes(value: &Node) -> Result<String, String> {
    // TOML reads an unquoted `+60` as `60`, which is another scope.
    if value.any(|node| matches!(node, Node::Number(_))) {
        let cause = r#"a route's value must be in quotes, such as "+60", to keep its sign"#;
        return Err(format!("routes holds a number, but {cause}"));
    }
    Ok(match value {
        Node::Text(text) if !text.trim_start().starts_with(['[', '{']) => {
            Node::List(vec![value.clone()]).to_text()
        }
        _ => value.to_text(),
    })
}
