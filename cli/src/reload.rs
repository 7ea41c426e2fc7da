//! Keeping a running server's settings current.

use std::convert::Infallible;
use std::time::{Duration, SystemTime};

use rodit_config::{Config, ConfigError, Key};
use tokio::time::sleep;

use crate::failure;
use crate::signal::Hangups;

const LOOK_AT_KEYS: Duration = Duration::from_millis(250);
/// A node may show a new key late, so a key that was refused is tried again, ever more seldom.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Tells when a server must reload.
pub(crate) struct Triggers {
    hangups: Hangups,
    /// The settings that are in force.
    config: Config,
    keys: [Option<SystemTime>; 2],
}

impl Triggers {
    /// Call it before the server starts, so that nothing in between is missed.
    pub(crate) fn new(config: &Config) -> std::io::Result<Self> {
        Ok(Self { hangups: Hangups::new()?, config: config.clone(), keys: key_times(config) })
    }

    /// At each SIGHUP, has `apply` put in force what `read` gives. When a key's file is replaced, it
    /// applies the present settings again, since `rodit.toml` may be half edited just then.
    ///
    /// `apply` returns the settings that need a restart.
    pub(crate) async fn run(
        mut self,
        read: impl Fn() -> anyhow::Result<Config>,
        apply: impl AsyncFn(&Config) -> Result<Vec<&'static str>, ConfigError>,
    ) -> Infallible {
        let mut pause = LOOK_AT_KEYS;
        loop {
            let config = tokio::select! {
                () = self.hangups.next() => read(),
                () = sleep(pause) => match key_times(&self.config) == self.keys {
                    true => continue,
                    false => Ok(self.config.clone()),
                },
            };
            let keys = key_times(config.as_ref().unwrap_or(&self.config));
            let reloaded = async {
                let (config, mut waiting) = config?.on_chain_of(&self.config);
                waiting.extend(apply(&config).await?);
                anyhow::Ok((config, waiting))
            };
            match reloaded.await {
                Ok((config, waiting)) => {
                    (self.config, self.keys, pause) = (config, keys, LOOK_AT_KEYS);
                    if !waiting.is_empty() {
                        tracing::warn!("these settings need a restart: {}", waiting.join(", "));
                    }
                    tracing::info!("the settings were reloaded");
                }
                Err(error) => {
                    if key_times(&self.config) != self.keys {
                        pause = LONGEST_PAUSE.min(pause * 2);
                    }
                    tracing::error!("the old settings stay in force: {}", failure::message(&error));
                }
            }
        }
    }
}

/// When the files of the two keys that `rodit set-key` replaces were last written.
fn key_times(config: &Config) -> [Option<SystemTime>; 2] {
    [Key::Root, Key::Server].map(|key| config.key_path(key).ok()??.metadata().ok()?.modified().ok())
}
