//! The count of an admitted request, which stands only if the request may have reached the API.

use http::Response;
use rodit_sdk::guard::Caller;
use tokio::runtime::Handle;

use crate::activity::Activity;
use crate::body::Reply;
use crate::handler::Handler;
use crate::upstream::Upload;

/// It is dropped unsettled when the caller leaves before the reply. A request that was sent then keeps its
/// whole cost, so that hanging up makes nothing free.
pub(crate) struct Count<'a> {
    pub(crate) handler: &'a Handler,
    pub(crate) activity: &'a Activity,
    /// `None` on a public path.
    pub(crate) caller: Option<Caller>,
    pub(crate) upload: Upload,
}

impl Count<'_> {
    /// What goes back has done so on return, so that the caller's next request can use it.
    pub(crate) async fn settle(&mut self, response: &mut Response<Reply>) {
        let status = self.upload.has_begun.then(|| response.status());
        let Some(mut caller) = self.caller.take() else { return };
        self.handler.guard.settle(&mut caller, status, response.headers_mut()).await;
        if self.handler.settings.access_log {
            self.activity.set_cost(caller.cost());
        }
        if status.is_some() {
            self.handler.observe(&caller);
        }
    }
}

impl Drop for Count<'_> {
    fn drop(&mut self) {
        let Some(caller) = self.caller.take() else { return };
        if self.upload.has_begun {
            self.handler.observe(&caller);
        } else if let Ok(runtime) = Handle::try_current() {
            self.activity.set_cost(0);
            let guard = self.handler.guard.clone();
            runtime.spawn(async move { guard.give_back(&caller).await });
        }
    }
}
