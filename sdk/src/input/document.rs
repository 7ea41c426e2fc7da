//! A JSON file of one of the kinds that users keep: a request, bare metadata, an order or a token.

use rodit_core::{Code, Field, MintOrder, Refusal, Refusals, Signature, TokenMetadata, excerpt};
use serde::de::DeserializeOwned;

use super::misplaced::where_to_set;
use super::{Node, decode, tidy};
use crate::rodit_org;

/// A JSON object within the limits of size and depth, with no member given twice.
///
/// ```
/// use rodit_sdk::input::Document;
///
/// let document = Document::parse("\u{feff}{\"max_requests\": 100}\r\n".as_bytes())?;
/// assert!(document.has("max_requests"));
/// # Ok::<(), rodit_sdk::Refusal>(())
/// ```
#[derive(Clone, Debug)]
pub struct Document(pub(crate) Vec<(String, Node)>);

impl Document {
    /// Reads JSON in any encoding that [`decode`] takes.
    ///
    /// # Errors
    /// As [`decode`], and `INVALID_FIELD` unless it is one object with no repeated member.
    pub fn parse(bytes: &[u8]) -> Result<Self, Refusal> {
        let node = serde_json::from_str(decode(bytes)?.trim_end())
            .map_err(|error| invalid(format!("the input is not the JSON expected: {error}")))?;
        members(node).map(Self)
    }

    /// Whether the object has this member: an order has `terms`, and bare metadata no `metadata`.
    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(own, _)| own.trim() == name)
    }

    /// The document as an order, with every value exactly as written. Nothing is verified.
    ///
    /// # Errors
    /// A refusal for each member that is missing, unknown or not a string.
    pub fn to_order(&self) -> Result<MintOrder, Refusals> {
        let mut found = Vec::new();
        let known = ["token_id", "metadata", "terms"];
        let unknown_members = self.0.iter().filter(|(name, _)| !known.contains(&name.as_str()));
        found.extend(unknown_members.map(|(name, _)| unknown(name, known.into_iter())));
        self.check_signed_token(&mut found);
        self.check_signed_object(
            "terms",
            &names(&rodit_core::Terms::default().fields()),
            &mut found,
        );
        if !found.is_empty() {
            let bad_values =
                self.salvage_order().and_then(|it| it.parse().err()).into_iter().flatten();
            found.extend(news(&found, bad_values));
        }
        Refusals::check(found)?;
        convert(&self.0)
    }

    /// The document as a `{token_id, metadata}` token of rodit.org, exactly as written.
    ///
    /// # Errors
    /// As [`Self::to_order`].
    pub fn to_rodit_org_token(&self) -> Result<rodit_org::Token, Refusals> {
        let mut found = Vec::new();
        self.check_signed_token(&mut found);
        Refusals::check(found)?;
        convert(&self.0)
    }

    /// The document as bare metadata, tidied into the stored form. The signature may be left out;
    /// with no order around it, only its form is checked.
    ///
    /// # Errors
    /// A refusal for each member that is missing, unknown or bad.
    pub fn to_metadata(&self) -> Result<TokenMetadata, Refusals> {
        const SIGNATURE: Field = Field::ServiceproviderSignature;
        let fields = names(&TokenMetadata::default().fields());
        let (mut found, mut given) = (Vec::new(), Vec::new());
        for (name, value) in &self.0 {
            match member_field(name, value, &fields, "metadata") {
                Ok(member) => given.extend(member.map(|(field, text)| (field, tidy(field, &text)))),
                Err(refusal) => found.push(refusal),
            }
        }
        let mut tidied = Vec::new();
        for field in fields {
            let text = given.iter().find(|(own, _)| *own == field).map(|(_, text)| text.clone());
            if text.is_none() && field != SIGNATURE && !mentions(&found, field) {
                found.push(missing(field));
            }
            tidied.push((field.to_string(), Node::Text(text.unwrap_or_default())));
        }
        let metadata: TokenMetadata = convert(&tidied)?;
        let bad_values = metadata.validate().err().into_iter().flatten();
        found.extend(news(&found, bad_values));
        let signature = &metadata.serviceprovider_signature;
        if let (false, Err(invalid)) = (signature.is_empty(), signature.parse::<Signature>()) {
            found.push(invalid.at(SIGNATURE, signature));
        }
        Refusals::check(found).map(|()| metadata)
    }

    /// What there is of a malformed order, so that its values can be checked too. Only the parts that
    /// are present count, since every field of a missing one would be reported.
    fn salvage_order(&self) -> Option<MintOrder> {
        let text = |members: &[(String, Node)], field: Field| {
            (
                field.to_string(),
                Node::Text(get(members, field.as_str()).map(Node::to_text).unwrap_or_default()),
            )
        };
        let object = |name: &str, fields: &[(Field, &str)]| {
            let Node::Object(members) = get(&self.0, name)? else { return None };
            let members = fields.iter().map(|(field, _)| text(members, *field)).collect();
            Some((name.to_owned(), Node::Object(members)))
        };
        let metadata = object("metadata", &TokenMetadata::default().fields())?;
        let terms = object("terms", &rodit_core::Terms::default().fields())?;
        convert(&[text(&self.0, Field::TokenId), metadata, terms]).ok()
    }

    fn check_signed_token(&self, found: &mut Vec<Refusal>) {
        found.extend(check_signed(&self.0, Field::TokenId).err());
        self.check_signed_object("metadata", &names(&TokenMetadata::default().fields()), found);
    }

    fn check_signed_object(&self, name: &str, fields: &[Field], found: &mut Vec<Refusal>) {
        let Some(Node::Object(members)) = get(&self.0, name) else {
            return found.push(invalid(format!("{name} must be present, as an object")));
        };
        let known = || fields.iter().map(|field| field.as_str());
        let strangers = members.iter().filter(|(name, _)| !known().any(|own| own == name));
        found.extend(strangers.map(|(name, _)| unknown(name, known())));
        found.extend(fields.iter().filter_map(|field| check_signed(members, *field).err()));
    }
}

