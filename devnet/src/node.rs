//! The thread that owns the chain, so that wasm never runs on a caller's async runtime.

use std::sync::{Arc, mpsc};
use std::thread;

use near_crypto::PublicKey;
use tokio::sync::oneshot;

use crate::Error;
use crate::chain::Chain;
use crate::clock::Clock;
use crate::protocol::VmProtocol;

/// Wasm runs on this stack, and must meet the VM's limit on recursion before it meets the end.
const STACK_BYTES: usize = 64 << 20;

enum Message {
    Run(Box<dyn FnOnce(&mut Chain) + Send>),
    Stop,
}

#[derive(Clone)]
pub(crate) struct Node(mpsc::Sender<Message>);

impl Node {
    pub(crate) fn spawn(
        clock: Arc<Clock>,
        root_key: PublicKey,
        vm: VmProtocol,
    ) -> Result<Self, Error> {
        let (sender, messages) = mpsc::channel();
        let work = move || {
            let mut chain = Chain::new(clock, root_key, vm);
            while let Ok(Message::Run(job)) = messages.recv() {
                job(&mut chain);
            }
        };
        thread::Builder::new()
            .name("devnet-chain".into())
            .stack_size(STACK_BYTES)
            .spawn(work)
            .map_err(Error::Start)?;
        Ok(Self(sender))
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Chain) -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, answer) = oneshot::channel();
        // A caller that has gone away does not undo its transaction.
        let message = Message::Run(Box::new(move |chain| drop(reply.send(job(chain)))));
        self.0.send(message).map_err(|_| Error::Stopped)?;
        answer.await.map_err(|_| Error::Stopped)
    }

    /// Ends the thread even if routers still hold handles to it.
    pub(crate) fn stop(&self) {
        // An error means that it has ended already.
        let _ = self.0.send(Message::Stop);
    }
}
