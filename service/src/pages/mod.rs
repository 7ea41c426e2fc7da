//! The mint pages, embedded in the binary. They are the same for every visitor: their scripts ask
//! the service for the defaults, the price and every check.

mod document;
mod file;

use axum::Router;

use self::document::{CLIENT, INDEX, ROOT, SERVER, TOKEN};
use self::file::serve;

/// The forms whose signers are enabled.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forms {
    pub(crate) root: bool,
    pub(crate) server: bool,
    pub(crate) client: bool,
}

macro_rules! assets {
    ($($media_type:literal: [$($name:literal),*],)*) => {
        [$($((
            concat!("/assets/", $name),
            $media_type,
            include_str!(concat!("../../assets/", $name)),
        ),)*)*]
    };
}

/// The index, the token page, each of `forms`, and the files that they load.
pub(crate) fn router(forms: Forms) -> Router {
    let forms = [(forms.root, &ROOT), (forms.server, &SERVER), (forms.client, &CLIENT)];
    let forms: Vec<_> = forms.into_iter().filter_map(|(on, page)| on.then_some(page)).collect();
    let mut router = Router::new();
    for page in [&INDEX, &TOKEN].iter().chain(&forms) {
        let html = serve("text/html; charset=utf-8", page.render(&forms));
        if page.path == TOKEN.path {
            router = router.route("/token/{id}", html.clone());
        }
        router = router.route(page.path, html);
    }
    let assets = assets! {
        "text/css; charset=utf-8": ["style.css"],
        "image/svg+xml": ["icon.svg"],
        "text/javascript; charset=utf-8": [
            "script/checkout.js", "script/commands.js", "script/dom.js", "script/fields.js",
            "script/frame.js", "script/key.js", "script/mint.js", "script/price.js",
            "script/routes.js", "script/service.js", "script/ticket.js", "script/token.js",
            "script/words.js"
        ],
    };
    assets.into_iter().fold(router, |router, (path, media_type, text)| {
        router.route(path, serve(media_type, text))
    })
}
