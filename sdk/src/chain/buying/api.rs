//! Finding an API's shop and chain from its address.

use rodit_core::{TokenId, check_account};
use serde::Deserialize;

use super::shop::get;
use super::{Error, Shop};
use crate::http_client::HttpClient;

/// An API that sells tokens, as it describes itself. The [module](super) shows it in use.
#[derive(Clone, Debug)]
pub struct Api {
    shop: Shop,
    about: About,
}

#[derive(Clone, Debug, Deserialize)]
struct About {
    network: Option<String>,
    contract: String,
    server_id: TokenId,
    shop: Option<String>,
    #[serde(default)]
    api_keys: bool,
}

impl Api {
    /// Asks the API at `url` where it is sold. Any URL of the API will do, and so will its shop's.
    ///
    /// Whoever answers decides which contract is paid, so use `https` beyond a private network.
    ///
    /// # Errors
    /// If nothing answers there, or it is no API that names a shop.
    pub async fn find(url: &str) -> Result<Self, Error> {
        let given = Shop::new(url)?;
        let about = about(&given.0).await?;
        if let Some(about) = &about
            && let Some(shop) = &about.shop
        {
            return Self::new(Shop(named_by(&given.0, shop)?), about.clone());
        }
        #[derive(Deserialize)]
        struct Provider {
            api_url: String,
        }
        let provider = unless_absent(get::<Provider>(&given.0, "/api/provider").await)?;
        let cause = match (provider, about) {
            (Some(_), Some(about)) => return Self::new(given, about),
            (Some(provider), None) => {
                match self::about(&named_by(&given.0, &provider.api_url)?).await? {
                    Some(about) => return Self::new(given, about),
                    None => "the shop names an API that rodit does not guard; tell its provider",
                }
            }
            (None, Some(_)) => "the API names no shop; give the shop's address in its place",
            (None, None) => {
                "that is neither an API that rodit guards nor its shop; check the address"
            }
        };
        Err(Error::Invalid(cause.to_owned()))
    }

    fn new(shop: Shop, about: About) -> Result<Self, Error> {
        let invalid = |why| Error::Invalid(format!("the API names its contract wrongly: {why}"));
        check_account(&about.contract).map_err(invalid)?;
        Ok(Self { shop, about })
    }

    /// Its shop.
    pub fn shop(&self) -> &Shop {
        &self.shop
    }

    /// The name of its network, such as `testnet`, if it gives one. This is the API's own text.
    pub fn network(&self) -> Option<&str> {
        self.about.network.as_deref()
    }

    /// The account of its contract.
    pub fn contract(&self) -> &str {
        &self.about.contract
    }

    /// Its server token.
    pub fn server_id(&self) -> TokenId {
        self.about.server_id
    }

    /// Whether it takes API keys as well as logins.
    pub fn takes_api_keys(&self) -> bool {
        self.about.api_keys
    }
}

/// The guard's document, at the top of the host or else under the URL's path.
async fn about(api: &HttpClient) -> Result<Option<About>, Error> {
    #[derive(Deserialize)]
    struct Resource {
        rodit: About,
    }

    let top = Shop::new(&api.url.origin().ascii_serialization())?.0;
    for base in [Some(&top), Some(api).filter(|api| api.url != top.url)].into_iter().flatten() {
        let asked = get::<Resource>(base, "/.well-known/oauth-protected-resource").await;
        if let Some(resource) = unless_absent(asked)? {
            return Ok(Some(resource.rodit));
        }
    }
    Ok(None)
}

/// A host that has no such document answers in any way it likes, short of failing.
fn unless_absent<T>(reply: Result<T, Error>) -> Result<Option<T>, Error> {
    match reply {
        Err(Error::Invalid(_)) => Ok(None),
        Err(Error::Refused(problem)) if problem.status() < 429 => Ok(None),
        reply => reply.map(Some),
    }
}

/// Another machine may not send a buyer to the buyer's own.
fn named_by(host: &HttpClient, url: &str) -> Result<HttpClient, Error> {
    let named = Shop::new(url)?.0;
    if named.is_local() && !host.is_local() {
        let cause = "the provider names an address on your own machine; they must set service.url and gateway.origin";
        return Err(Error::Invalid(cause.to_owned()));
    }
    Ok(named)
}
