//! The count of an admitted request, which stands only if the request may have reached the API.

use rodit_sdk::guard::Caller;
use tokio::runtime::Handle;

use crate::activity::Activity;
use crate::handler::Handler;

/// It settles itself if it is dropped, as it is when the caller leaves before the reply.
pub(crate) struct Count<'a> {
    handler: &'a Handler,
    activity: &'a Activity,
    caller: Option<&'a Caller>,
    /// Whether any of the request may have been written to the API.
    pub(crate) is_sent: bool,
}

impl<'a> Count<'a> {
    pub(crate) fn new(
        handler: &'a Handler,
        activity: &'a Activity,
        caller: Option<&'a Caller>,
    ) -> Self {
        Self { handler, activity, caller, is_sent: false }
    }

    /// Returns the caller if the count stands. Otherwise it has been given back on return, so that
    /// the caller's next request can use it.
    pub(crate) async fn settle(mut self) -> Option<&'a Caller> {
        if self.is_sent {
            return self.caller;
        }
        self.activity.note_given_back();
        Box::pin(self.handler.guard.give_back(self.caller.take()?)).await;
        None
    }
}

impl Drop for Count<'_> {
    fn drop(&mut self) {
        let Some(caller) = self.caller else { return };
        if self.is_sent {
            self.handler.observe(caller);
        } else if let Ok(runtime) = Handle::try_current() {
            self.activity.note_given_back();
            let (guard, caller) = (self.handler.guard.clone(), caller.clone());
            runtime.spawn(async move { guard.give_back(&caller).await });
        }
    }
}
