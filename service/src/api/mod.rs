//! The HTTP interface: a module for each role, and the routes that need no key.

mod accounts;
pub(crate) mod openapi;
mod parent;
mod plans;
pub(crate) mod provider;
mod renewals;
mod replies;
mod schemas;
pub(crate) mod signclient;
pub(crate) mod signportal;
pub(crate) mod signroot;
pub(crate) mod signserver;
