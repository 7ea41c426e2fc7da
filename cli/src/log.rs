//! The log of a command that keeps running. A thread of its own writes it, so standard error can be
//! full, closed or stuck, and no request notices.

use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::Duration;

use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::LevelFilter;

/// While so many lines wait, further ones are dropped.
const MOST_WAITING: usize = 8192;
const LONGEST_FLUSH: Duration = Duration::from_millis(500);

static QUEUE: OnceLock<SyncSender<Entry>> = OnceLock::new();
static DROPPED: AtomicU64 = AtomicU64::new(0);

enum Entry {
    Text(Vec<u8>),
    /// Somebody waits for all that came before.
    Flush(SyncSender<()>),
}

/// Sends the log, every note and every panic's message to standard error through the queue. `RUST_LOG`
/// sets the log's level.
pub(crate) fn start() -> io::Result<()> {
    let (queue, entries) = mpsc::sync_channel(MOST_WAITING);
    std::thread::Builder::new().name("rodit-log".to_owned()).spawn(move || drain(&entries))?;
    _ = QUEUE.set(queue);
    std::panic::set_hook(Box::new(|panic| {
        write(format!("{panic}\n").as_bytes());
        flush();
    }));
    let filter = EnvFilter::builder().with_default_directive(LevelFilter::INFO.into());
    let log = tracing_subscriber::fmt().with_env_filter(filter.from_env_lossy()).with_target(false);
    log.with_writer(|| Queued).with_ansi(io::stderr().is_terminal()).init();
    Ok(())
}

/// Writes to standard error, and ignores a failure.
pub(crate) fn write(text: &[u8]) {
    match QUEUE.get() {
        Some(queue) if queue.try_send(Entry::Text(text.to_vec())).is_ok() => {}
        Some(_) => _ = DROPPED.fetch_add(1, Relaxed),
        None => _ = io::stderr().write_all(text),
    }
}

/// Waits a moment for what is queued.
pub(crate) fn flush() {
    let (done, is_done) = mpsc::sync_channel(1);
    if QUEUE.get().is_some_and(|queue| queue.try_send(Entry::Flush(done)).is_ok()) {
        _ = is_done.recv_timeout(LONGEST_FLUSH);
    }
}

fn drain(entries: &Receiver<Entry>) {
    for entry in entries {
        match entry {
            Entry::Flush(done) => _ = done.send(()),
            Entry::Text(text) if io::stderr().write_all(&text).is_err() => {
                DROPPED.fetch_add(1, Relaxed);
            }
            Entry::Text(_) => {
                if let lines @ 1.. = DROPPED.swap(0, Relaxed) {
                    _ = writeln!(io::stderr(), "{lines} lines of this log could not be written");
                }
            }
        }
    }
}

struct Queued;

impl Write for Queued {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        write(line);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
