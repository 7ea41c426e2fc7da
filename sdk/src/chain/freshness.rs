//! Judging an answer by its block, so that a stalled or lagging node is not believed.
//!
//! A query's answer names its block's height but not its time. One block's time vouches for every
//! later block, so the time is looked up only when the last one known has grown too old.

// Blocks are made in real time, which tokio's clock need not follow.
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use serde::Deserialize;
use serde_json::json;
use tokio::time::{sleep, timeout};

use super::node::{Answer, Fault, FaultKind, Node};
use super::rpc::parse;
use super::{Network, NodeStatus};
use crate::unix_now;

/// How many blocks a healthy node, or the final block, usually trails the latest at most.
const USUAL_LAG: u64 = 5;
/// How far the final block may trail while validators are missing blocks.
const MOST_FINALITY_LAG: u64 = 20;
/// A chain makes about a block a second, so a height that stands this long has stalled.
const STALLED_AFTER: Duration = Duration::from_secs(10);
/// When no node has confirmed the highest block for this long, a lower block with a present time is
/// taken for a new chain. So a restarted local chain, or one wrong height, cannot stop reads for good.
const RESTART_AFTER: Duration = Duration::from_secs(60);
/// The local chain makes a new block within this time.
const LOCAL_BLOCK_TIME: Duration = Duration::from_millis(250);

/// The block at which a query was answered.
pub(super) struct AnsweredAt {
    pub(super) height: u64,
    /// nearcore always gives it. A stand-in that does not is judged by height alone.
    pub(super) hash: Option<String>,
    /// In Unix seconds, if the answer itself holds it.
    pub(super) time: Option<u64>,
    /// Whether the final block was asked for, and not the latest.
    pub(super) is_final: bool,
}

#[derive(Clone, Copy, Deserialize)]
pub(super) struct BlockHeader {
    pub(super) height: u64,
    /// In nanoseconds.
    timestamp: u64,
}

/// How far the chain is known to have come.
#[derive(Default)]
pub(super) struct Progress(Mutex<Known>);

#[derive(Clone, Copy, Default)]
struct Known {
    highest: Option<Highest>,
    /// The height of this network's own last transaction, which is final.
    written: u64,
    dated: Option<Dated>,
    /// The seconds by which a local chain's clock is behind this machine's.
    set_back: u64,
}

#[derive(Clone, Copy)]
struct Highest {
    height: u64,
    first_seen: Instant,
    last_seen: Instant,
}

/// The highest block whose time is known.
#[derive(Clone, Copy)]
struct Dated {
    height: u64,
    time: u64,
    seen: Instant,
}

/// What was known when a request was sent.
pub(super) struct Snapshot {
    known: Known,
    taken: Instant,
}

impl BlockHeader {
    /// Reads the reply to `block`.
    pub(super) fn read(answer: Answer<'_>) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Block {
            header: BlockHeader,
        }

        parse(answer?).map(|Block { header }| header)
    }

    fn time(self) -> u64 {
        self.timestamp / 1_000_000_000
    }
}

impl Progress {
    pub(super) fn snapshot(&self) -> Snapshot {
        Snapshot { known: *self.known(), taken: Instant::now() }
    }

    /// Makes later reads refuse a node that has yet to reach our transaction's block.
    pub(super) fn wrote_at(&self, height: u64) {
        let mut known = self.known();
        known.written = known.written.max(height);
        known.saw(height);
    }

    /// Whether a block no later than `height` is known to be at most `max_age` old.
    fn vouches_for(&self, height: u64, max_age: Duration) -> bool {
        let known = self.known();
        known.dated.is_some_and(|dated| {
            // A chain that was fast-forwarded has blocks from the future, which must age too.
            let age = known.age_of(dated.time).max(dated.seen.elapsed());
            dated.height <= height.saturating_add(USUAL_LAG) && age <= max_age
        })
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.0.lock()
    }
}

impl Known {
    fn saw(&mut self, height: u64) {
        let now = Instant::now();
        match &mut self.highest {
            Some(highest) if height < highest.height => {}
            Some(highest) if height == highest.height => highest.last_seen = now,
            _ => self.highest = Some(Highest { height, first_seen: now, last_seen: now }),
        }
    }

