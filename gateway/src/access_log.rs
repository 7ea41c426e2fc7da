//! One line in the log for each request.

use http::{Method, Request, StatusCode};
use rodit_sdk::guard::Guard;
use rodit_sdk::{TokenId, excerpt};
use tokio::time::Instant;

use crate::activity::Activity;

/// As nginx logs a request whose caller left before the reply.
const CALLER_LEFT: u16 = 499;

/// It is logged when it is dropped, which is when the reply begins or the caller leaves.
pub(crate) struct Line<'a> {
    activity: &'a Activity,
    token: Option<TokenId>,
    method: Method,
    /// Without the query, which may hold a secret.
    path: String,
    began: Instant,
    status: u16,
}

/// What is known of a request once the guard has admitted it.
pub(crate) struct Charge {
    pub(crate) token: TokenId,
    pub(crate) route: String,
    /// The requests that it took from the token's quota.
    pub(crate) cost: u64,
}

impl<'a> Line<'a> {
    pub(crate) fn new<B>(request: &Request<B>, guard: &Guard, activity: &'a Activity) -> Box<Self> {
        Box::new(Self {
            activity,
            token: guard.token_of(request.headers()),
            method: request.method().clone(),
            path: excerpt(request.uri().path()),
            began: Instant::now(),
            status: CALLER_LEFT,
        })
    }

    pub(crate) fn set_status(&mut self, status: StatusCode) {
        self.status = status.as_u16();
    }
}

impl Drop for Line<'_> {
    fn drop(&mut self) {
        let charge = self.activity.take_charge();
        let token = charge.as_ref().map(|it| it.token).or(self.token);
        tracing::info!(
            token = token.map(tracing::field::display),
            method = %self.method,
            path = %self.path,
            route = charge.as_ref().map(|it| it.route.as_str()),
            status = self.status,
            cost = charge.as_ref().map_or(0, |it| it.cost),
            ms = self.began.elapsed().as_millis(),
            "request"
        );
    }
}
