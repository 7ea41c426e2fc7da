//! The mint pages, embedded in the binary. They are the same for every visitor: their scripts ask
//! the service for the defaults, the price and every check.

mod document;
mod file;

use axum::Router;
use rodit_config::Role;

use self::document::{CLIENT, INDEX, ROOT, SERVER, TOKEN};
use self::file::serve;

macro_rules! assets {
    ($($media_type:literal: [$($name:literal),*],)*) => {
        [$($((
            concat!("/assets/", $name),
            $media_type,
            include_str!(concat!("../../assets/", $name)),
        ),)*)*]
    };
}

/// The index, the token page, the form of each enabled signer, and the files that they load.
pub(crate) fn router(roles: &[Role]) -> Router {
    let forms = [(Role::Signroot, &ROOT), (Role::Signserver, &SERVER), (Role::Signclient, &CLIENT)];
    let forms: Vec<_> =
        forms.into_iter().filter(|(role, _)| roles.contains(role)).map(|(_, page)| page).collect();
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
            "script/frame.js", "script/key.js", "script/mint.js", "script/plans.js",
            "script/price.js", "script/routes.js", "script/service.js", "script/ticket.js",
            "script/token.js", "script/words.js"
        ],
    };
    for (path, media_type, text) in assets {
        router = router.route(path, serve(media_type, text));
    }
    router
}
