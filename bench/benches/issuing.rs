//! Issuing a client and verifying a bundle, beside a bare signature and biscuit-auth.

use std::error::Error;
use std::hint::black_box;
use std::time::{Duration, Instant};

use biscuit_auth::macros::{authorizer, biscuit, block};
use biscuit_auth::{AuthorizerLimits, Biscuit, KeyPair};
use ed25519_dalek::{Signer as _, SigningKey};
use rodit_bench::clients::{CONTRACT, guide_routes, provider};
use rodit_bench::ratio::{SHORT_TURN, compare};
use rodit_bench::table::{self, Target};
use rodit_sdk::{MintOrder, Signer, unix_now, verify_bundle};
use rodit_testkit::provider::{Provider, client_request, key};

type Timed<'a> = &'a dyn Fn(u64) -> Duration;

fn timed<T>(work: impl Fn() -> T) -> impl Fn(u64) -> Duration {
    move |runs| {
        let began = Instant::now();
        (0..runs).for_each(|_| drop(black_box(work())));
        began.elapsed()
    }
}

/// Narrows a biscuit as a child token narrows its parent: by route, address and date.
fn narrow(token: &Biscuit) -> Biscuit {
    let checks = block!(
        r#"check if route($r), ["/crud/onemethod", "/crud/anothermethod"].contains($r);
           check if address($a), $a.starts_with("203.0.113.");
           check if time($t), $t < 2999-01-01T00:00:00Z;"#
    );
    token.append(checks).expect("an open biscuit")
}

fn main() -> Result<(), Box<dyn Error + Send + Sync>> {
    let Provider { root, server, server_key, issuer, .. } = provider(&guide_routes(), "+0");
    let public = key(0).public_key();
    let routes = &server.metadata.permissioned_routes;
    let request = client_request().userselected_dn("example-client").permissioned_routes(routes);
    let issue =
        || issuer.draft(&request).expect("a draft").sign_local(&server_key).expect("its key");
    let bundle = serde_json::to_vec(&[root, server, issue()])?;
    let verify = timed(|| {
        let orders: [MintOrder; 3] = serde_json::from_slice(&bundle).expect("three orders");
        verify_bundle(&orders, CONTRACT, &public, unix_now()).expect("a valid bundle")
    });
    let issue = timed(issue);

    let bare_key = SigningKey::from_bytes(&[7; 32]);
    let sign = timed(|| bare_key.sign(black_box(&[0; 46])));
    let authority = KeyPair::new();
    let rights = biscuit!(r#"right("/crud/onemethod"); right("/crud/anothermethod");"#);
    let two_blocks = narrow(&rights.build(&authority)?);
    let three_blocks = narrow(&two_blocks).to_vec()?;
    let append = timed(|| narrow(&two_blocks));
    let open = || Biscuit::from(&three_blocks, authority.public()).expect("a valid biscuit");
    let authorize = timed(|| {
        let policy = authorizer!(
            r#"route("/crud/onemethod"); address("203.0.113.7"); allow if route($r), right($r);"#
        );
        // Its default of 1 ms would fail whenever the thread is preempted.
        let limits = AuthorizerLimits { max_time: Duration::from_secs(5), ..Default::default() };
        let mut authorizer = policy.time().set_limits(limits).build(&open()).expect("a policy");
        authorizer.authorize().expect("an allowed request")
    });
    let open = timed(open);

    let issuing: (&str, Timed<'_>) = ("Build, sanitize and sign a client", &issue);
    let verifying: (&str, Timed<'_>) = ("Parse and verify a three-token bundle", &verify);
    let rows: [(_, (&str, Timed<'_>), _); 4] = [
        (issuing, ("bare Ed25519 signature", &sign), Target::AtMost(1.5)),
        (issuing, ("biscuit-auth, append", &append), Target::None),
        (verifying, ("biscuit-auth, three blocks, authorized", &authorize), Target::AtMost(0.75)),
        (verifying, ("biscuit-auth, three blocks, signatures only", &open), Target::None),
    ];
    let mut criterion = rodit_bench::criterion();
    for (name, work) in [issuing, verifying].into_iter().chain(rows.map(|(_, peer, _)| peer)) {
        criterion.bench_function(name, |bencher| bencher.iter_custom(work));
    }
    criterion.final_summary();

    table::print_times(rows.map(|((name, work), (peer_name, peer), target)| {
        (name, peer_name, compare(SHORT_TURN, work, peer), target)
    }));
    Ok(())
}
