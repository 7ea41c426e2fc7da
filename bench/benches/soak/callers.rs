//! The callers, the API, and the books in which each call is judged.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::Body;
use axum::http::HeaderMap;
use axum::routing::get;
use parking_lot::Mutex;
use rodit_sdk::TokenId;
use rodit_sdk::guard::Usage;
use rodit_sdk::login::{Client, Error};
use rodit_testkit::prelude::*;
use tokio::task::JoinSet;
use tokio::time::sleep;

const PAUSE: Duration = Duration::from_millis(50);
const SECOND: Duration = Duration::from_secs(1);
const REVOCATION_WITHIN: Duration = Duration::from_secs(3);
const RESTART_WITHIN: Duration = Duration::from_secs(2);
/// Each gateway has callers with these totals, which run out one after another, and one that never does.
const PACKS: [u64; 6] = [300, 1000, 2000, 3000, 5000, PLENTY];
const PLENTY: u64 = 1 << 40;

/// The stretches of time in which something was wrong.
#[derive(Default)]
pub(crate) struct Stretches(Vec<(Instant, Option<Instant>)>);

impl Stretches {
    pub(crate) fn begin(&mut self) {
        self.0.push((Instant::now(), None));
    }

    /// Whether one had begun by `to`, and had not been over for `margin` at `from`.
    fn touch(&self, from: Instant, to: Instant, margin: Duration) -> bool {
        self.0
            .iter()
            .any(|(began, ended)| *began <= to && ended.is_none_or(|it| from < it + margin))
    }
}

#[derive(Default)]
pub(crate) struct Excuses {
    pub(crate) chain_is_unseen: Stretches,
    pub(crate) clock_is_wrong: Stretches,
    /// By site, as are the next two.
    pub(crate) store_is_down: [Stretches; 2],
    stops: [Vec<Instant>; 2],
    kills: [Vec<Instant>; 2],
}

impl Excuses {
    pub(crate) fn end_all(&mut self) {
        let all = self
            .store_is_down
            .iter_mut()
            .chain([&mut self.chain_is_unseen, &mut self.clock_is_wrong]);
        for (_, ended) in all.flat_map(|it| &mut it.0) {
            ended.get_or_insert_with(Instant::now);
        }
    }
}

/// What is known of one token.
#[derive(Default)]
struct Account {
    site: usize,
    total: u64,
    revoked: Option<Instant>,
    /// When each of its requests reached the API.
    served: Vec<Instant>,
    has_run_out: bool,
    /// Its calls that a killed gateway left unanswered.
    cut_by_kills: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Verdict {
    pub(crate) calls: u64,
    pub(crate) wrongly_refused: u64,
    pub(crate) wrongly_admitted: u64,
    pub(crate) miscounted: u64,
    pub(crate) refused_by_the_store: u64,
    pub(crate) lost_to_kills: u64,
    pub(crate) longest_restart: Duration,
}

#[derive(Default)]
pub(crate) struct Books {
    pub(crate) excuses: Mutex<Excuses>,
    accounts: Mutex<HashMap<TokenId, Account>>,
    verdicts: Mutex<[Verdict; 2]>,
}

enum Outcome {
    Served,
    Refused(String),
    NoAnswer,
}

impl Books {
    pub(crate) fn note_stop(&self, site: usize, is_kill: bool) {
        let mut excuses = self.excuses.lock();
        excuses.stops[site].push(Instant::now());
        excuses.kills[site].extend(is_kill.then(Instant::now));
    }

