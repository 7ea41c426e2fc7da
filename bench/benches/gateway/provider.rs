//! The provider for whom the gateway runs: its node, its key and its clients' sessions.

use std::net::SocketAddr;

use axum::Router;
use rodit_bench::clients::{self, CONTRACT, Logins, guide_routes};
use rodit_sdk::{KeyFile, TokenId};
use rodit_testkit::node::Node;
use tempfile::TempDir;

pub(crate) struct Provider {
    /// Each of another token.
    pub(crate) sessions: Vec<String>,
    server: TokenId,
    node: Node,
    keys: TempDir,
}

impl Provider {
    pub(crate) fn with_sessions(count: usize) -> Self {
        rodit_bench::on_own_thread(async {
            let (ledger, keys) =
                (clients::with_every_check(&guide_routes()), TempDir::new().expect("a folder"));
            KeyFile::new(ledger.server.key.clone())
                .write_new(keys.path().join("server.json"))
                .expect("a key file");
            // A session is valid at every guard of its server.
            let login = clients::guard(&ledger).await.protect(Router::new());
            let (logins, mut sessions) = (Logins::new(&ledger, &login), Vec::new());
            for _ in 0..count {
                sessions.push(logins.next().await);
            }
            Self { sessions, server: ledger.server.id, node: ledger.node().await, keys }
        })
    }

    /// The `rodit.toml` of a gateway at `listen`. Its counts are in a file.
    pub(crate) fn settings(&self, api: SocketAddr, listen: SocketAddr) -> String {
        let (node, server, key) =
            (&self.node.url, self.server, self.keys.path().join("server.json"));
        format!(
            "version = 1\nnetwork = '{node}'\ncontract = '{CONTRACT}'\noutage_grace = 3600
             tokens.server.id = '{server}'\nkeys.server.file = '{}'
             [gateway]\nupstream = '{api}'\nlisten = '{listen}'
             trusted_proxies = '127.0.0.1'\ncountry_header = 'x-country'",
            key.display()
        )
    }
}