/// More members than any kind of document has, so that a list of strangers stays short.
const MAX_MEMBERS: usize = 64;

pub(crate) fn members(node: Node) -> Result<Vec<(String, Node)>, Refusal> {
    let is_crowded = |node: &Node| matches!(node, Node::Object(inner) if inner.len() > MAX_MEMBERS);
    match node {
        Node::Object(ref members)
            if is_crowded(&node) || members.iter().any(|(_, value)| is_crowded(value)) =>
        {
            Err(Refusal::new(
                Code::TooLarge,
                format!("the input has more than {MAX_MEMBERS} fields"),
            ))
        }
        Node::Object(members) => Ok(members),
        _ => Err(invalid("the input must be an object of named fields".to_owned())),
    }
}

/// The field that a member names, and its value as text. A null is the same as no member.
pub(crate) fn member_field(
    name: &str,
    value: &Node,
    allowed: &[Field],
    kind: &str,
) -> Result<Option<(Field, String)>, Refusal> {
    let field = match name.trim().parse::<Field>() {
        Ok(field) if allowed.contains(&field) => field,
        Ok(field) => {
            let cause = format!("{kind} carries it; {}", where_to_set(field, allowed));
            return Err(Refusal::of_field(Code::InvalidField, field, "set elsewhere", &cause));
        }
        Err(_) => return Err(unknown(name, allowed.iter().map(|field| field.as_str()))),
    };
    let carries_json = matches!(
        field,
        Field::AllowedCidr
            | Field::WebhookCidr
            | Field::AllowedIso3166list
            | Field::PermissionedRoutes
    );
    match value {
        Node::Null => Ok(None),
        Node::Number(_) | Node::Text(_) => Ok(Some((field, value.to_text()))),
        Node::List(_) | Node::Object(_) if carries_json => Ok(Some((field, value.to_text()))),
        _ => Err(Refusal::of_field(
            Code::InvalidField,
            field,
            &excerpt(&value.to_text()),
            "it must be text",
        )),
    }
}

fn check_signed(members: &[(String, Node)], field: Field) -> Result<(), Refusal> {
    match get(members, field.as_str()) {
        Some(Node::Text(_)) => Ok(()),
        Some(_) => {
            let cause = "a signed value must be the very string that was signed";
            Err(Refusal::of_field(Code::InvalidField, field, "not a string", cause))
        }
        None => Err(missing(field)),
    }
}

fn convert<T: DeserializeOwned>(members: &[(String, Node)]) -> Result<T, Refusals> {
    let json = Node::Object(members.to_vec()).to_text();
    serde_json::from_str(&json).map_err(|error| invalid(excerpt(&error.to_string())).into())
}

fn get<'a>(members: &'a [(String, Node)], name: &str) -> Option<&'a Node> {
    members.iter().find(|(own, _)| own == name).map(|(_, value)| value)
}

fn names(fields: &[(Field, &str)]) -> Vec<Field> {
    fields.iter().map(|(field, _)| *field).collect()
}

/// Those of `more` that are about a field on which `found` is silent.
fn news(found: &[Refusal], more: impl Iterator<Item = Refusal>) -> Vec<Refusal> {
    more.filter(|refusal| !refusal.field().is_some_and(|field| mentions(found, field))).collect()
}

fn mentions(found: &[Refusal], field: Field) -> bool {
    found.iter().any(|refusal| refusal.field() == Some(field))
}

pub(crate) fn missing(field: Field) -> Refusal {
    Refusal::of_field(Code::InvalidField, field, "missing", "it is required")
}

fn unknown<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Refusal {
    let typed: String = name.trim().chars().take(64).flat_map(char::to_lowercase).collect();
    let close = known.clone().map(|own| (strsim::damerau_levenshtein(&typed, own), own)).min();
    let hint = match close {
        Some((distance, own)) if distance <= 3 => format!("did you mean {own}?"),
        _ => format!("the fields are {}", known.collect::<Vec<_>>().join(", ")),
    };
    invalid(format!("{} is not a field here; {hint}", excerpt(name)))
}

fn invalid(message: String) -> Refusal {
    Refusal::new(Code::InvalidField, message)
}
