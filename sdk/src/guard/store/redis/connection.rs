//! One connection to Redis, which is replaced after any failure.
//!
//! The `redis` crate's own manager reconnects only when a socket is closed or refused. It would keep a
//! connection that has gone silent, or that leads to a primary which a failover has made a replica.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use redis::aio::MultiplexedConnection;
use redis::{
    AsyncConnectionConfig, Client, Cmd, ConnectionAddr, ErrorKind, FromRedisValue, RedisResult,
    ScriptInvocation, ServerErrorKind,
};
use tokio::sync::OnceCell;
use tokio::time::Instant;

const TIMEOUT: Duration = Duration::from_secs(2);
/// The least time between two attempts to connect, so that an outage does not flood Redis.
const BETWEEN_ATTEMPTS: Duration = Duration::from_millis(100);
/// Redis and the devices before it close a connection that is idle, after a second at the soonest.
const MAY_BE_CLOSED_AFTER: Duration = Duration::from_millis(500);

pub(super) struct Connection {
    client: Client,
    current: Mutex<Arc<Attempt>>,
    last_used: Mutex<Instant>,
}

/// One attempt to connect. The first request that needs it makes it, and the others share its result.
struct Attempt {
    starts_at: Instant,
    result: OnceCell<RedisResult<MultiplexedConnection>>,
}

impl Attempt {
    fn starting_at(starts_at: Instant) -> Arc<Self> {
        Arc::new(Self { starts_at, result: OnceCell::new() })
    }

    async fn connection(&self, client: &Client) -> RedisResult<MultiplexedConnection> {
        let connect = async || {
            if Instant::now() < self.starts_at {
                tokio::time::sleep_until(self.starts_at).await;
            }
            let config = AsyncConnectionConfig::new()
                .set_connection_timeout(Some(TIMEOUT))
                .set_response_timeout(Some(TIMEOUT));
            client.get_multiplexed_async_connection_with_config(&config).await
        };
        self.result.get_or_init(connect).await.clone()
    }
}

impl Connection {
    /// Connects at once, so that a wrong address or password stops the start.
    pub(super) async fn open(url: &str) -> RedisResult<Self> {
        let (client, attempt) = (Client::open(url)?, Attempt::starting_at(Instant::now()));
        if matches!(client.get_connection_info().addr(), ConnectionAddr::TcpTls { .. }) {
            // The `redis` crate takes the process's provider, and panics if two are built in.
            _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        }
        attempt.connection(&client).await?;
        Ok(Self { client, current: Mutex::new(attempt), last_used: Mutex::new(Instant::now()) })
    }

    /// Runs a script. It is sent a second time only if a replica refused it, because after any other
    /// failure it may have run.
    pub(super) async fn run<T: FromRedisValue>(
        &self,
        call: &ScriptInvocation<'_>,
    ) -> RedisResult<T> {
        if self.last_used.lock().elapsed() >= MAY_BE_CLOSED_AFTER {
            // If this finds the connection closed, the script gets a new one.
            _ = self.query::<()>(&redis::cmd("PING")).await;
        }
        let run = || {
            self.attempt(|mut connection| async move { call.invoke_async(&mut connection).await })
        };
        match run().await {
            Err(error) if error.kind() == ErrorKind::Server(ServerErrorKind::ReadOnly) => {}
            result => return result,
        }
        run().await
    }

    pub(super) async fn query<T: FromRedisValue>(&self, command: &Cmd) -> RedisResult<T> {
        self.attempt(|mut connection| async move { command.query_async(&mut connection).await })
            .await
    }

    async fn attempt<T, F: Future<Output = RedisResult<T>>>(
        &self,
        send: impl FnOnce(MultiplexedConnection) -> F,
    ) -> RedisResult<T> {
        let attempt = self.current.lock().clone();
        let result = match attempt.connection(&self.client).await {
            Ok(connection) => send(connection).await,
            Err(error) => Err(error),
        };
        *self.last_used.lock() = Instant::now();
        if result.is_err() {
            self.replace(&attempt);
        }
        result
    }

    /// Makes the next request connect again, unless another request has seen to that already.
    fn replace(&self, failed: &Arc<Attempt>) {
        let mut current = self.current.lock();
        if Arc::ptr_eq(&current, failed) {
            *current =
                Attempt::starting_at(Instant::now().max(failed.starts_at + BETWEEN_ATTEMPTS));
        }
    }
}
