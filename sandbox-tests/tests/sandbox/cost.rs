//! Gas, storage and size, held to their budgets. `scripts/gas` prints the table at full size.
//!
//! The budgets are in the VM's own gas, which only the local chain reports, so these tests run
//! there even when the others run on near-sandbox.

use near_workspaces::Account;
use near_workspaces::operations::Function;
use near_workspaces::types::{Gas, NearToken};
use rodit_core::{BatchAnswer, Code, Field, MintOrder, TokenBatch};
use serde_json::{Value, json};

use crate::fixture::*;

const TGAS: f64 = 1e12;
const BATCH: usize = 50;

/// Prints each figure beside its budget, and fails at the end if any is over.
#[derive(Default)]
struct Table {
    rows: Vec<[String; 3]>,
    over: bool,
}

fn figure(amount: f64, unit: &str) -> String {
    let decimals = if unit == "bytes" { 0 } else { 2 };
    format!("{amount:.decimals$} {unit}")
}

impl Table {
    fn row(&mut self, what: &str, amount: f64, budget: f64, unit: &str) {
        let mark = if amount > budget { " (over)" } else { "" };
        self.over |= amount > budget;
        self.rows.push([what.to_owned(), figure(amount, unit) + mark, format!("{budget} {unit}")]);
    }

    fn gas(&mut self, what: &str, gas: u64, budget: f64) {
        self.row(what, gas as f64 / TGAS, budget, "Tgas");
    }

    /// The `reference` NFT has no budget, and lacks some rows.
    fn finish(self, reference: Option<Table>) {
        let mut lines = vec![match reference {
            Some(_) => "| | Reference NFT | Measured | Budget |\n|---|---|---|---|".to_owned(),
            None => "| | Measured | Budget |\n|---|---|---|".to_owned(),
        }];
        for [what, measured, budget] in &self.rows {
            let peer = reference.as_ref().map_or(String::new(), |reference| {
                let row = reference.rows.iter().find(|row| row[0] == *what);
                format!(" {} |", row.map_or("", |row| row[1].trim_end_matches(" (over)")))
            });
            lines.push(format!("| {what} |{peer} {measured} | {budget} |"));
        }
        assert!(!self.over, "\n{}", lines.join("\n"));
        println!("\n{}", lines.join("\n"));
    }
}

/// The contract whose costs are measured. Both take the same tokens, for the same holders.
#[derive(Clone, Copy, PartialEq)]
enum Subject {
    Rodit,
    /// It holds a token's 15 strings as JSON in `extra`.
    Reference,
}

impl Subject {
    fn mint_arguments(self, order: &MintOrder) -> Value {
        match self {
            Self::Rodit => json!(order),
            Self::Reference => json!({
                "token_id": order.token_id,
                "owner_id": order.terms.owner_id,
                "metadata": {"extra": json!(order.metadata).to_string()},
            }),
        }
    }

    async fn mint_all(self, env: &Env, orders: impl Iterator<Item = MintOrder>) {
        let mut batch = env.bob.batch(env.contract.id());
        for order in orders {
            let call = Function::new("nft_mint").args_json(self.mint_arguments(&order));
            batch = batch.call(call.gas(Gas::from_tgas(18)).deposit(NearToken::from_millinear(30)));
        }
        Outcome(batch.transact().await.unwrap()).succeeded();
    }
}

impl Env {
    /// The name of the `n`th token's holder. Its account's id has 64 characters.
    fn holder(&self, n: usize) -> String {
        self.longest_name(&format!("holder{n}"))
    }

    fn nth_client(&self, n: usize, now: u64) -> MintOrder {
        guides_client(&self.guide, self.id(&self.holder(n)).as_str(), now)
    }
}