    /// The present Unix second by the chain's clock.
    fn now(&self) -> u64 {
        unix_now().saturating_sub(self.set_back)
    }

    fn age_of(&self, time: u64) -> Duration {
        Duration::from_secs(self.now().saturating_sub(time))
    }

    fn date(&mut self, height: u64, time: u64) {
        self.set_back = self.set_back.min(unix_now().saturating_sub(time));
        if self.dated.is_none_or(|dated| height > dated.height) {
            self.dated = Some(Dated { height, time, seen: Instant::now() });
        }
    }
}

/// What a block's height says of its chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Chain {
    Same,
    PerhapsRestarted,
}

impl Snapshot {
    fn check_height(&self, block: &AnsweredAt, max_age: Duration) -> Result<Chain, Fault> {
        let Some(highest) = self.known.highest else { return Ok(Chain::Same) };
        let lag = if block.is_final { MOST_FINALITY_LAG } else { 0 };
        let least = highest.height.saturating_sub(lag).max(self.known.written);
        let height = block.height;
        if height < least {
            if self.taken.duration_since(highest.last_seen) > RESTART_AFTER {
                return Ok(Chain::PerhapsRestarted);
            }
            let kind =
                if least - height <= USUAL_LAG { FaultKind::Trailing } else { FaultKind::Failed };
            return Err(Fault { kind, cause: behind(height, least) });
        }
        let standing = self.taken.duration_since(highest.first_seen);
        let should_advance = block.hash.is_some() && !block.is_final;
        if should_advance && height == highest.height && standing > STALLED_AFTER.min(max_age) {
            let seconds = standing.as_secs();
            let cause =
                format!("the node has stalled: it has been at block {height} for {seconds} s");
            return Err(Fault::failed(cause));
        }
        Ok(Chain::Same)
    }
}

impl Network {
    /// Refuses a block that is lower than one seen `before`, or older than `max_block_age`.
    pub(super) async fn check_fresh(
        &self,
        node: &Node,
        block: &AnsweredAt,
        before: &Snapshot,
    ) -> Result<(), Fault> {
        let chain = before.check_height(block, self.max_block_age)?;
        let limits = self.shared.limits;
        // Reads queue for a look-up, and must not each sit out a silent node in turn.
        timeout(limits.timeout + limits.max_wait, self.check_time(node, block, chain))
            .await
            .map_err(|_| Fault::failed("timed out".to_owned()))??;
        self.shared.progress.known().saw(block.height);
        Ok(())
    }

    async fn check_time(&self, node: &Node, block: &AnsweredAt, chain: Chain) -> Result<(), Fault> {
        let (progress, height) = (&self.shared.progress, block.height);
        let needs_no_check = || {
            chain == Chain::Same
                && block.time.is_none()
                && progress.vouches_for(height, self.max_block_age)
        };
        if needs_no_check() {
            return Ok(());
        }
        let mut last_header = node.last_header.lock().await;
        if needs_no_check() {
            return Ok(());
        }
        let time = match (block.time, &block.hash, *last_header) {
            (Some(time), ..) => Some(time),
            (None, None, _) => None,
            (None, _, Some(header)) if header.height == height => Some(header.time()),
            (None, Some(hash), _) => {
                let header = self.header_that_dates(node, hash, height).await?;
                Some(last_header.insert(header).time())
            }
        };
        if let Some(time) = time {
            self.check_age(node, height, time).await?;
        }
        let mut known = progress.known();
        if chain == Chain::PerhapsRestarted {
            // Every block below the highest was made before that one was last seen.
            if time.is_some_and(|time| time.abs_diff(known.now()) > RESTART_AFTER.as_secs() / 2) {
                let highest = known.highest.map_or(0, |highest| highest.height);
                return Err(Fault::failed(behind(height, highest)));
            }
            *known = Known { set_back: known.set_back, ..Known::default() };
        }
        if let Some(time) = time {
            known.date(height, time);
        }
        Ok(())
    }

