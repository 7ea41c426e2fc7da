//! Payments that a command began and did not see to their end.
//!
//! Before it pays, a command leaves a mark in `orders/`, named after what it was asked to buy. It
//! holds a lock on the mark while it runs, and removes it once the outcome is known. So a mark that is
//! not locked is an interrupted run's, and the same command then finishes that order, where a new one
//! would pay again.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use rodit_sdk::{MintOrder, unix_now};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::failure;

const PREFIX: &str = ".unfinished-";
/// After this the same command is taken for a new purchase, such as next month's.
const REPEAT_SECONDS: u64 = 86_400;

#[derive(Serialize, Deserialize)]
pub(crate) struct Payment {
    pub(crate) order: MintOrder,
    pub(crate) order_file: PathBuf,
    /// The file of a new token's key, if this folder has it.
    pub(crate) key_file: Option<PathBuf>,
    /// The signature that a renewed token had when the order was signed.
    pub(crate) former_signature: Option<String>,
    /// In Unix seconds.
    pub(crate) began: u64,
}

/// A mark that this process has locked. Dropping it leaves the mark for a later run.
pub(crate) struct Unfinished {
    pub(crate) payment: Payment,
    path: PathBuf,
    _lock: File,
}

impl Unfinished {
    /// Marks `payment` in `folder`, as the one for `purchase`.
    pub(crate) fn begin(folder: &Path, purchase: &Value, payment: Payment) -> anyhow::Result<Self> {
        let (order, unique) = (order_tag(&payment.order), getrandom::u32()?);
        let path = folder.join(format!("{}{unique:08x}{order}", purchase_tag(purchase)));
        let write = || -> anyhow::Result<File> {
            std::fs::create_dir_all(folder)?;
            // It is locked before it has its name, so no other run can take it for an interrupted one.
            let mut file = tempfile::NamedTempFile::new_in(folder)?;
            file.as_file().lock()?;
            file.write_all(&serde_json::to_vec(&payment)?)?;
            file.as_file().sync_all()?;
            Ok(file.persist(&path)?)
        };
        let lock = write().with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { payment, path, _lock: lock })
    }

    /// Takes over an interrupted run's payment for `purchase`, if there is one that `fits`.
    pub(crate) fn find(
        folder: &Path,
        purchase: &Value,
        fits: impl Fn(&Payment) -> bool,
    ) -> anyhow::Result<Option<Self>> {
        let tag = purchase_tag(purchase);
        for path in marks(folder, |name| name.starts_with(&tag)) {
            // A run that has ended removed its mark before it let go of the lock.
            let Ok(lock) = File::open(&path) else { continue };
            if lock.try_lock().is_err() || !path.exists() {
                continue;
            }
            let payment = serde_json::from_reader(&lock).with_context(|| {
                let advice = "see with `rodit list` whether its order was paid, and then delete it";
                format!("{} is damaged; {advice}", path.display())
            })?;
            if fits(&payment) {
                return Ok(Some(Self { payment, path, _lock: lock }));
            }
        }
        Ok(None)
    }

    /// Removes the marks of `order`, which has taken effect.
    pub(crate) fn forget(folder: &Path, order: &MintOrder) {
        let tag = order_tag(order);
        marks(folder, |name| name.ends_with(&tag)).for_each(|path| _ = std::fs::remove_file(path));
    }

    /// Whether the same command, run now, is a repeat of the one that began this payment.
    pub(crate) fn is_recent(&self) -> bool {
        unix_now() < self.payment.began.saturating_add(REPEAT_SECONDS)
    }

    /// Removes the mark, unless `outcome` leaves open whether the order was paid. Returns whether it did.
    pub(crate) fn settle<T>(self, outcome: &anyhow::Result<T>) -> bool {
        let is_known = !outcome.as_ref().is_err_and(failure::is_unanswered);
        if is_known {
            self.end();
        }
        is_known
    }

    pub(crate) fn end(self) {
        _ = std::fs::remove_file(&self.path);
    }
}

fn marks(folder: &Path, is_wanted: impl Fn(&str) -> bool) -> impl Iterator<Item = PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let is_mark = move |name: &str| name.starts_with(PREFIX) && is_wanted(name);
    entries.filter(move |it| it.file_name().to_str().is_some_and(&is_mark)).map(|it| it.path())
}

fn purchase_tag(purchase: &Value) -> String {
    format!("{PREFIX}{}-", digest(&purchase.to_string()))
}

fn order_tag(order: &MintOrder) -> String {
    format!("-{}", digest(&order.metadata.serviceprovider_signature))
}

pub(crate) fn digest(text: &str) -> String {
    format!("{:016x}", u64::from_be_bytes(Sha256::digest(text).as_chunks().0[0]))
}