/// Mints up to a supply of `last` on top of the root and the server, and measures what both
/// contracts can do.
async fn measure(env: &Env, subject: Subject, last: usize) -> Table {
    let (mut table, now) = (Table::default(), env.now().await);
    let (mut supply, mut mints, mut bytes, mut id) = (2, Vec::new(), 0, String::new());
    for nth in [10, 200, 2_000].into_iter().filter(|nth| *nth < last).chain([last]) {
        let before_it: Vec<_> = (supply + 1..nth).collect();
        for batch in before_it.chunks(BATCH) {
            subject.mint_all(env, batch.iter().map(|n| env.nth_client(*n, now))).await;
        }
        let (order, before) = (env.nth_client(nth, now), env.storage().await);
        let mint = env.ok(&env.bob, "nft_mint", subject.mint_arguments(&order), NEAR).await;
        let gas = env.gas(mint).await;
        table.gas(&format!("Mint, token {nth}"), gas, 1.9);
        mints.push(gas);
        (supply, bytes, id) = (nth, env.storage().await - before, order.token_id);
    }
    assert_eq!(env.view::<String>("nft_total_supply", json!({})).await, last.to_string());
    let spread = *mints.iter().max().unwrap() as f64 / *mints.iter().min().unwrap() as f64;
    table.row("Costliest of those mints over the cheapest", (spread - 1.0) * 100.0, 5.0, "%");
    table.row("Storage per token", bytes as f64, 850.0, "bytes");

    let (seller, buyer) = (env.account(&env.holder(last)).await, env.id(&env.holder(0)));
    table.gas("`nft_transfer`", env.gas(env.transfer(&seller, &id, &buyer).await).await, 1.6);
    // The longest path: the token leaves the middle of one list and joins the end of another.
    let held = [(); 3].map(|()| env.nth_client(last, now));
    subject.mint_all(env, held.iter().cloned()).await;
    let gas = env.gas(env.transfer(&seller, &held[1].token_id, &buyer).await).await;
    table.gas("`nft_transfer` between holders of several tokens", gas, 1.7);

    for (from, limit, budget) in
        [(0, 10, 5.0), (last / 2, 10, 5.0), (last - 10, 10, 5.0), (0, 100, 50.0)]
    {
        let what = format!("Page of {limit} from {from}");
        let args = json!({"from_index": from.to_string(), "limit": limit}).to_string();
        let net = env.local.as_ref().unwrap();
        match net.view_gas(env.contract.id().as_str(), "nft_tokens", args.as_bytes()).await {
            Ok(gas) => table.gas(&what, gas, budget),
            Err(error) => {
                let out_of_gas = error.to_string().to_lowercase().contains("gas");
                assert!(subject == Subject::Reference && out_of_gas, "{error}");
                table.rows.push([what, "runs out of gas".to_owned(), String::new()]);
            }
        }
    }
    table
}

/// `scripts/gas` builds the reference NFT, and names its wasm in `RODIT_GAS_REFERENCE`.
async fn measure_reference(last: usize) -> Option<Table> {
    let wasm = std::fs::read(std::env::var_os("RODIT_GAS_REFERENCE")?).unwrap();
    // near-sdk's defaults import functions that the oldest protocol lacks.
    let env = Env::deployed(Chain::local_newest().await).await;
    env.contract.deploy(&wasm).await.unwrap().unwrap();
    env.ok(&env.contract, "new", json!({}), 0).await;
    let issuers = [env.guide.root.clone(), env.guide.server.clone()];
    Subject::Reference.mint_all(&env, issuers.into_iter()).await;
    let mut table = measure(&env, Subject::Reference, last).await;
    table.row("Wasm", wasm.len() as f64, f64::INFINITY, "bytes");
    Some(table)
}

#[tokio::test]
async fn the_guides_client_is_within_budget_at_any_supply() {
    let last: usize = std::env::var("RODIT_GAS_TOKENS").map_or(200, |text| text.parse().unwrap());
    assert!(last >= 20, "RODIT_GAS_TOKENS must be at least 20");
    let env = Env::on(Chain::local().await).await;
    let mut table = measure(&env, Subject::Rodit, last).await;

    let clients: Vec<Value> =
        env.view("nft_tokens", json!({"from_index": "2", "limit": 100})).await;
    let ids: Vec<_> = clients.iter().map(|client| &client["token_id"]).collect();
    let gas = env.view_gas("rodit_chain", json!({"token_id": ids[0]})).await;
    table.gas("`rodit_chain`", gas, 2.5);
    let (what, args) =
        (format!("`rodit_chains` of {} clients", ids.len()), json!({"token_ids": ids}));
    table.gas(&what, env.view_gas("rodit_chains", args.clone()).await, 50.0);
    let reply: Value = env.view("rodit_chains", args).await;
    assert_eq!(reply["answers"].as_array().unwrap().len(), ids.len());
    table.row("Its reply", reply.to_string().len() as f64, 150_000.0, "bytes");
    let since = crate::following::position(&env).await - 2;
    let gas = env.view_gas("rodit_changes", json!({"since": since})).await;
    table.gas("`rodit_changes` with two changes", gas, 0.6);
    let revoke = env.act(&env.provider, "rodit_revoke", &env.guide.root.token_id).await;
    table.gas("`rodit_revoke` of the root of them all", env.gas(revoke).await, 1.0);
    // The copy that is deployed. A fresh build is larger where wasm-opt is not installed.
    let shipped = include_bytes!("../../../sdk/res/rodit.wasm");
    table.row("Wasm", shipped.len() as f64, 275_000.0, "bytes");
    table.finish(measure_reference(last).await);
}

