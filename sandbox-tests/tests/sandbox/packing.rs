//! Signed strings are stored packed, and come back byte for byte.

use fastrand::Rng;
use rodit_core::{BatchAnswer, Date, Field, MintOrder, TokenBatch};
use serde_json::{Value, json};

use crate::fixture::*;

/// Checks all 22 strings of each order, in every view that gives them.
async fn assert_intact(env: &Env, orders: &[MintOrder]) {
    let ids: Vec<_> = orders.iter().map(|order| &order.token_id).collect();
    let batch: TokenBatch = env.view("rodit_chains", json!({"token_ids": ids})).await;
    let page: Vec<Value> = env.view("nft_tokens", json!({})).await;
    for order in orders {
        let chain = env.chain_of(&order.token_id).await;
        assert_eq!(&chain.tokens[0].order(), order);
        assert_eq!(batch.chain(order.token_id.parse().unwrap()), BatchAnswer::Found(chain));
        let shown = page.iter().find(|token| token["token_id"] == order.token_id).unwrap();
        for (field, text) in order.metadata.fields() {
            assert_eq!(shown["metadata"][field.as_str()], text, "{field}");
        }
    }
}

/// Makes orders that differ in spelling, and that often repeat a string of their parent's.
struct Speller(Rng);

impl Speller {
    fn one_of(&mut self, texts: &[&str]) -> String {
        texts[self.0.usize(..texts.len())].to_owned()
    }

    fn number(&mut self, number: u64) -> String {
        let zeros = if self.0.u8(..3) == 0 { self.0.usize(1..=3) } else { 0 };
        format!("{}{number}", "0".repeat(zeros))
    }

    /// It has characters of every length in UTF-8, so every kind of first byte occurs.
    fn text(&mut self) -> String {
        let letters = ['a', '0', '"', '~', 'é', '\u{7ff}', '\u{800}', '\u{ffff}', '\u{10ffff}'];
        (0..self.0.usize(..6)).map(|_| letters[self.0.usize(..letters.len())]).collect()
    }

