//! Whether a Redis is set up as a guard needs it.

use std::sync::LazyLock;

use redis::{ErrorKind, InfoDict, Script, ServerErrorKind};

use super::Redis;
use crate::guard::store::StoreError;

static NOTHING: LazyLock<Script> = LazyLock::new(|| Script::new("return 1"));

impl Redis {
    /// A request is counted in several keys at once, which a cluster keeps apart. Trying that also finds
    /// a service that is a cluster behind one address.
    pub(super) async fn check_is_no_cluster(&self) -> Result<(), StoreError> {
        use ServerErrorKind::{Ask, ClusterDown, CrossSlot, Moved};
        let mut call = NOTHING.prepare_invoke();
        call.key(&["store", "tokens", "usage", "quota"].map(|name| self.key(name)));
        match self.connection.run::<()>(&call).await.map_err(|error| error.kind()) {
            Err(ErrorKind::Server(Ask | ClusterDown | CrossSlot | Moved)) => Err(StoreError(
                "it is a Redis Cluster, which cannot count a request in several keys at once; use a \
                 Redis with cluster mode off"
                    .to_owned(),
            )),
            _ => Ok(()),
        }
    }

    pub(in crate::guard) async fn warn_of_eviction(&self) {
        let Ok(info) = self.connection.query::<InfoDict>(redis::cmd("INFO").arg("memory")).await
        else {
            return tracing::warn!(
                "Redis did not give its maxmemory-policy; make sure that it is noeviction"
            );
        };
        let policy = info.get::<String>("maxmemory_policy").unwrap_or_default();
        let risk = match policy.split('-').next() {
            Some("volatile") => "a login can then be replayed, and a rate is reset",
            Some("allkeys") => "a login can then be replayed, and quotas are refilled",
            _ => return,
        };
        tracing::warn!(
            policy,
            "Redis drops keys when it is full: {risk}. Set its maxmemory-policy to noeviction"
        );
    }
}
