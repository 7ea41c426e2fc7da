//! HTTP calls to a provider's shop, and its list of plans.

use std::time::Duration;

use http::Request;
use http::header::CONTENT_TYPE;
use http::request::Builder;
use rodit_core::Quota;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::Error;
use crate::http_client::{HttpClient, HttpError};
use crate::problem::Problem;
use crate::{Amount, Plan};

const TIMEOUT: Duration = Duration::from_secs(60);
/// A plan lists up to 64 KiB of routes, so this holds 500 of the largest.
const MAX_REPLY_BYTES: usize = 32 << 20;

/// A provider's shop, which signs orders for its plans.
#[derive(Clone, Debug)]
pub struct Shop(pub(super) HttpClient);

#[derive(Deserialize)]
pub(super) struct PriceList {
    pub(super) plans: Vec<ListedPlan>,
    #[serde(default)]
    pub(super) takes_may_narrow: bool,
}

#[derive(Deserialize)]
pub(super) struct ListedPlan {
    pub(super) name: String,
    price: String,
    days: u32,
    max_requests: String,
    maxrq_window: String,
    routes: Vec<String>,
}

impl Shop {
    /// The shop at `url`.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless it is an absolute `http` or `https` URL.
    pub fn new(url: &str) -> Result<Self, Error> {
        HttpClient::new(url).map(Self).map_err(|why| Error::Invalid(why.to_string()))
    }

    /// Its address, with no slash at the end.
    pub fn url(&self) -> &str {
        self.0.url.as_str().trim_end_matches('/')
    }

    pub(super) async fn price_list(&self) -> Result<PriceList, Error> {
        get(&self.0, "/api/plans").await
    }

    pub(super) async fn post<T: DeserializeOwned>(
        &self,
        request: Builder,
        body: &Value,
    ) -> Result<T, Error> {
        send(&self.0, request.header(CONTENT_TYPE, "application/json"), body.to_string().into())
            .await
    }
}

impl PriceList {
    /// A plan's name has no case.
    pub(super) fn plan(&self, name: &str) -> Result<Option<Plan>, Error> {
        let name = name.trim().to_lowercase();
        let Some(listed) = self.plans.iter().find(|it| it.name.to_lowercase() == name) else {
            return Ok(None);
        };
        let malformed = || Error::Invalid("the shop's list of plans is malformed".to_owned());
        listed.to_plan().map(Some).ok_or_else(malformed)
    }
}

impl ListedPlan {
    fn to_plan(&self) -> Option<Plan> {
        let quota = Quota::new(self.max_requests.parse().ok()?, self.maxrq_window.parse().ok()?);
        let price = Amount::from_yocto(self.price.parse().ok()?);
        Some(Plan::new(&self.name, price, self.days, quota).routes(json!(self.routes)))
    }
}

pub(super) async fn get<T: DeserializeOwned>(host: &HttpClient, path: &str) -> Result<T, Error> {
    send(host, Request::get(path), Vec::new()).await
}

async fn send<T: DeserializeOwned>(
    host: &HttpClient,
    request: Builder,
    body: Vec<u8>,
) -> Result<T, Error> {
    let request = request.body(body).map_err(|why| Error::Invalid(why.to_string()))?;
    let path = request.uri().path().to_owned();
    let response =
        host.send(request, TIMEOUT, MAX_REPLY_BYTES).await.map_err(|error| match error {
            HttpError::TooLarge(_) => {
                Error::Invalid(format!("the reply to {path} is larger than 32 MiB"))
            }
            _ => Error::Unreachable(error.to_string()),
        })?;
    let status = response.status();
    match Problem::from_response(&response) {
        Some(problem) if problem.code() != "NOT_FOUND" => Err(Error::Refused(problem)),
        _ if status.is_server_error() => {
            Err(Error::Unreachable(format!("the service answered {status}")))
        }
        _ if !status.is_success() => Err(Error::Invalid(format!("{path} answered {status}"))),
        _ => serde_json::from_slice(response.body()).map_err(|_| {
            Error::Invalid(format!("the reply to {path} is not that of a rodit service"))
        }),
    }
}
