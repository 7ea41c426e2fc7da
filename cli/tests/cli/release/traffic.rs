//! The requests that a release's gateway counted, from which today's guard must carry on.
//!
//! Every store of a release saw the same traffic, from three clients. The guard's clock stands at
//! the second in which that ended, so no window, session or nonce ever runs out. The sessions and
//! logins are no secrets: their keys are the tests' own, made from seeds such as `[4; 32]`.
//!
//! | Client | Quota | Made |
//! |---|---|---|
//! | `total` | 1,000 in all | Three requests |
//! | `daily` | 3 a day, and 2 a minute to `/search` | Two requests to `/search` |
//! | `spent` | 1 in all | One request, of which its webhook was told |

use std::error::Error;
use std::path::{Path, PathBuf};

use axum::Router;
use axum::routing::get;
use rodit_sdk::guard::{ChainSource, Guard, GuardBuilder};
use rodit_sdk::{ChainToken, LocalKey, MintOrder, Profile, Status, TokenChain, TokenId};
use rodit_testkit::loopback::{http_client, serve};
use serde::Deserialize;
use serde_json::Value;

/// The releases' folders that hold `file`.
pub(crate) fn releases_with(file: &str) -> Vec<PathBuf> {
    let all = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/releases").read_dir().unwrap();
    let releases: Vec<_> =
        all.map(|it| it.unwrap().path()).filter(|release| release.join(file).exists()).collect();
    assert!(!releases.is_empty(), "no release has {file}");
    releases
}

/// A release's `traffic.json`.
#[derive(Deserialize)]
struct Traffic {
    time: u64,
    origin: String,
    /// The JWT that the release gave each client.
    sessions: Value,
    /// The body of an OAuth login that was accepted.
    token_request: String,
    /// The body of a login that was accepted.
    login: Value,
    /// The mark that keeps a webhook from being sent again.
    delivered_webhook: String,
}

/// Today's guard on a store that a release wrote.
pub(crate) struct Resumed {
    guard: Guard,
    url: String,
    http: reqwest::Client,
    traffic: Traffic,
}

impl Resumed {
    /// `with_store` names the store.
    pub(crate) async fn start(
        release: &Path,
        with_store: impl FnOnce(GuardBuilder) -> GuardBuilder,
    ) -> Self {
        let traffic: Traffic = read(&release.join("traffic.json"));
        let server: MintOrder = read(&release.join("orders/server.json"));
        let server_id = server.token_id.parse().unwrap();
        let server_key = LocalKey::from_seed(&[4; 32]);
        let builder = Guard::builder(Orders::of(release), server_id, server_key);
        let builder = builder.origin(&traffic.origin).clock(move || traffic.time);
        let guard = with_store(builder).build().await.unwrap();

        let api = Router::new().route("/pets", get(())).route("/search", get(()));
        let url = serve(guard.protect(api)).await;
        Self { guard, url, http: http_client(), traffic }
    }

    pub(crate) async fn check_that_the_counts_carry_on(&self) {
        assert_eq!(self.usage().await, [[3, 3, 1000], [2, 2, 3], [1, 1, 1]]);
        for (client, path, refusal) in [
            ("total", "/pets", None),
            ("daily", "/search", Some("RATE_EXCEEDED")),
            ("daily", "/pets", None),
            ("daily", "/pets", Some("QUOTA_EXCEEDED")),
            ("spent", "/pets", Some("QUOTA_EXCEEDED")),
        ] {
            let jwt = self.traffic.sessions[client].as_str().unwrap();
            let request = self.http.get(format!("{}{path}", self.url)).bearer_auth(jwt);
            assert_eq!(refusal_of(request).await.as_deref(), refusal, "{client} at {path}");
        }
        assert_eq!(self.usage().await, [[4, 4, 1000], [3, 3, 3], [1, 1, 1]]);

        let replay = self.http.post(format!("{}/api/rodit/token", self.url));
        let replay = replay.body(self.traffic.token_request.clone());
        assert_eq!(refusal_of(replay).await.as_deref(), Some("LOGIN_REPLAYED"));
        assert!(!self.guard.claim_mark(&self.traffic.delivered_webhook, 1).await.unwrap());
    }

    /// The code with which the login that the release accepted is refused.
    pub(crate) async fn replay_login(&self) -> Option<String> {
        let request = self.http.post(format!("{}/api/login", self.url));
        refusal_of(request.json(&self.traffic.login)).await
    }

    /// Each client's requests in all, those in its window, and its quota.
    async fn usage(&self) -> Vec<[u64; 3]> {
        let usage = self.guard.usage().await.unwrap().into_iter();
        usage.map(|it| [it.requests, it.quota.unwrap().used, it.quota.unwrap().limit]).collect()
    }
}

async fn refusal_of(request: reqwest::RequestBuilder) -> Option<String> {
    let reply = request.send().await.unwrap();
    if reply.status().is_success() {
        return None;
    }
    Some(reply.json::<Value>().await.unwrap()["code"].as_str().unwrap().to_owned())
}

fn read<T: serde::de::DeserializeOwned>(path: &Path) -> T {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// A chain that holds a release's orders.
struct Orders(Vec<MintOrder>);

impl Orders {
    fn of(release: &Path) -> Self {
        let files = release.join("orders").read_dir().unwrap();
        Self(files.map(|file| read(&file.unwrap().path())).collect())
    }
}

impl ChainSource for Orders {
    fn contract(&self) -> &str {
        "provider.test.near"
    }

    async fn read(&self, id: TokenId) -> Result<Option<TokenChain>, Box<dyn Error + Send + Sync>> {
        let find = |id: &str| self.0.iter().find(|order| order.token_id == id);
        let first = find(&id.to_string());
        let orders: Vec<_> =
            std::iter::successors(first, |order| find(&order.terms.parent_id)).collect();
        let profiles = Profile::ALL[..orders.len()].iter().rev();
        let token = |(order, profile): (&MintOrder, &Profile)| {
            ChainToken::minted(order.clone(), *profile).unwrap()
        };
        let tokens = orders.into_iter().zip(profiles).map(token).collect();
        Ok(first.map(|_| TokenChain::new(Status::Active, tokens)))
    }
}
