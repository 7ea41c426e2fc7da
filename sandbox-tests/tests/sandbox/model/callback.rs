//! The calls that end in a callback: what each does at once, and what its callback does later.

use near_workspaces::AccountId;
use rodit_core::MintOrder;

use super::ledger::{CONTRACT, Ledger, Token, Who};
use crate::fixture::fee_reserve;

pub(super) enum Callback {
    /// `nft_resolve_transfer`. The contract keeps the stake of the former approvals until then.
    Transfer { token: usize, former: Box<Token>, receiver: Who, stake: u128, is_kept: bool },
    /// `rodit_resolve_fee`. A claim has no payer.
    Fee { account: AccountId, amount: u128, payer: Option<Who>, has_arrived: bool },
}

impl Callback {
    pub(super) fn kind(&self) -> &'static str {
        match self {
            Self::Transfer { .. } => "a transfer",
            Self::Fee { .. } => "a fee",
        }
    }
}

impl Ledger {
    /// Charges `caller` for `order`, which the token `n` now has, and sends its fee.
    pub(super) fn pay_for(&mut self, caller: Who, n: usize, order: &MintOrder) -> Option<Callback> {
        let amount: u128 = order.terms.fee.parse().unwrap();
        let earlier_fees = if self.is_version_1() { 0 } else { self.tokens[n].fees_paid };
        self.tokens[n].fees_paid = earlier_fees + amount;
        self.tokens[n].order = order.clone();
        self.staker = Some((caller, n));

        let account: AccountId = order.terms.fee_account.parse().ok()?;
        let payee = self.accounts.iter().position(|it| *it == account);
        self.pay(caller, CONTRACT, fee_reserve(&account));
        // A fee for an account that does not exist comes back to the contract.
        self.pay(caller, payee.unwrap_or(CONTRACT), amount);
        if payee == Some(CONTRACT) {
            self.contracts_own += amount.cast_signed();
        }
        Some(Callback::Fee { account, amount, payer: Some(caller), has_arrived: payee.is_some() })
    }

    /// Sends the held fees with the stake of their record. Returns what the account receives.
    pub(super) fn claim(&mut self, account_exists: bool) -> (u128, Callback) {
        let (account, amount) = (self.absent.clone(), std::mem::take(&mut self.owed));
        let reserve = fee_reserve(&account);
        self.stake(CONTRACT, -reserve.cast_signed());
        let received = if account_exists { amount + reserve } else { 0 };
        self.funds[CONTRACT] -= received.cast_signed();
        (received, Callback::Fee { account, amount, payer: None, has_arrived: account_exists })
    }

    /// Makes a transfer wait for its receiver. `stake` is what [`Self::hand_over`] refunded.
    pub(super) fn wait_for_receiver(
        &mut self,
        token: usize,
        former: Token,
        receiver: Who,
        stake: u128,
        is_kept: bool,
    ) -> Callback {
        self.pay(former.holder, CONTRACT, stake);
        Callback::Transfer { token, former: Box::new(former), receiver, stake, is_kept }
    }

    /// Plays a callback. Returns the result of its transaction, unless that is a mint or a renewal.
    pub(super) fn resolve(&mut self, callback: Callback) -> Option<bool> {
        match callback {
            Callback::Transfer { token, former, receiver, stake, is_kept } => {
                self.pay(CONTRACT, former.holder, stake);
                let present = &self.tokens[token];
                let stands = is_kept || present.burned || present.holder != receiver;
                if !stands {
                    self.give_back(token, *former);
                }
                Some(stands)
            }
            Callback::Fee { account, amount, payer, has_arrived } => {
                self.resolve_fee(fee_reserve(&account), amount, payer, has_arrived);
                payer.is_none().then_some(has_arrived)
            }
        }
    }

    fn give_back(&mut self, n: usize, former: Token) {
        self.hand_over(n, former.holder);
        self.tokens[n].key = former.key;
        self.confirm_holder(n, former.holder_confirmed);
        self.edit_approvals(n, |token| {
            token.approvals = former.approvals;
            token.has_approvals_record = former.has_approvals_record;
        });
    }

    fn resolve_fee(&mut self, reserve: u128, amount: u128, payer: Option<Who>, has_arrived: bool) {
        let needs_record = !has_arrived && self.owed == 0;
        if !has_arrived {
            self.owed += amount;
        }
        if needs_record {
            self.stake(CONTRACT, reserve.cast_signed());
        } else if let Some(payer) = payer {
            self.pay(CONTRACT, payer, reserve);
        } else if !has_arrived {
            // Another fee made a record while the claim was under way, so this one's stake is owed.
            self.owed += reserve;
        }
    }
}
