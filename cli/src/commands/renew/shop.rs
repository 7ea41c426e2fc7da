//! HTTP calls to a provider's service.

use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use rodit_sdk::input::MAX_BYTES;
use rodit_sdk::login;
use rodit_sdk::login::http::Request;
use rodit_sdk::login::http::header::CONTENT_TYPE;
use rodit_sdk::web::{HttpClient, HttpError, Problem};
use serde::de::DeserializeOwned;
use serde_json::Value;

const TIMEOUT: Duration = Duration::from_secs(60);

pub(super) struct Shop(HttpClient);

impl Shop {
    /// No error repeats `url`, since it may hold a password.
    pub(super) fn new(url: &str) -> anyhow::Result<Self> {
        let http = HttpClient::new(url).ok();
        http.map(Self).context("--service must be an http(s) URL, as in https://shop.example")
    }

    pub(super) async fn get<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<T> {
        self.send(Request::get(path).body(Vec::new())?).await
    }

    pub(super) async fn post<T: DeserializeOwned>(
        &self,
        path: &str,
        body: &Value,
    ) -> anyhow::Result<T> {
        let request = Request::post(path).header(CONTENT_TYPE, "application/json");
        self.send(request.body(body.to_string().into())?).await
    }

    async fn send<T: DeserializeOwned>(&self, request: Request<Vec<u8>>) -> anyhow::Result<T> {
        let path = request.uri().path().to_owned();
        let response = self.0.send(request, TIMEOUT, MAX_BYTES).await.map_err(no_answer)?;
        let status = response.status();
        let advice = "check that --service is the provider's shop, and that it sells renewals";
        match Problem::from_response(&response) {
            Some(problem) if problem.code() != "NOT_FOUND" => bail!(problem),
            _ if status.is_server_error() => {
                bail!(login::Error::Transport(format!("the service answered {status}")))
            }
            _ if !status.is_success() => bail!("{path} answered {status}; {advice}"),
            _ => serde_json::from_slice(response.body()).map_err(|_| {
                anyhow!("the reply to {path} is not that of a rodit service; {advice}")
            }),
        }
    }
}

fn no_answer(error: HttpError) -> anyhow::Error {
    match error {
        HttpError::TooLarge(_) => anyhow!("the service's reply is larger than 1 MiB"),
        _ => anyhow!(login::Error::Transport(error.to_string()))
            .context("the service did not answer"),
    }
}
