//! Signing and delivering events.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::{Certificate, Client, header};
use rodit_core::{ChainToken, Networks, TokenId};

use super::address::AddressRule;
use super::event::{self, Event};
use crate::http_client::{self, build_even_without_certificates, root_cause};
use crate::{AnySigner, Signer, SignerError, retry_after, unix_now};

/// Why an event was not delivered. No message holds the URL, whose path may be the client's secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DeliveryError {
    /// The client wants no events.
    #[error("webhook_url is the placeholder, so nothing was sent")]
    NotSet,
    /// The URL cannot be used.
    #[error("webhook_url is not an https URL")]
    BadUrl,
    /// The URL leads to an address that is neither public nor allowed.
    #[error("webhook_url leads to {0}, which is not a public address")]
    PrivateAddress(IpAddr),
    /// The event cannot be written as JSON, or is too large.
    #[error("the event cannot be sent: {0}")]
    BadEvent(String),
    /// [`SenderBuilder::build`] could not use a certificate.
    #[error("the sender cannot be set up: {0}")]
    Setup(String),
    /// The signer failed.
    #[error(transparent)]
    Signer(#[from] SignerError),
    /// There was no answer. The event may have arrived, so deliver the same one again.
    #[error("the webhook could not be reached: {0}")]
    Unreachable(String),
    /// The answer was not a success. A redirect ends here too.
    #[error("the webhook answered with status {0}")]
    Status(u16),
}

/// An attempt that failed, with what the receiver said of the next one.
#[derive(Debug, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct FailedAttempt {
    /// Why it failed.
    pub error: DeliveryError,
    /// The wait that the answer's `Retry-After` asks for.
    pub retry_after: Option<Duration>,
}

impl From<DeliveryError> for FailedAttempt {
    fn from(error: DeliveryError) -> Self {
        Self { error, retry_after: None }
    }
}

/// Sets up a [`Sender`].
#[derive(Debug)]
#[must_use]
pub struct SenderBuilder {
    signer: AnySigner,
    rule: AddressRule,
    timeout: Duration,
    authorities: Vec<Vec<u8>>,
}

impl SenderBuilder {
    /// Allows delivery to these addresses though they are not public.
    pub fn allow_private(mut self, networks: Networks) -> Self {
        self.rule.private = Some(networks);
        self
    }

    /// Bounds one delivery. Default: 15 seconds.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Trusts one more certificate authority, given in DER, beside the system's.
    pub fn trust_certificate(mut self, der: impl Into<Vec<u8>>) -> Self {
        self.authorities.push(der.into());
        self
    }

    /// The sender. On a machine with no CA certificates it trusts only those that were given.
    ///
    /// # Errors
    ///
    /// [`DeliveryError::Setup`] if a certificate cannot be read.
    pub fn build(self) -> Result<Sender, DeliveryError> {
        let setup_error = |error| DeliveryError::Setup(root_cause(&error).to_string());
        let authorities = self.authorities.iter().map(|der| Certificate::from_der(der));
        let authorities = authorities.collect::<Result<Vec<_>, _>>().map_err(setup_error)?;
        let builder = || {
            http_client::builder()
                .tls_backend_rustls()
                .tls_certs_merge(authorities.clone())
                // A proxy would resolve the name itself, where the address rule cannot check it.
                .no_proxy()
                .dns_resolver(self.rule.clone())
                .timeout(self.timeout)
        };
        let http = build_even_without_certificates(builder).map_err(setup_error)?;
        Ok(Sender { signer: self.signer, rule: self.rule, http })
    }
}

/// Delivers events to clients, signed with their server's key.
#[derive(Clone, Debug)]
pub struct Sender {
    signer: AnySigner,
    rule: AddressRule,
    http: Client,
}

impl Sender {
    /// Starts a sender that signs with the server token's key.
    pub fn builder(server_key: impl Signer + 'static) -> SenderBuilder {
        SenderBuilder {
            signer: AnySigner::new(server_key),
            rule: AddressRule::default(),
            timeout: Duration::from_secs(15),
            authorities: Vec::new(),
        }
    }

    /// Makes one attempt to deliver `event` to the client's `webhook_url`.
    ///
    /// # Errors
    ///
    /// Those of [`Self::check_url`], a failed signer, or any answer but a success.
    pub async fn deliver(&self, client: &ChainToken, event: &Event) -> Result<(), DeliveryError> {
        let attempt = self.attempt(client.token_id, &client.metadata.webhook_url, event);
        attempt.await.map_err(|failed| failed.error)
    }

    /// Refuses a `webhook_url` to which nothing could be sent, as far as its text shows.
    ///
    /// # Errors
    ///
    /// [`DeliveryError::NotSet`], [`DeliveryError::BadUrl`] or [`DeliveryError::PrivateAddress`].
    pub fn check_url(&self, webhook_url: &str) -> Result<(), DeliveryError> {
        self.rule.destination(webhook_url).map(drop)
    }

    /// As [`Self::deliver`], for a sender that retries: the error says how long to wait.
    ///
    /// # Errors
    ///
    /// Those of [`Self::check_url`], a failed signer, or any answer but a success.
    pub async fn attempt(
        &self,
        client: TokenId,
        webhook_url: &str,
        event: &Event,
    ) -> Result<(), FailedAttempt> {
        let url = self.rule.destination(webhook_url)?;
        let (id, timestamp) = (event.id_for(client), unix_now().to_string());
        let content = event::signed_content(&id, &timestamp, &event.body);
        let digest = event::digest_for(client, &content);
        let signatures = [
            self.signer.sign(&content).await.map_err(DeliveryError::from)?,
            self.signer.sign(&digest).await.map_err(DeliveryError::from)?,
        ];
        let request = (self.http.post(url))
            .header(header::CONTENT_TYPE, "application/json")
            .header(event::ID, id)
            .header(event::TIMESTAMP, timestamp)
            .header(event::SIGNATURE, event::write_signatures(signatures))
            .body(event.body.clone());
        let reply = request.send().await.map_err(explain)?;
        if reply.status().is_success() {
            return Ok(());
        }
        let error = DeliveryError::Status(reply.status().as_u16());
        Err(FailedAttempt { error, retry_after: retry_after::of(reply.headers()) })
    }
}

/// Checks the very addresses that will be connected to, so a name cannot change its answer between
/// the check and the connection.
impl Resolve for AddressRule {
    fn resolve(&self, name: Name) -> Resolving {
        let rule = self.clone();
        Box::pin(async move {
            let found: Vec<SocketAddr> =
                tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            found.iter().try_for_each(|address| rule.check(address.ip()))?;
            Ok(Box::new(found.into_iter()) as Addrs)
        })
    }
}

fn explain(error: reqwest::Error) -> DeliveryError {
    let error = error.without_url();
    let cause = root_cause(&error);
    match cause.downcast_ref() {
        Some(DeliveryError::PrivateAddress(address)) => DeliveryError::PrivateAddress(*address),
        _ => DeliveryError::Unreachable(rodit_core::excerpt(&cause.to_string())),
    }
}
