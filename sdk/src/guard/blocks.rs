//! The routes that the provider has closed, and the callers whom it has suspended.

use std::pin::Pin;
use std::task::{Context, Poll};

use axum::body::{Body, Bytes, HttpBody};
use http::Method;
use http_body::{Frame, SizeHint};
use rodit_core::{Grant, Limit, RouteKey, Routes, Scope, excerpt};

use super::codes::ROUTE_CLOSED;
use super::route_table::{RouteTable, Router};
use super::{BuildError, Caller, Guard, Problem};
use crate::pattern::{check_matchable, segments};
use crate::web::Suspended;

#[derive(Default)]
pub(super) struct Blocks {
    /// Each alone, so that none hides another.
    closed: Vec<RouteTable>,
    pub(super) suspended: Suspended,
}

impl Blocks {
    pub(super) fn new(closed: &[String], suspended: &[String]) -> Result<Self, BuildError> {
        Ok(Self { closed: closed_routes(closed)?, suspended: suspension(suspended)? })
    }

    /// Refuses every spelling that a router could take for a closed route.
    pub(super) fn check_route(&self, method: &Method, path: &str) -> Result<(), Problem> {
        let is_closed = |route: &RouteTable| {
            let meaning = route.resolve_with_slashes(method.as_str(), path, Router::Unknown);
            meaning.is_ok_and(|it| it.path.is_some() || !it.alternatives.is_empty())
        };
        if self.closed.iter().any(is_closed) {
            return Err(ROUTE_CLOSED.because(format!("the provider has closed {}", excerpt(path))));
        }
        Ok(())
    }

    pub(super) fn check(&self, caller: &Caller) -> Result<(), Problem> {
        self.suspended.check(caller.token_id(), caller.owner_id())?;
        self.check_route(&caller.method, &caller.path)
    }
}

fn closed_routes(keys: &[String]) -> Result<Vec<RouteTable>, BuildError> {
    let table = |key: &String| {
        let refuse = |cause: &dyn ToString| {
            BuildError::setting("closed", format!("{}: {}", excerpt(key), cause.to_string()))
        };
        let key = key.trim();
        // These are plain text in a route, and would close nothing.
        if segments(RouteKey::of(key).path())
            .any(|it| it == "*" || it == "**" || it.starts_with(':'))
        {
            return Err(refuse(&"write a parameter as {name}, and the rest of a path as {*path}"));
        }
        let any = Grant { scope: Scope::Full, rate: Limit::Unlimited };
        let routes = Routes::new("closed", [(key, any)]).map_err(|why| refuse(&why))?;
        check_matchable(&routes, None)
            .map_err(|_| refuse(&"its braces must come in pairs around a name"))?;
        Ok(RouteTable::new(&routes))
    };
    keys.iter().map(table).collect()
}

fn suspension(entries: &[String]) -> Result<Suspended, BuildError> {
    Suspended::new(entries).map_err(|why| BuildError::setting("suspended", why.message()))
}

pub(super) fn texts(items: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

impl Guard {
    /// Replaces [the closed routes](super::GuardBuilder::closed) at once, and ends the streams on them.
    ///
    /// # Errors
    /// If one is no route. Nothing is changed then.
    pub fn set_closed(
        &self,
        routes: impl IntoIterator<Item = impl ToString>,
    ) -> Result<(), BuildError> {
        let closed = closed_routes(&texts(routes))?;
        self.0.blocks.send_modify(|blocks| blocks.closed = closed);
        Ok(())
    }

    /// Replaces [the suspended tokens and holders](super::GuardBuilder::suspended) at once, and ends
    /// their streams.
    ///
    /// # Errors
    /// If an entry is neither a token's id nor an account. Nothing is changed then.
    pub fn set_suspended(
        &self,
        entries: impl IntoIterator<Item = impl ToString>,
    ) -> Result<(), BuildError> {
        let suspended = suspension(&texts(entries))?;
        self.0.blocks.send_modify(|blocks| blocks.suspended = suspended);
        Ok(())
    }

    /// Checks a request that needs no token against the closed routes.
    ///
    /// # Errors
    /// 403 `ROUTE_CLOSED`.
    pub fn check_open(&self, method: &Method, path: &str) -> Result<(), Problem> {
        self.0.blocks.borrow().check_route(method, path)
    }

    /// Has a stream break off when its route is closed or its caller suspended.
    pub(super) fn until_blocked(&self, body: Body, caller: Caller) -> Body {
        let mut blocks = self.0.blocks.subscribe();
        let blocked = Box::pin(async move {
            loop {
                let checked = blocks.borrow_and_update().check(&caller);
                if let Err(problem) = checked {
                    return problem;
                }
                if blocks.changed().await.is_err() {
                    std::future::pending::<()>().await;
                }
            }
        });
        Body::new(Stream { body, blocked: Some(blocked) })
    }
}

struct Stream {
    body: Body,
    /// `None` once it has broken off.
    blocked: Option<Pin<Box<dyn Future<Output = Problem> + Send>>>,
}

impl HttpBody for Stream {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let Some(blocked) = &mut self.blocked else { return Poll::Ready(None) };
        if let Poll::Ready(problem) = blocked.as_mut().poll(context) {
            self.blocked = None;
            return Poll::Ready(Some(Err(axum::Error::new(problem))));
        }
        Pin::new(&mut self.body).poll_frame(context)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
