//! What requests, configs and backends are made of: a set of values, limited to some fields.

use rodit_core::{Code, Expiry, Field, Invalid, Refusal, Refusals, Routes, TokenMetadata, excerpt};

use super::drafter::NO_WEBHOOK;
use super::setting;
use crate::input::{Node, member_field, tidy, tidy_routes};

/// Values as they were given. They are tidied when an order is drafted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Values {
    fields: Vec<(Field, String)>,
    /// The name of a plan, which is no field of a token.
    plan: Option<String>,
    pub(super) may_narrow: bool,
}

impl Values {
    pub(super) fn set(&mut self, field: Field, text: String) {
        self.fields.retain(|(own, _)| *own != field);
        self.fields.push((field, text));
    }

    pub(super) fn set_plan(&mut self, name: Option<String>) {
        self.plan = name;
    }

    pub(super) fn plan(&self) -> Option<&str> {
        self.plan.as_deref().map(str::trim)
    }

    pub(super) fn raw(&self, field: Field) -> Option<&str> {
        self.fields.iter().find(|(own, _)| *own == field).map(|(_, text)| text.as_str())
    }

    /// The field in its stored form, if it was given.
    pub(super) fn get(&self, field: Field) -> Option<String> {
        self.raw(field).map(|text| tidy(field, text))
    }

    pub(super) fn or(&self, field: Field, default: &str) -> String {
        self.get(field).unwrap_or_else(|| default.to_owned())
    }

    /// The last day that is asked for beside a plan.
    pub(super) fn last_day(&self) -> Result<Expiry, Refusal> {
        let text = self.or(Field::NotAfter, "");
        let day = text.parse().map_err(|invalid: Invalid| invalid.at(Field::NotAfter, &text))?;
        // A missing timestamp makes this date, and must not give a token that never ends.
        if day == Expiry::Never && self.raw(Field::NotAfter).is_some_and(|it| it.trim() == text) {
            let cause = "that would mean no end; give the last day, or write never";
            return Err(Refusal::of_field(Code::InvalidField, Field::NotAfter, &text, cause));
        }
        Ok(day)
    }

    /// `own` with these values, and with no signature. A plain list of paths takes its grants from
    /// `granting`.
    pub(super) fn applied_to(&self, own: &TokenMetadata, granting: &Routes) -> TokenMetadata {
        let mut metadata =
            TokenMetadata { serviceprovider_signature: String::new(), ..own.clone() };
        for (field, text) in metadata.fields_mut() {
            match (field, self.raw(field)) {
                (Field::PermissionedRoutes, Some(given)) => *text = tidy_routes(given, granting),
                (Field::WebhookUrl, Some(given)) if given.trim().is_empty() => {
                    NO_WEBHOOK.clone_into(text);
                }
                (_, Some(given)) => *text = tidy(field, given),
                (_, None) => {}
            }
        }
        metadata
    }

    pub(super) fn read(members: &[(String, Node)], shape: &Shape) -> Result<Self, Refusals> {
        let (mut values, mut found) = (Self::default(), Vec::new());
        for (name, value) in members {
            let read = if shape.takes_plan && name.trim() == "plan" {
                plan_name(value).map(|name| values.plan = name)
            } else if shape.is_renewal && name.trim() == "may_narrow" {
                let given = Some(value).filter(|value| !matches!(value, Node::Null));
                let read = given.map(|value| setting::boolean("may_narrow", value)).transpose();
                read.map(|may| values.may_narrow = may.unwrap_or(false))
            } else {
                member_field(name, value, shape.fields, shape.kind)
                    .map(|member| values.fields.extend(member))
            };
            found.extend(read.err());
        }
        Refusals::check(found).map(|()| values)
    }

    /// [`Self::read`] for any serde format. TOML reads an unquoted `+60` as `60`, which is another
    /// scope, so here a route's value must be a string.
    pub(super) fn read_node(node: Node, shape: &Shape) -> Result<Self, Refusals> {
        const ROUTES: Field = Field::PermissionedRoutes;
        let members = crate::input::members(node)?;
        let mut routes = members.iter().filter(|(name, _)| name.trim() == ROUTES.as_str());
        if routes.any(|(_, value)| value.any(|node| matches!(node, Node::Number(_)))) {
            let cause = r#"a route's value must be in quotes, such as "+60", to keep its sign"#;
            return Err(
                Refusal::of_field(Code::InvalidField, ROUTES, "given a number", cause).into()
            );
        }
        Self::read(&members, shape)
    }
}

/// What one type of request may hold.
pub(super) struct Shape {
    pub(super) fields: &'static [Field],
    pub(super) takes_plan: bool,
    pub(super) is_renewal: bool,
    /// How a refusal names the type.
    pub(super) kind: &'static str,
}

fn plan_name(value: &Node) -> Result<Option<String>, Refusal> {
    match value {
        Node::Null => Ok(None),
        Node::Number(name) | Node::Text(name) => Ok(Some(name.clone())),
        _ => {
            let held = excerpt(&value.to_text());
            Err(Refusal::of_name(Code::InvalidField, "plan", &held, "it must be a plan's name"))
        }
    }
}

/// Defines a type that can hold the listed fields and no other.
macro_rules! form {
    (
        $(#[$meta:meta])*
        $name:ident, $kind:literal $(, takes_plan: $takes_plan:literal)?
        $(; is_renewal: $is_renewal:literal)? {
            $($(#[$doc:meta])* $setter:ident: $field:ident,)*
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        #[must_use]
        pub struct $name {
            pub(super) values: super::form::Values,
        }

        impl $name {
            /// The fields that this type can hold.
            pub const FIELDS: &'static [Field] = &[$(Field::$field,)*];

            const SHAPE: super::form::Shape = super::form::Shape {
                fields: Self::FIELDS,
                takes_plan: false $(|| $takes_plan)?,
                is_renewal: false $(|| $is_renewal)?,
                kind: $kind,
            };

            /// Reads a JSON object as people write it (see [`input`](crate::input)).
            ///
            /// # Errors
            /// A refusal for each member that is unknown, malformed, or for another party to set.
            pub fn from_json(bytes: &[u8]) -> Result<Self, rodit_core::Refusals> {
                let document = crate::input::Document::parse(bytes)?;
                super::form::Values::read(&document.0, &Self::SHAPE).map(|values| Self { values })
            }

            /// The value given for `field`, in its stored form.
            pub fn get(&self, field: Field) -> Option<String> {
                self.values.get(field)
            }

            $(
                $(#[$doc])*
                pub fn $setter(mut self, value: impl ToString) -> Self {
                    self.values.set(Field::$field, value.to_string());
                    self
                }
            )*
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let node = crate::input::Node::deserialize(deserializer)?;
                let values = super::form::Values::read_node(node, &Self::SHAPE);
                values.map(|values| Self { values }).map_err(serde::de::Error::custom)
            }
        }
    };
}

pub(super) use form;