    fn note_call(&self, id: TokenId, began: Instant, outcome: &Outcome) {
        let (now, excuses, mut accounts) =
            (Instant::now(), self.excuses.lock(), self.accounts.lock());
        let account = accounts.get_mut(&id).expect("a known token");
        let verdict = &mut self.verdicts.lock()[account.site];
        verdict.calls += 1;
        let is_right = match outcome {
            Outcome::Served => account.revoked.is_none_or(|revoked| {
                began < revoked + REVOCATION_WITHIN
                    || excuses.chain_is_unseen.0.iter().any(|(from, to)| {
                        *from <= revoked
                            && to.is_none_or(|to| revoked <= to && began < to + REVOCATION_WITHIN)
                    })
            }),
            Outcome::NoAnswer => {
                let is_at_a_kill = |kill: &Instant| began < *kill + PAUSE && *kill <= now;
                account.cut_by_kills +=
                    u64::from(excuses.kills[account.site].iter().any(is_at_a_kill));
                let restart =
                    excuses.stops[account.site].last().map_or(Duration::MAX, Instant::elapsed);
                verdict.longest_restart = verdict.longest_restart.max(restart);
                restart < RESTART_WITHIN
            }
            Outcome::Refused(_) if account.revoked.is_some() => true,
            Outcome::Refused(code) => match code.as_str() {
                "STORE_UNAVAILABLE" => {
                    verdict.refused_by_the_store += 1;
                    excuses.store_is_down[account.site].touch(began, now, SECOND)
                }
                // A login is signed with the caller's time.
                "CLOCK_SKEW" => excuses.clock_is_wrong.touch(began, now, SECOND),
                "QUOTA_EXCEEDED" => {
                    account.has_run_out = true;
                    true
                }
                _ => false,
            },
        };
        match outcome {
            _ if is_right => {}
            Outcome::Served => verdict.wrongly_admitted += 1,
            Outcome::Refused(code) => {
                eprintln!("site {} wrongly refused {id}: {code}", account.site);
                verdict.wrongly_refused += 1;
            }
            Outcome::NoAnswer => verdict.wrongly_refused += 1,
        }
    }

    /// Adds to the calls' own verdicts a comparison of `usage` with what the API has served.
    pub(crate) fn judge(&self, site: usize, usage: &[Usage]) -> Verdict {
        let (excuses, mut verdict) = (self.excuses.lock(), self.verdicts.lock()[site].clone());
        for (id, account) in self.accounts.lock().iter().filter(|(_, it)| it.site == site) {
            let counted = usage.iter().find(|it| it.token_id == *id).and_then(|it| it.quota);
            let (counted, served) = (counted.map_or(0, |it| it.used), account.served.len() as u64);
            let is_before_a_kill = |time: &&Instant| {
                excuses.kills[site]
                    .iter()
                    .any(|kill| (*kill - SECOND..*kill + PAUSE).contains(*time))
            };
            let may_be_lost = account.served.iter().filter(is_before_a_kill).count() as u64;
            let lost = served.saturating_sub(counted);
            verdict.lost_to_kills += lost.min(may_be_lost);
            verdict.miscounted += lost.saturating_sub(may_be_lost)
                + counted.saturating_sub(served + account.cut_by_kills);
            verdict.wrongly_admitted += served.saturating_sub(account.total + may_be_lost);
            verdict.wrongly_refused +=
                u64::from(account.has_run_out && served + account.cut_by_kills < account.total);
        }
        verdict
    }
}

/// `/a` is answered at once, and `/b` is a stream that never ends.
pub(crate) fn api(books: Arc<Books>) -> Router {
    let note = async move |headers: HeaderMap| {
        let id: TokenId = headers["rodit-token-id"].to_str().expect("text").parse().expect("an id");
        books.accounts.lock().get_mut(&id).expect("a known token").served.push(Instant::now());
    };
    let endless =
        async || Body::from_stream(futures_util::stream::pending::<std::io::Result<String>>());
    Router::new().route("/a", get(note)).route("/b", get(endless))
}

pub(crate) struct Callers {
    ledger: Ledger,
    books: Arc<Books>,
    /// For each site, its tokens that are to be revoked.
    doomed: Vec<Vec<TokenId>>,
    /// For each site, the URL of the stream and a session that is not judged.
    streams: Vec<(String, String)>,
    is_over: Arc<AtomicBool>,
    tasks: JoinSet<()>,
}

impl Callers {
    pub(crate) async fn start(
        ledger: &Ledger,
        books: &Arc<Books>,
        urls: &[String; 2],
        revocations: usize,
    ) -> Self {
        let mut callers = Self {
            ledger: ledger.clone(),
            books: books.clone(),
            doomed: Vec::new(),
            streams: Vec::new(),
            is_over: Arc::default(),
            tasks: JoinSet::new(),
        };
        for (site, url) in urls.iter().enumerate() {
            let mut ids = Vec::new();
            for total in std::iter::repeat_n(PLENTY, revocations).chain(PACKS) {
                let holder = ledger.client_with_quota(total, 0);
                books
                    .accounts
                    .lock()
                    .insert(holder.id, Account { site, total, ..Account::default() });
                ids.push(holder.id);
                callers.keep_calling(url, &holder).await;
                if ids.len() == revocations + PACKS.len() {
                    callers.keep_logging_in(url, holder);
                }
            }
            callers.doomed.push(ids);
            callers.streams.push((
                format!("{url}/b"),
                log_in(ledger, url, &ledger.client()).await.expect("a session"),
            ));
        }
        callers
    }