    /// The header of the block `hash`. Behind a load balancer the question may reach a replica that
    /// lacks that block as yet. Then the final block stands in, since it is no younger.
    async fn header_that_dates(
        &self,
        node: &Node,
        hash: &str,
        height: u64,
    ) -> Result<BlockHeader, Fault> {
        let if_known = |answer: Answer<'_>| match answer {
            Err(error) if error.name() == "UNKNOWN_BLOCK" => Ok(None),
            answer => BlockHeader::read(answer).map(Some),
        };
        let params = json!({"block_id": hash});
        if let Some(header) = self.follow_up(node, "block", params, if_known).await? {
            return Ok(header);
        }
        let params = json!({"finality": "final"});
        let header = self.follow_up(node, "block", params, BlockHeader::read).await?;
        if header.height > height.saturating_add(USUAL_LAG) {
            return Err(Fault::failed(behind(height, header.height)));
        }
        Ok(header)
    }

    async fn check_age(&self, node: &Node, height: u64, time: u64) -> Result<(), Fault> {
        let age = || self.shared.progress.known().age_of(time);
        if age() > self.max_block_age
            && let Some(now) = self.local_chains_time(node, height).await
        {
            self.shared.progress.known().set_back = unix_now().saturating_sub(now);
        }
        if age() <= self.max_block_age {
            return Ok(());
        }
        let age = age().as_secs();
        Err(Fault::failed(format!(
            "its block {height} is {age} s old, so the node has stalled or this machine's clock is \
             ahead; check the clock, or use another node"
        )))
    }

    /// The time of a chain that runs on this machine and has gone on past `height`. It has no other
    /// node to fall behind, so its own clock says what is recent.
    async fn local_chains_time(&self, node: &Node, height: u64) -> Option<u64> {
        if !node.endpoint.http.is_local() {
            return None;
        }
        let status = self.follow_up(node, "status", json!([]), |it| parse::<NodeStatus>(it?));
        if status.await.ok()?.is_public() {
            return None;
        }
        sleep(LOCAL_BLOCK_TIME).await;
        let params = json!({"finality": "optimistic"});
        let head = self.follow_up(node, "block", params, BlockHeader::read).await.ok()?;
        (head.height > height).then(|| head.time())
    }

    /// How long ago a block of this `time` was made.
    #[cfg(feature = "guard")]
    pub(super) fn block_age(&self, time: u64) -> Duration {
        self.shared.progress.known().age_of(time)
    }
}

fn behind(height: u64, seen: u64) -> String {
    format!("the node is behind: at block {height}, where {seen} was seen")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Judges `height`, `seconds` after block 500 was seen.
    fn judge(height: u64, is_final: bool, seconds: u64) -> Result<Chain, String> {
        let progress = Progress::default();
        progress.known().saw(500);
        let mut snapshot = progress.snapshot();
        snapshot.taken = snapshot.known.highest.unwrap().first_seen + Duration::from_secs(seconds);
        let block = AnsweredAt { height, hash: Some("hash".to_owned()), time: None, is_final };
        snapshot.check_height(&block, Duration::from_secs(60)).map_err(|fault| fault.cause)
    }

    #[test]
    fn a_height_may_stand_for_ten_seconds() {
        assert_eq!(judge(500, false, 10), Ok(Chain::Same));
        assert!(judge(500, false, 11).unwrap_err().contains("stalled"));
        assert!(judge(500, false, 3600).unwrap_err().contains("stalled"));
        assert_eq!(judge(501, false, 3600), Ok(Chain::Same));
    }

    #[test]
    fn only_a_final_block_may_trail_the_highest() {
        assert!(judge(499, false, 0).unwrap_err().contains("behind"));
        assert_eq!(judge(497, true, 0), Ok(Chain::Same));
        assert!(judge(479, true, 0).unwrap_err().contains("behind"));
    }

    #[test]
    fn a_lower_height_may_be_a_new_chain_only_after_a_minute() {
        assert!(judge(3, false, 60).unwrap_err().contains("behind"));
        assert_eq!(judge(3, false, 61), Ok(Chain::PerhapsRestarted));
    }
}