/// Each field at its limit, in a form that is costly to check: ranges in falling order, paths in no
/// order that all start with `stem`, and every spare byte one that JSON escapes.
fn largest(order: &MintOrder, holder: &str, stem: &str) -> MintOrder {
    let fill =
        |text: &str, with: &str, bytes: usize| text.to_owned() + &with.repeat(bytes - text.len());
    let url = fill("https://example.com/", "\"", 2048);
    let ranges = (0..256).rev().map(|n| format!("2001:0db8:ffff:ffff:ffff:ffff:{n:04x}:0000/113"));
    let ranges = fill(&ranges.collect::<Value>().to_string(), "\n", 16 * 1024);
    let mut paths: Vec<_> = (0..1000).map(|n| format!("/{stem}{n:03}")).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut paths);
    let grants: Vec<_> = paths.iter().map(|path| format!(r#"{}:"0""#, json!(path))).collect();
    let methods = routes(json!({})).replace("{}", &format!("{{{}}}", grants.join(",")));
    let countries = json!({"allow": vec!["ZW"; 800]}).to_string();
    [
        (Field::OpenapijsonUrl, url.clone()),
        (Field::WebhookUrl, url.clone()),
        (Field::SubjectuniqueidentifierUrl, url),
        (Field::UserselectedDn, fill("", "\"", 1024)),
        (Field::AllowedCidr, ranges.clone()),
        (Field::WebhookCidr, ranges),
        (Field::AllowedIso3166list, fill(&countries, "\n", 4096)),
        (Field::PermissionedRoutes, fill(&methods, "\n", 64 * 1024)),
        (Field::MaxRequests, (u64::MAX - 1).to_string()),
        (Field::MaxrqWindow, u64::MAX.to_string()),
        (Field::JwtDuration, u64::MAX.to_string()),
        (Field::OwnerId, holder.to_owned()),
    ]
    .into_iter()
    .fold(order.another(), |order, (field, text)| order.with(field, text))
}

#[tokio::test]
async fn a_chain_at_every_size_limit_at_once_stays_within_100_tgas() {
    let env = Env::on(Chain::local().await).await;
    let holder = env.account(&env.holder(1)).await;
    let mut costliest = [0; 6];
    // Each strains another part: the paths' check, UTF-8, JSON inside JSON, and white space.
    for stem in ["a/".repeat(27), "é".repeat(27), "\"".repeat(27), String::new()] {
        let gas = largest_chain(&env, &holder, &stem).await;
        costliest = std::array::from_fn(|n| costliest[n].max(gas[n]));
    }
    let mut table = Table::default();
    let calls =
        ["nft_mint", "nft_token", "rodit_chain", "rodit_chains", "rodit_renew", "nft_transfer"];
    for (call, gas) in calls.into_iter().zip(costliest) {
        // A renewal also reads the token that it replaces.
        let budget = if call == "rodit_renew" { 200.0 } else { 100.0 };
        table.gas(&format!("`{call}`, all three tokens at every limit"), gas, budget);
    }
    table.finish(None);
}

/// The gas to mint, show, verify, renew and transfer the client of a chain of [`largest`] tokens.
async fn largest_chain(env: &Env, holder: &Account, stem: &str) -> [u64; 6] {
    let root = largest(&env.guide.root, holder.id().as_str(), stem).signed_by(AUTHORITY);
    let server = root.another().under(&root).signed_by(ROOT);
    let client = server.another().under(&server).with_fee(NEAR, holder.id());
    let renewal = client.signed_by(ROOT);
    let client = client.with(Field::MaxRequests, u64::MAX - 2).signed_by(ROOT);
    let (id, view) = (&client.token_id, json!({"token_id": client.token_id}));

    for (field, text) in client.metadata.fields().into_iter().filter(|it| it.1.len() >= 1024) {
        let past = client.with(field, format!("{text} "));
        assert_eq!(past.parse().unwrap_err().code(), Code::TooLarge, "{field} is at its limit");
    }
    env.mint(&root).await;
    env.mint(&server).await;
    let mint = env.gas(env.mint(&client).await).await;
    assert!(env.chain_of(id).await.tokens[0].order() == client);
    for n in 2..18 {
        env.approve(holder, id, &env.id(&env.holder(n))).await;
    }
    // Large tokens shorten a batch, and never make it fail.
    let batch = json!({"token_ids": vec![id; TokenBatch::MAX_IDS]});
    let reply: Value = env.view("rodit_chains", &batch).await;
    assert!(reply["answers"].as_array().unwrap().len() < TokenBatch::MAX_IDS);
    let reply: TokenBatch = serde_json::from_value(reply).unwrap();
    assert!(reply.chain(id.parse().unwrap()) == BatchAnswer::Found(env.chain_of(id).await));
    let transfer =
        json!({"token_id": id, "receiver_id": env.bob.id(), "memo": "\u{1}".repeat(1024)});
    [
        mint,
        env.view_gas("nft_token", view.clone()).await,
        env.view_gas("rodit_chain", view).await,
        env.view_gas("rodit_chains", batch).await,
        env.gas(env.renew(&renewal).await).await,
        env.gas(env.ok(holder, "nft_transfer", transfer, 1).await).await,
    ]
}
