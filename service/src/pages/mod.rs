//! The shop and the operators' forms, embedded in the binary. They are the same for every visitor:
//! their scripts ask the service for the plans, the prices and every check.

mod document;
mod file;
mod lock;

use axum::Router;
use axum::extract::Request;
use axum::http::Method;
use axum::http::header::ACCEPT;
use axum::response::{Redirect, Response};
use axum::routing::get;

use self::document::{
    CLIENT, INDEX, KEY, LOGO, MY_TOKEN, MY_TOKENS, NOT_FOUND, PAY, Page, SHOP, Site, TOKEN,
};
use self::file::{Strict, wallet_page};
use crate::{Config, ConfigError};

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

/// The API that a shop sells.
pub(crate) struct Api {
    /// Where buyers call it.
    pub(crate) origin: String,
    /// The `openapijson_url` of its clients.
    pub(crate) document: String,
}

pub(crate) struct Pages {
    site: Site,
    /// Its media type and its bytes.
    logo: Option<(&'static str, Vec<u8>)>,
    strict: Strict,
}

impl Pages {
    pub(crate) fn new(config: &Config, api: Option<&Api>) -> Result<Self, ConfigError> {
        let logo = config.logo()?;
        let site = Site::new(config, api, logo.is_some());
        Ok(Self { site, logo, strict: Strict::new(api.map(|api| api.origin.as_str())) })
    }

    /// The pages of the enabled roles, and the files that they load.
    pub(crate) fn router(&self) -> Router {
        let one_token = "/token/{id}";
        let mut router =
            Router::new().route(one_token, self.strict.page(&self.site.render(&TOKEN, one_token)));
        let path = |page: &Page| format!("/{}", page.path);
        let html = |page: &Page| self.site.render(page, &path(page));
        let public: &[&Page] =
            if self.site.has_shop { &[&TOKEN, &SHOP, &CLIENT] } else { &[&TOKEN, &INDEX] };
        for page in public.iter().copied().chain(self.site.forms()) {
            router = router.route(&path(page), self.strict.page(&html(page)));
        }
        if self.site.has_shop {
            for page in [&KEY, &MY_TOKEN] {
                router = router.route(&path(page), self.strict.page_with_lock(&html(page)));
            }
            for page in [&PAY, &MY_TOKENS] {
                router = router.route(&path(page), wallet_page(html(page)));
            }
            // The key's page must be in the folder to which the lock is sent.
            router = router.route("/checkout/key", get(async || Redirect::to("../my/key")));
        }
        if let Some((media_type, bytes)) = self.logo.clone() {
            router = router.route(&format!("/{LOGO}"), self.strict.file(media_type, bytes));
        }
        let assets = assets! {
            "text/css; charset=utf-8": ["style.css", "shop.css"],
            "image/svg+xml": ["icon.svg"],
            "text/javascript; charset=utf-8": [
                "script/by-hand.js", "script/commands.js", "script/costs.js", "script/dom.js",
                "script/fate.js", "script/fields.js", "script/frame.js", "script/key.js",
                "script/routes.js", "script/service.js", "script/snippet.js", "script/ticket.js",
                "script/token.js", "script/typed.js", "script/words.js",
                "script/operator/form.js", "script/operator/steps.js",
                "script/shop/access.js", "script/shop/api-key.js", "script/shop/bill.js", "script/shop/browser.js",
                "script/shop/checkout.js", "script/shop/connect.js", "script/shop/credential.js",
                "script/shop/custom.js", "script/shop/earlier.js", "script/shop/first-call.js",
                "script/shop/keyring.js", "script/shop/my-token.js", "script/shop/my-tokens.js",
                "script/shop/new-key.js", "script/shop/pay.js", "script/shop/plans.js",
                "script/shop/price.js", "script/shop/purchases.js", "script/shop/renew.js",
                "script/shop/reports.js", "script/shop/usage.js", "script/shop/wallet.js",
                "vendor/near-connect.js"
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
