//! HTTP calls to a provider's service.

use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use reqwest::{RequestBuilder, Url};
use rodit_sdk::input::MAX_BYTES;
use rodit_sdk::login::http::Response;
use rodit_sdk::login::{self, Problem};
use serde::de::DeserializeOwned;
use serde_json::Value;

const TIMEOUT: Duration = Duration::from_secs(60);

pub(super) struct Shop {
    http: reqwest::Client,
    base: Url,
}

impl Shop {
    /// No error repeats `url`, since it may hold a password.
    pub(super) fn new(url: &str) -> anyhow::Result<Self> {
        let base =
            Url::parse(url.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let base = base.context("--service must be an http(s) URL, as in https://shop.example")?;
        let mut http = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
        if crate::urls::is_local(base.as_str()) {
            http = http.no_proxy();
        }
        Ok(Self { http: http.timeout(TIMEOUT).build()?, base })
    }

    pub(super) async fn get<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<T> {
        send(self.http.get(self.url(path)), path).await
    }

    pub(super) async fn post<T: DeserializeOwned>(
        &self,
        path: &str,
        body: &Value,
    ) -> anyhow::Result<T> {
        send(self.http.post(self.url(path)).json(body), path).await
    }

    fn url(&self, path: &str) -> Url {
        let mut url = self.base.clone();
        url.set_path(&[self.base.path().trim_end_matches('/'), path].concat());
        url
    }
}

async fn send<T: DeserializeOwned>(request: RequestBuilder, path: &str) -> anyhow::Result<T> {
    let mut incoming = request.send().await.map_err(no_answer)?;
    let (status, mut response) = (incoming.status(), Response::new(Vec::new()));
    *response.headers_mut() = incoming.headers().clone();
    while let Some(chunk) = incoming.chunk().await.map_err(no_answer)? {
        response.body_mut().extend_from_slice(&chunk);
        ensure!(response.body().len() <= MAX_BYTES, "the service's reply is larger than 1 MiB");
    }
    let advice = "check that --service is the provider's shop, and that it sells renewals";
    match Problem::from_response(&response) {
        Some(problem) if problem.code() != "NOT_FOUND" => bail!(problem),
        _ if status.is_server_error() => {
            bail!(login::Error::Transport(format!("the service answered {status}")))
        }
        _ if !status.is_success() => bail!("{path} answered {status}; {advice}"),
        _ => serde_json::from_slice(response.body())
            .map_err(|_| anyhow!("the reply to {path} is not that of a rodit service; {advice}")),
    }
}

fn no_answer(error: reqwest::Error) -> anyhow::Error {
    let cause = format!("{:#}", anyhow!(error.without_url()));
    anyhow!(login::Error::Transport(cause)).context("the service did not answer")
}
