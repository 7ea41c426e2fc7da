//! One local chain for all the tests, and for each a relay to it that can watch and interfere.

use std::net::SocketAddr;
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use axum::http::StatusCode;
use axum::routing::post;
use axum::{Json, Router};
use rodit_devnet::Devnet;
use rodit_sdk::Amount;
use serde_json::{Value, json};
use tokio::runtime::Runtime;

pub(crate) static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());
static CHAIN: LazyLock<Devnet> = LazyLock::new(|| RUNTIME.block_on(Devnet::start()).unwrap());

pub(crate) fn fund(id: &str, public_key: &str, balance: Amount) {
    let chain = &*CHAIN;
    RUNTIME.block_on(chain.create_account(id, public_key, balance.as_yocto())).unwrap();
}

/// Serves `router` on loopback until the tests end, and gives its URL.
pub(crate) fn serve(router: Router) -> String {
    let listener = RUNTIME.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let app = router.into_make_service_with_connect_info::<SocketAddr>();
    RUNTIME.spawn(axum::serve(listener, app).into_future());
    url
}

/// If `reply` is that of a view, lets `edit` change the JSON that the contract returned.
pub(crate) fn edit_view(reply: &mut Value, edit: impl FnOnce(&mut Value)) {
    let Some(stored) = reply.pointer_mut("/result/result") else { return };
    let bytes: Vec<u8> = serde_json::from_value(stored.take()).unwrap();
    let mut result = serde_json::from_slice(&bytes).unwrap();
    edit(&mut result);
    *stored = json!(result.to_string().as_bytes());
}

/// Sees each method and its reply, which it may change. `false` gives HTTP 503 instead.
type Hook = Box<dyn FnMut(&str, &mut Value) -> bool + Send>;

#[derive(Default)]
struct State {
    methods: Vec<String>,
    hook: Option<Hook>,
    faucet_is_empty: bool,
    round_trip: Duration,
}

pub(crate) struct Relay {
    pub(crate) url: String,
    state: Arc<Mutex<State>>,
}

impl Relay {
    /// A relay to the chain that the tests share.
    pub(crate) fn start() -> Self {
        Self::to(&CHAIN)
    }

    pub(crate) fn to(chain: &'static Devnet) -> Self {
        let state = Arc::<Mutex<State>>::default();
        let (shared, http) =
            (state.clone(), reqwest::Client::builder().no_proxy().build().unwrap());
        let rpc = move |Json(call): Json<Value>| async move {
            let one_way = shared.lock().unwrap().round_trip / 2;
            tokio::time::sleep(one_way).await;
            let reply = http.post(chain.url()).json(&call).send().await.unwrap();
            let (status, mut body) = (reply.status(), reply.json::<Value>().await.unwrap());
            tokio::time::sleep(one_way).await;
            let (method, mut state) = (call["method"].as_str().unwrap(), shared.lock().unwrap());
            state.methods.push(method.to_owned());
            let passes = state.hook.as_mut().is_none_or(|hook| hook(method, &mut body));
            if passes { Ok((status, Json(body))) } else { Err(StatusCode::SERVICE_UNAVAILABLE) }
        };
        let shared = state.clone();
        let faucet = move |Json(asked): Json<Value>| async move {
            // As on testnet, a refusal is a success whose value is the base64 of `false`.
            if shared.lock().unwrap().faucet_is_empty {
                return Json(json!({"status": {"SuccessValue": "ZmFsc2U="}}));
            }
            let [id, key] =
                ["newAccountId", "newAccountPublicKey"].map(|it| asked[it].as_str().unwrap());
            chain.create_account(id, key, Amount::from_near(10).as_yocto()).await.unwrap();
            Json(json!({"status": {"SuccessValue": "dHJ1ZQ=="}}))
        };
        Self {
            url: serve(Router::new().route("/", post(rpc)).route("/faucet", post(faucet))),
            state,
        }
    }

    pub(crate) fn hook(&self, hook: impl FnMut(&str, &mut Value) -> bool + Send + 'static) {
        self.state.lock().unwrap().hook = Some(Box::new(hook));
    }

    /// Has the node say that it belongs to this network.
    pub(crate) fn name_chain(&self, chain_id: &'static str) {
        self.hook(move |method, reply| {
            if method == "status" {
                reply["result"]["chain_id"] = chain_id.into();
            }
            true
        });
    }

    pub(crate) fn delay(&self, round_trip: Duration) {
        self.state.lock().unwrap().round_trip = round_trip;
    }

    pub(crate) fn empty_faucet(&self, is_empty: bool) {
        self.state.lock().unwrap().faucet_is_empty = is_empty;
    }

    /// The methods called since this was last asked.
    pub(crate) fn calls(&self) -> Vec<String> {
        std::mem::take(&mut self.state.lock().unwrap().methods)
    }

    /// How many transactions were sent since this or [`Self::calls`] was last asked.
    pub(crate) fn sent(&self) -> usize {
        self.calls().iter().filter(|method| *method == "send_tx").count()
    }
}