    async fn keep_calling(&mut self, url: &str, holder: &Holder) {
        let jwt = log_in(&self.ledger, url, holder).await.expect("a session");
        let (http, url) = (http_client(), format!("{url}/a"));
        self.repeat(holder.id, PAUSE, move || {
            let reply = http.get(&url).bearer_auth(&jwt).timeout(SECOND * 10).send();
            async {
                match reply.await {
                    Ok(reply) if reply.status() == 200 => Outcome::Served,
                    Ok(reply) => match reply.json::<serde_json::Value>().await {
                        Ok(problem) => Outcome::Refused(
                            problem["code"].as_str().unwrap_or_default().to_owned(),
                        ),
                        Err(_) => Outcome::NoAnswer,
                    },
                    Err(_) => Outcome::NoAnswer,
                }
            }
        });
    }

    fn keep_logging_in(&mut self, url: &str, holder: Holder) {
        let (ledger, url) = (self.ledger.clone(), url.to_owned());
        self.repeat(holder.id, SECOND / 2, move || {
            let (ledger, url, holder) = (ledger.clone(), url.clone(), holder.clone());
            async move {
                match log_in(&ledger, &url, &holder).await {
                    Ok(_) => Outcome::Served,
                    Err(Error::Refused(problem)) => Outcome::Refused(problem.code().to_owned()),
                    Err(_) => Outcome::NoAnswer,
                }
            }
        });
    }

    fn repeat<F>(&mut self, id: TokenId, pause: Duration, call: impl Fn() -> F + Send + 'static)
    where
        F: Future<Output = Outcome> + Send,
    {
        let (books, is_over) = (self.books.clone(), self.is_over.clone());
        self.tasks.spawn(async move {
            while !is_over.load(Relaxed) {
                let (began, outcome) = (Instant::now(), call());
                books.note_call(id, began, &outcome.await);
                sleep(pause).await;
            }
        });
    }

    /// A stream through each gateway, which stays open until the result is dropped.
    pub(crate) async fn open_streams(&self) -> impl Sized + use<> {
        let open =
            self.streams.iter().map(|(url, jwt)| http_client().get(url).bearer_auth(jwt).send());
        futures_util::future::try_join_all(open).await.expect("two streams")
    }

    /// Revokes one more token of each site.
    pub(crate) fn revoke(&self, number: usize) {
        for id in self.doomed.iter().map(|ids| ids[number]) {
            self.books.accounts.lock().get_mut(&id).expect("a known token").revoked =
                Some(Instant::now());
            self.ledger.revoke(id);
        }
    }

    pub(crate) async fn stop(self) {
        self.is_over.store(true, Relaxed);
        self.tasks.join_all().await;
    }
}

/// The buyer reads the ledger itself, as if through a node of its own.
async fn log_in(ledger: &Ledger, url: &str, holder: &Holder) -> Result<String, Error> {
    let client = Client::builder(ledger.clone(), holder.id, holder.key.clone(), url).build()?;
    Ok(client.session().await?.jwt().to_owned())
}
