//! The tasks that run beside the connections, each for the settings that are in force.

use std::sync::Arc;

use crate::handler::{Current, Mode};

pub(crate) async fn close_idle_links(mut current: Current) {
    loop {
        let handler = current.borrow_and_update().clone();
        let closing = async {
            match &handler.mode {
                Mode::Proxy(proxy) => proxy.upstream.clone().close_idle_links().await,
                Mode::ForwardAuth(_) => std::future::pending().await,
            }
        };
        tokio::select! {
            () = closing => return,
            Ok(()) = current.changed() => {}
        }
    }
}

/// It starts again only for a new key, since that drops the deliveries under way.
pub(crate) async fn send_notices(mut current: Current) {
    loop {
        let notices = current.borrow().notices.clone();
        let Some(notices) = notices else { return std::future::pending().await };
        let is_same = |other: &Arc<_>| Arc::ptr_eq(other, &notices);
        let replaced = async {
            current.wait_for(|it| !it.notices.as_ref().is_some_and(is_same)).await.is_ok()
        };
        tokio::select! {
            () = notices.clone().run() => return,
            true = replaced => {}
        }
    }
}