    /// The routes `/0` to `/last`.
    fn routes(&mut self, last: usize) -> String {
        let mut grants: Vec<_> = (0..=last).map(|n| format!(r#""/{n}":"+0""#)).collect();
        self.0.shuffle(&mut grants);
        let (grants, space) = (grants.join(","), self.one_of(&["", " ", "\n\t"]));
        format!(r#"{space}{{"entities":{{"methods":{{{grants}}},{space}"name":"thing"}}}}{space}"#)
    }

    fn spelling(&mut self, field: Field) -> String {
        match field {
            Field::AllowedCidr | Field::WebhookCidr => self.one_of(&[
                "0.0.0.0/0",
                "0.0.0.0/0 ",
                r#"["0.0.0.0/0"]"#,
                "10.0.0.0/8, 0.0.0.0/0",
            ]),
            Field::AllowedIso3166list => {
                self.one_of(&[r#"{"allow":["WLD"]}"#, r#"{ "allow": ["WLD"] }"#])
            }
            Field::JwtDuration => self.number(3600),
            Field::UserselectedDn if self.0.bool() => self.text(),
            Field::UserselectedDn => self.one_of(&["0", "3600", "1970-01-01", "0.0.0.0/0"]),
            _ if self.0.bool() => format!("https://example.com/{}", self.text()),
            _ => "https://not-set.example.com/webhook".to_owned(),
        }
    }

    /// A new token under `parent` or, without one, a root. It has the routes `/0` to `/last`.
    fn token(&mut self, env: &Env, parent: Option<&MintOrder>, last: usize) -> MintOrder {
        let mut order = match parent {
            None => env.guide.root.another(),
            Some(parent) if self.0.bool() => parent.another().under(parent),
            // Its `serviceprovider_id` then names the parent, which for a client is not the root.
            Some(parent) => {
                let provider =
                    format!("bc=near.org;sc={};id={}", env.contract.id(), parent.token_id);
                parent.another().under(parent).with(Field::ServiceproviderId, provider)
            }
        };
        for field in [
            Field::AllowedCidr,
            Field::AllowedIso3166list,
            Field::JwtDuration,
            Field::OpenapijsonUrl,
            Field::SubjectuniqueidentifierUrl,
            Field::UserselectedDn,
            Field::WebhookCidr,
            Field::WebhookUrl,
        ] {
            if parent.is_none() || self.0.bool() {
                order = order.with(field, self.spelling(field));
            }
        }
        let routes = self.routes(last);
        self.terms(env, &order.with(Field::PermissionedRoutes, routes))
    }

    /// `order` with new terms. Its deadline is on either side of what four bytes hold.
    fn terms(&mut self, env: &Env, order: &MintOrder) -> MintOrder {
        let deadline = u64::from(u32::MAX) + self.0.u64(..2);
        let order = order.with(Field::Deadline, self.number(deadline));
        order.with(Field::Fee, self.number(0)).with(Field::OwnerId, env.alice.id())
    }

    fn client(&mut self, env: &Env, server: &MintOrder) -> MintOrder {
        let mut order = self.token(env, Some(server), 0);
        if self.0.bool() {
            order = order.with(Field::PermissionedRoutes, &server.metadata.permissioned_routes);
        }
        let key = if self.0.u8(..4) == 0 { String::new() } else { public(self.0.u8(..)) };
        let end = Date::from_unix(self.0.u64(1 << 33..1 << 38)).to_string();
        let requests = 10u64.pow(self.0.u32(..12));
        (order.with(Field::PublicKey, key))
            .with(Field::NotAfter, self.one_of(&[&end, "9999-12-31", "1970-01-01"]))
            .with(Field::MaxRequests, self.number(requests))
            .with(Field::MaxrqWindow, self.number(86_400))
            .signed_by(ROOT)
    }
}

/// Submits `order` with exactly its quote, which must leave the contract neither richer nor poorer.
async fn submit(env: &Env, method: &str, order: &MintOrder) {
    let call = env.ok(&env.bob, method, order, env.deposit(order).await);
    assert_eq!(env.gains([env.contract.id()], call).await.0, [0]);
}

/// One provider's life: its clients are minted and renewed between renewals of their server, and
/// then their ancestors are burned.
async fn strings_survive(env: &Env, seed: u64) {
    println!("RODIT_PACKING_SEED={seed}");
    let mut speller = Speller(Rng::with_seed(seed));
    let root = speller.token(env, None, 9).signed_by(AUTHORITY);
    let server = speller.token(env, Some(&root), 0).signed_by(ROOT);
    submit(env, "nft_mint", &root).await;
    submit(env, "nft_mint", &server).await;
    let mut orders = vec![root, server];
    for last_route in 1..=3 {
        for _ in 0..speller.0.usize(..4) {
            orders.push(speller.client(env, &orders[1]));
            submit(env, "nft_mint", orders.last().unwrap()).await;
        }
        let wider = orders[1].with(Field::PermissionedRoutes, speller.routes(last_route));
        orders[1] = speller.terms(env, &wider).signed_by(ROOT);
        submit(env, "rodit_renew", &orders[1]).await;
        for client in 2..orders.len() {
            let routes = match speller.0.u8(..4) {
                0 => orders[1].metadata.permissioned_routes.clone(),
                1 => speller.routes(last_route),
                _ => continue,
            };
            let wider = orders[client].with(Field::PermissionedRoutes, routes);
            orders[client] = speller.terms(env, &wider).signed_by(ROOT);
            submit(env, "rodit_renew", &orders[client]).await;
        }
        assert_intact(env, &orders).await;
    }
    let ancestors_then_clients = [speller.0.usize(..2), 0].into_iter().chain(std::iter::repeat(0));
    for place in ancestors_then_clients.take(orders.len()) {
        let burned = orders.remove(place);
        let burn = env.act(&env.alice, "nft_burn", &burned.token_id);
        assert_eq!(env.gains([env.contract.id()], burn).await.0, [1]);
        assert_intact(env, &orders).await;
    }
}

/// `RODIT_PACKING_SEED` and `RODIT_PACKING_CASES` choose another run.
#[tokio::test]
async fn every_string_comes_back_in_any_spelling_after_its_parent_is_renewed_or_burned() {
    let setting = |name, default| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let (first, cases) = (setting("RODIT_PACKING_SEED", 1), setting("RODIT_PACKING_CASES", 8));
    let env = Env::initialised(Chain::start().await).await;
    for seed in first..first + cases {
        strings_survive(&env, seed).await;
    }
}

#[tokio::test]
async fn a_client_pays_nothing_for_its_servers_routes_and_the_server_keeps_them_for_it() {
    let env = Env::initialised(Chain::start().await).await;
    let mut speller = Speller(Rng::with_seed(1));
    let [few, many, more] = [0, 200, 201].map(|last| speller.routes(last));
    let root = env.guide.root.with(Field::PermissionedRoutes, &more).signed_by(AUTHORITY);
    let server = env.guide.server.with(Field::PermissionedRoutes, &many);
    let server = server.with(Field::NotAfter, "2900-01-01").signed_by(ROOT);
    let client = env.client_order().await.with(Field::NotAfter, "2900-01-01");
    let [narrow, wide] = [&few, &many]
        .map(|routes| client.another().with(Field::PermissionedRoutes, routes).signed_by(SERVER));
    env.mint(&root).await;
    let mut stake = env.deposit(&server).await;
    env.mint(&server).await;
    assert_eq!(env.deposit(&narrow).await - env.deposit(&wide).await, few.len() as u128 * BYTE);
    env.mint(&wide).await;

    // A renewal that leaves the routes alone retains nothing.
    let later = server.with(Field::NotAfter, "2901-01-01").signed_by(ROOT);
    assert_eq!(env.deposit(&later).await, 0);
    env.renew(&later).await;
    let retained = (40 + 21 + 15 + many.len()) as u128 * BYTE;
    let wider = later.with(Field::PermissionedRoutes, &more).signed_by(ROOT);
    let growth = (more.len() - many.len()) as u128 * BYTE;
    assert_eq!(env.deposit(&wider).await, retained + growth);
    env.renew(&wider).await;
    stake += growth;

    // No client refers to the new routes, so their stake comes back.
    let burn = env.act(&env.operator, "nft_burn", &server.token_id);
    assert_eq!(env.gains([env.operator.id()], burn).await.0, [(stake - TOMBSTONE) as i128 - 1]);
    assert_intact(&env, &[wide]).await;
}
