//! The shop and the operators' forms, embedded in the binary. They are the same for every visitor:
//! their scripts ask the service for the plans, the prices and every check.

mod document;
mod file;

use axum::Router;
use axum::extract::Request;
use axum::http::Method;
use axum::http::header::ACCEPT;
use axum::response::Response;

use self::document::{
    CLIENT, INDEX, MY_TOKEN, MY_TOKENS, NOT_FOUND, PAY, Page, SAVE_KEY, SHOP, Site, TOKEN,
};
use self::file::{Strict, wallet_page};
use crate::Config;

macro_rules! assets {
    ($($media_type:literal: [$($name:literal),*],)*) => {
        [$($((
            concat!("/assets/", $name),
            $media_type,
            include_str!(concat!("../../assets/", $name)),
        ),)*)*]
    };
}

/// A longer path gets no page, since each of its segments lengthens every link.
const MAX_PAGE_PATH_BYTES: usize = 512;

pub(crate) struct Pages {
    site: Site,
    strict: Strict,
}

impl Pages {
    pub(crate) fn new(config: &Config, api_origin: Option<&str>) -> Self {
        Self { site: Site::new(config), strict: Strict::new(api_origin) }
    }

    /// The pages of the enabled roles, and the files that they load.
    pub(crate) fn router(&self) -> Router {
        let (strict, with_wallet): (&[&Page], &[&Page]) = if self.site.has_shop {
            (&[&TOKEN, &SHOP, &CLIENT, &SAVE_KEY, &MY_TOKEN], &[&PAY, &MY_TOKENS])
        } else {
            (&[&TOKEN, &INDEX], &[])
        };
        let one_token = "/token/{id}";
        let mut router =
            Router::new().route(one_token, self.strict.page(&self.site.render(&TOKEN, one_token)));
        for page in strict.iter().copied().chain(self.site.forms()) {
            let path = format!("/{}", page.path);
            router = router.route(&path, self.strict.page(&self.site.render(page, &path)));
        }
        for page in with_wallet {
            let path = format!("/{}", page.path);
            router = router.route(&path, wallet_page(self.site.render(page, &path)));
        }
        let assets = assets! {
            "text/css; charset=utf-8": ["style.css", "shop.css"],
            "image/svg+xml": ["icon.svg"],
            "text/javascript; charset=utf-8": [
                "script/checkout.js", "script/commands.js", "script/costs.js", "script/dom.js",
                "script/fields.js",
                "script/frame.js", "script/key.js", "script/mint.js", "script/plans.js",
                "script/price.js", "script/routes.js", "script/service.js", "script/snippet.js",
                "script/ticket.js", "script/token.js", "script/words.js",
                "script/shop/connect.js", "script/shop/cost.js", "script/shop/first-call.js",
                "script/shop/key-file.js", "script/shop/my-token.js", "script/shop/my-tokens.js",
                "script/shop/pay.js", "script/shop/payment.js", "script/shop/plans.js",
                "script/shop/purchase.js", "script/shop/renew.js", "script/shop/save-key.js",
                "script/shop/usage.js", "script/shop/wallet.js", "vendor/near-connect.js"
            ],
        };
        for (path, media_type, text) in assets {
            router = router.route(path, self.strict.file(media_type, text));
        }
        router
    }

    /// The page for a path that has no route, if it is a browser that asks.
    pub(crate) fn not_found(&self, request: &Request) -> Option<Response> {
        let path = request.uri().path();
        let accepted = request.headers().get(ACCEPT)?.to_str().ok()?;
        let wants_page = request.method() == Method::GET && accepted.contains("text/html");
        (wants_page && path.len() <= MAX_PAGE_PATH_BYTES)
            .then(|| self.strict.not_found(&self.site.render(&NOT_FOUND, path)))
    }
}
