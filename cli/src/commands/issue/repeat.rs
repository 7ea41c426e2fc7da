//! Knowing a repeat of `rodit issue client --mint`, whose new order has another id and another key.

use std::path::{PathBuf, absolute};

use rodit_sdk::{MintOrder, Policy, Terms, TokenMetadata, unix_now};
use serde_json::{Value, json};

use super::destination::{Destination, Saved};
use crate::project::Project;
use crate::terminal::note;
use crate::unfinished::{Payment, Unfinished};

pub(super) struct Purchase {
    folder: PathBuf,
    /// The part of the order that is the same on every run and every day.
    asked: Value,
}

impl Purchase {
    pub(super) fn of(project: &Project, order: &MintOrder, destination: &Destination) -> Self {
        let Terms { parent_id, owner_id, public_key, .. } = &order.terms;
        let metadata = TokenMetadata {
            not_after: String::new(),
            serviceprovider_signature: String::new(),
            ..order.metadata.clone()
        };
        let key = Some(public_key).filter(|_| !destination.has_fresh_key());
        Self { folder: project.orders(), asked: json!([parent_id, owner_id, key, metadata]) }
    }

    /// The payment that an interrupted run began for a token like that of `order`.
    pub(super) fn find_earlier(&self, order: &MintOrder) -> anyhow::Result<Option<Unfinished>> {
        let days =
            |order: &MintOrder, now| Some(Policy::parse(&order.metadata).ok()?.days_left(now));
        let ends_alike = |earlier: &Payment| {
            earlier.order.metadata.not_after == order.metadata.not_after
                || days(&earlier.order, earlier.began) == days(order, unix_now())
        };
        let Some(earlier) = Unfinished::find(&self.folder, &self.asked, ends_alike)? else {
            return Ok(None);
        };
        let file = earlier.payment.order_file.display();
        if earlier.is_recent() {
            note(format_args!("Finishing an earlier run's order, {file}"));
            return Ok(Some(earlier));
        }
        note(format_args!(
            "note: an earlier run was interrupted, and `rodit show {file}` says whether its token was \
             minted. This is another"
        ));
        earlier.end();
        Ok(None)
    }

    pub(super) fn begin(&self, order: &MintOrder, saved: &Saved) -> anyhow::Result<Unfinished> {
        let payment = Payment {
            order: order.clone(),
            order_file: absolute(&saved.order)?,
            key_file: saved.key.as_ref().map(absolute).transpose()?,
            former_signature: None,
            began: unix_now(),
        };
        Unfinished::begin(&self.folder, &self.asked, payment)
    }
}

impl Saved {
    pub(super) fn of(payment: &Payment) -> Self {
        Self { order: payment.order_file.clone(), key: payment.key_file.clone() }
    }
}
