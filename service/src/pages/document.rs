//! Puts each page together from the fragments in `assets/html`, once, at start-up. Only constants
//! go in, so nothing here needs escaping.

macro_rules! fragment {
    ($name:literal) => {
        include_str!(concat!("../../assets/html/", $name, ".html"))
    };
}

pub(super) struct Page {
    pub(super) path: &'static str,
    /// Its name in the title and the navigation.
    name: &'static str,
    script: &'static str,
    body: &'static str,
    /// Its card on the index.
    card: &'static str,
}

macro_rules! form {
    ($profile:literal, $name:literal, $summary:literal) => {
        Page {
            path: concat!("/", $profile),
            name: $name,
            script: "mint",
            body: fragment!($profile),
            card: concat!(
                concat!(r#"<a class="card form-link" href="/"#, $profile, r#"">"#),
                concat!("<h2>", $name, "</h2>"),
                concat!(r#"<p class="soft">"#, $summary, "</p>"),
                concat!(r#"<span class="go">Mint a "#, $profile, " token</span></a>"),
            ),
        }
    };
}

pub(super) const ROOT: Page =
    form!("root", "Root", "A provider’s authority. It sets the outer limits and issues servers.");
pub(super) const SERVER: Page =
    form!("server", "Server", "An API’s identity. It narrows its root and issues clients.");
pub(super) const CLIENT: Page = form!(
    "client",
    "Client",
    "A caller’s credential, for the routes and the quota that you choose."
);
pub(super) const INDEX: Page =
    Page { path: "/", name: "Mint", script: "token", body: fragment!("index"), card: "" };
pub(super) const TOKEN: Page =
    Page { path: "/token", name: "Look up", script: "token", body: fragment!("token"), card: "" };

impl Page {
    /// The whole document, with links to `forms` and to no other form.
    pub(super) fn render(&self, forms: &[&Self]) -> String {
        let link = |page: &&Self| {
            let current = if page.path == self.path { r#" aria-current="page""# } else { "" };
            format!(r#"<a href="{}"{current}>{}</a>"#, page.path, page.name)
        };
        let links: String = forms.iter().chain(&[&TOKEN]).map(link).collect();
        let cards: String = forms.iter().map(|form| form.card).collect();
        // The body comes first, since it holds the other slots.
        let slots = [
            ("{{body}}", self.body),
            ("{{name}}", self.name),
            ("{{script}}", self.script),
            ("{{links}}", &links),
            ("{{cards}}", &cards),
            ("{{lookup}}", fragment!("lookup")),
            ("{{owner}}", fragment!("owner")),
            ("{{own-key}}", fragment!("own-key")),
            ("{{secret}}", fragment!("secret")),
            ("{{not-after}}", fragment!("not-after")),
            ("{{routes}}", fragment!("routes")),
            ("{{checkout}}", fragment!("checkout")),
        ];
        let mut html = fragment!("frame").to_owned();
        for (slot, text) in slots {
            html = html.replace(slot, text);
        }
        html
    }
}
