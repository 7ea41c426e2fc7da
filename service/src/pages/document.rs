//! Puts each page together from the fragments in `assets/html`.

use rodit_config::{Config, Role};

use super::Api;

pub(super) const LOGO: &str = "assets/logo";
const ICON: &str = "assets/icon.svg";

macro_rules! fragment {
    ($name:literal) => {
        include_str!(concat!("../../assets/html/", $name, ".html"))
    };
}

pub(super) struct Page {
    /// From the service's top, with no leading slash.
    pub(super) path: &'static str,
    /// Its name in the title and in links.
    name: &'static str,
    script: &'static str,
    body: &'static str,
}

macro_rules! pages {
    ($($page:ident: $path:literal, $name:literal, $script:literal, $body:literal;)*) => {
        $(pub(super) const $page: Page =
            Page { path: $path, name: $name, script: $script, body: fragment!($body) };)*
    };
}

pages! {
    SHOP: "", "Plans", "shop/plans", "shop/plans";
    KEY: "my/key", "Your key", "shop/new-key", "shop/new-key";
    PAY: "checkout/pay", "Pay", "shop/pay", "shop/pay";
    MY_TOKENS: "my/tokens", "My tokens", "shop/my-tokens", "shop/my-tokens";
    MY_TOKEN: "my/token", "My token", "shop/my-token", "shop/my-token";
    CLIENT: "client", "Custom order", "shop/custom", "client";
    INDEX: "", "Mint", "token", "index";
    ROOT: "root", "Mint a root", "operator/form", "root";
    SERVER: "server", "Mint a server", "operator/form", "server";
    TOKEN: "token", "Look up", "token", "token";
    NOT_FOUND: "not-found", "Page not found", "frame", "not-found";
}

/// What differs from one service's pages to another's.
pub(super) struct Site {
    name: Option<String>,
    description: Option<String>,
    contact: Option<String>,
    icon: &'static str,
    /// To the API's own docs, terms and OpenAPI document.
    api_links: String,
    pub(super) has_shop: bool,
    /// The operators' forms that are enabled, each with a sentence for its card on the index.
    forms: Vec<(&'static Page, &'static str)>,
}

impl Site {
    pub(super) fn new(config: &Config, api: Option<&Api>, has_logo: bool) -> Self {
        let (settings, roles) = (config.service(), config.service().roles());
        let forms = [
            (Role::Signroot, &ROOT, "A provider’s authority. It sets the outer limits."),
            (Role::Signserver, &SERVER, "An API’s identity. It issues the API’s clients."),
        ];
        let forms = forms.into_iter().filter(|(role, ..)| roles.contains(role));
        let document =
            api.map(|api| api.document.as_str()).filter(|url| !config.is_own_document(url));
        let api_links = [
            ("Documentation", settings.docs_url()),
            ("Terms", settings.terms_url()),
            ("OpenAPI document", document),
        ];
        let api_links = api_links.into_iter().filter_map(|(name, url)| {
            Some(format!(r#"<a href="{}">{name}</a>"#, escape(url.filter(|url| is_web(url))?)))
        });
        Self {
            name: settings.name().map(escape),
            description: settings.description().map(escape),
            icon: if has_logo { LOGO } else { ICON },
            api_links: api_links.collect(),
            contact: settings.contact().map(contact_line),
            has_shop: roles.contains(&Role::Signclient),
            forms: forms.map(|(_, page, summary)| (page, summary)).collect(),
        }
    }

    pub(super) fn forms(&self) -> impl Iterator<Item = &'static Page> {
        self.forms.iter().map(|(page, _)| *page)
    }

    /// The whole of `page`, to be served at `path`. Its links are relative, so they hold under any
    /// prefix that a proxy adds. The slots `{{nonce}}` and `{{lock}}` are left for [`super::file`].
    pub(super) fn render(&self, page: &Page, path: &str) -> String {
        let top = match path.matches('/').count() {
            0 | 1 => "./".to_owned(),
            slashes => "../".repeat(slashes - 1),
        };
        let link = |to: &Page| {
            let current = if to.path == page.path { r#" aria-current="page""# } else { "" };
            format!(r#"<a href="{top}{}"{current}>{}</a>"#, to.path, to.name)
        };
        let card = |(to, summary): &(&Page, &str)| {
            let text = format!(r#"<h2>{}</h2><p class="soft">{summary}</p>"#, to.name);
            format!(r#"<a class="card form-link" href="{top}{}">{text}</a>"#, to.path)
        };
        let is_for_buyers = self.has_shop && self.forms().all(|form| form.path != page.path);
        let (links, footer_links) = if is_for_buyers {
            ([&SHOP, &MY_TOKENS].map(link).concat(), self.api_links.clone() + &link(&TOKEN))
        } else {
            let document =
                format!(r#"<a href="{top}api-docs">This service’s OpenAPI document</a>"#);
            (self.forms().chain([&TOKEN]).map(link).collect(), document)
        };
        let cards: String = self.forms.iter().map(card).collect();
        // A fragment comes before the slots that it holds.
        let slots = [
            ("{{body}}", page.body),
            ("{{lookup}}", fragment!("lookup")),
            ("{{owner}}", fragment!("owner")),
            ("{{own-key}}", fragment!("own-key")),
            ("{{secret}}", fragment!("secret")),
            ("{{not-after}}", fragment!("not-after")),
            ("{{routes}}", fragment!("routes")),
            ("{{steps}}", fragment!("steps")),
            ("{{ticket}}", fragment!("ticket")),
            ("{{connect}}", fragment!("shop/connect")),
            ("{{name}}", page.name),
            ("{{script}}", page.script),
            ("{{links}}", &links),
            ("{{footer-links}}", &footer_links),
            ("{{cards}}", &cards),
            ("{{top}}", &top),
            ("{{icon}}", self.icon),
            ("{{api-links}}", &self.api_links),
            ("{{description}}", self.description.as_deref().unwrap_or_default()),
            ("{{site}}", self.name.as_deref().unwrap_or("rodit")),
            ("{{headline}}", self.name.as_deref().unwrap_or("Get access to the API")),
            ("{{contact}}", self.contact.as_deref().unwrap_or_default()),
        ];
        let mut html = fragment!("frame").to_owned();
        for (slot, text) in slots {
            html = html.replace(slot, text);
        }
        html
    }
}

/// An email address or a web address becomes a link, and anything else stays text.
fn contact_line(contact: &str) -> String {
    let address = contact.strip_prefix("mailto:").unwrap_or(contact);
    let (text, is_one_word) = (escape(address), !address.contains(char::is_whitespace));
    let is_email = address.find('@').is_some_and(|at| at > 0) && !address.contains([':', '/']);
    let shown = match (is_one_word, is_web(address), is_email) {
        (true, true, _) => format!(r#"<a href="{text}">{text}</a>"#),
        (true, _, true) => format!(r#"<a href="mailto:{text}">{text}</a>"#),
        _ => text,
    };
    format!(r#"<p id="contact">Need help? {shown}</p>"#)
}

fn is_web(address: &str) -> bool {
    let address = address.to_ascii_lowercase();
    ["https://", "http://"].iter().any(|scheme| address.starts_with(scheme))
}

/// Braces are escaped too, so that a setting cannot spell a slot.
fn escape(text: &str) -> String {
    let escaped = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' | '{' => format!("&#{};", u32::from(c)),
        _ => c.to_string(),
    };
    text.chars().map(escaped).collect()
}
