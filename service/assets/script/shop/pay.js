// The second step: show the whole cost, open the wallet, and wait for the chain to show the result.

import { orderFile, roditMint, roditSetKey } from "../commands.js";
import { byId, saveJson, setText, showFacts } from "../dom.js";
import { provider as providerReply, showProblem } from "../frame.js";
import { readRoutes } from "../routes.js";
import { mint, readBalance, urlOf } from "../service.js";
import { snippet } from "../snippet.js";
import { isSponsored } from "../ticket.js";
import * as words from "../words.js";
import { askForBuyer } from "./connect.js";
import { costOf, describeRefunds } from "./cost.js";
import { findResult, preparePayment } from "./payment.js";
import { forgetPurchase, needsKey, readPurchase, select, updatePurchase, wasInterrupted } from "./purchase.js";
import { reasonOf } from "./wallet.js";

/** @import { Provider } from "../service.js" */
/** @import { Buyer } from "./connect.js" */
/** @import { Payment } from "./payment.js" */
/** @import { Purchase } from "./purchase.js" */

/** All visitors share the service's reads of the chain, so a page looks often for a minute, then seldom, and stops after ten. */
const WATCH_EVERY_MS = 3000;
const WATCH_ROUNDS = 200;
const isRoundToLook = (/** @type {number} */ left) => left > WATCH_ROUNDS - 20 || left % 5 === 0;
/** A wallet whose window was closed may never answer, so its button comes back after this long. */
const WALLET_PATIENCE_MS = 15_000;
const SAFE_TO_REPEAT = "It is safe to try again: this order cannot be paid twice.";

class PayPage {
  #purchase;
  #provider;
  /** @type {Buyer | undefined} */
  #buyer;
  /** @type {Payment | undefined} */
  #shown;
  #isBusy = false;
  #roundsLeft = 0;

  /**
   * @param {Purchase} purchase
   * @param {Provider} provider
   */
  constructor(purchase, provider) {
    this.#purchase = purchase;
    this.#provider = provider;
  }

  async start() {
    const { kind, title, summary, order } = this.#purchase;
    setText(byId("title"), title);
    setText(byId("summary"), summary);
    byId("progress").hidden = kind === "renew";
    if (wasInterrupted()) setText(byId("notice"), "You began this order earlier. Finish it or cancel it before you start another.");
    this.#onClick("pay", () => this.#pay());
    this.#onClick("sponsored", () => this.#submitFree());
    this.#onClick("save-order", async () => this.#download());
    this.#onClick("retry", () => this.#quote());
    this.#onClick("cancel", () => this.#cancel());
    setInterval(() => this.#watch(), WATCH_EVERY_MS);
    if (order) this.#roundsLeft = WATCH_ROUNDS;
    if (await this.#finishIfDone().catch(() => false)) return;
    byId("payment").hidden = byId("cancel").hidden = false;
    await askForBuyer(this.#provider, (buyer) => {
      this.#buyer = buyer;
      this.#shown = undefined;
      byId("bill").hidden = true;
      this.#report(() => this.#quote());
    });
  }

  /**
   * @param {string} id
   * @param {() => Promise<unknown>} action
   */
  #onClick(id, action) {
    byId(id).addEventListener("click", async () => {
      if (this.#isBusy) return;
      // Not `disabled`, which would drop the keyboard's focus.
      [this.#isBusy, byId(id).ariaDisabled] = [true, "true"];
      await this.#report(action);
      [this.#isBusy, byId(id).ariaDisabled] = [false, null];
    });
  }

  /** @param {() => Promise<unknown>} action */
  async #report(action) {
    for (const id of ["problem", "state"]) setText(byId(id), "");
    byId("retry").hidden = true;
    await action().catch((thrown) => {
      setText(byId("state"), "");
      showProblem(thrown);
      byId("retry").hidden = false;
    });
  }

  /** Shows the cost as it stands now. Returns the payment, unless there is none to make. */
  async #quote() {
    const buyer = this.#buyer;
    if (!buyer) return undefined;
    setText(byId("state"), "Checking the price…");
    const [payment, { available }] = await Promise.all([
      preparePayment(this.#purchase, buyer.account, this.#shown),
      readBalance(buyer.account),
    ]);
    if (buyer !== this.#buyer) return undefined;
    if (!payment) return void (await this.#finishIfDone());
    this.#shown = payment;
    const { total } = costOf(payment);
    const canPay = BigInt(available) >= total;
    this.#showBill(payment, buyer, canPay);
    setText(byId("state"), "");
    if (buyer.wallet && !canPay && byId("sponsored").hidden) {
      const shortfall = `${buyer.account} has ${words.roughly(available)} to spend, and this needs ${words.near(total)}.`;
      throw new Error(`${shortfall} Add NEAR to it and check again, or change the account.`);
    }
    return canPay ? payment : undefined;
  }

  /**
   * @param {Payment} payment
   * @param {Buyer} buyer
   * @param {boolean} canPay
   */
  #showBill(payment, { wallet, account }, canPay) {
    const cost = costOf(payment);
    const { order, bill = { credit: "0", losses: [], warnings: [] } } = payment;
    const { token, publicKey = "", holderMustSubmit } = this.#purchase;
    if (order) {
      // The provider may have changed the plan since it was chosen, and the order is what is paid for.
      const { max_requests: most, maxrq_window: period, permissioned_routes: routes } = order.metadata;
      setText(byId("summary"), `${words.requests(most, period)}, on ${words.routeCount(readRoutes(routes).length)}.`);
    }
    showFacts(byId("cost"), [
      ["Valid until", order && words.lastDay(order.metadata.not_after)],
      ["Ends", order && words.end(order.metadata.not_after)],
      ["Credit, already taken off", BigInt(bill.credit) > 0n ? words.near(bill.credit) : undefined],
      ["Paid to", order?.terms.fee_account || undefined],
      ["Price", words.price(cost.fee)],
      ["Storage on NEAR", order && words.near(cost.storage)],
      ["Network fee, at most", words.near(cost.network)],
      ["Total, at most", words.near(cost.total)],
    ]);
    setText(byId("cautions"), [words.loses(bill.losses), ...bill.warnings].filter(Boolean).join(" "));
    setText(byId("comes-back"), describeRefunds(cost));
    setText(byId("pay"), cost.fee > 0n ? "Pay with your wallet" : "Confirm in your wallet");
    const isFree = order !== undefined && !holderMustSubmit && isSponsored(order.terms.fee, this.#provider);
    byId("pay").hidden = !wallet || !canPay;
    byId("sponsored").hidden = !isFree;
    byId("sponsored").classList.toggle("primary", byId("pay").hidden === true);
    byId("by-hand").hidden = wallet !== undefined;
    byId("save-order").hidden = !order;
    const command = order ? roditMint(order, this.#provider) : roditSetKey(token?.id ?? "", publicKey, account, this.#provider);
    byId("commands").replaceChildren(snippet("From the command line", command, "This page goes on when the chain shows the result."));
    if (!wallet && !order) this.#roundsLeft = WATCH_ROUNDS;
    byId("bill").hidden = false;
  }

  /**
   * Records the order before anything can submit it, so that a reload finds it and signs no other.
   * @param {Payment} payment
   */
  #commit({ order, bill }) {
    updatePurchase(this.#purchase, { order, bill });
    this.#roundsLeft = WATCH_ROUNDS;
  }

  async #pay() {
    const [seen, wallet] = [this.#shown, this.#buyer?.wallet];
    const payment = await this.#quote();
    if (!payment || !wallet) return;
    if (payment.call.deposit !== seen?.call.deposit) return setText(byId("state"), "The cost has changed. Check it, and pay if you agree.");
    if (payment.order !== seen.order) return setText(byId("state"), "The order ran out, and this is a new one. Check it, and pay if you agree.");
    this.#commit(payment);
    setText(byId("state"), "Confirm it in your wallet.");
    const answered = wallet.send(payment.call).then(
      () => `The wallet has answered, but the chain does not show the payment. This page keeps checking. ${SAFE_TO_REPEAT}`,
      (thrown) => `The wallet did not finish (${reasonOf(thrown)}), and the chain shows no payment. ${SAFE_TO_REPEAT}`,
    );
    const reported = answered.then(async (message) => {
      const isDone = await this.#finishIfDone().catch(() => undefined);
      if (isDone) return;
      setText(byId("state"), isDone === false ? message : `The chain could not be read just now. This page keeps checking. ${SAFE_TO_REPEAT}`);
      byId("state").scrollIntoView({ block: "nearest" });
    });
    await Promise.race([reported, new Promise((resolve) => setTimeout(resolve, WALLET_PATIENCE_MS))]);
  }

  async #submitFree() {
    await this.#quote();
    if (!this.#shown?.order) return;
    this.#commit(this.#shown);
    setText(byId("state"), "The provider is submitting it…");
    await mint(this.#shown.order);
    await this.#finishIfDone();
  }

  #download() {
    if (!this.#shown?.order) return;
    this.#commit(this.#shown);
    saveJson(orderFile(this.#shown.order), this.#shown.order);
  }

  async #cancel() {
    const { order, token } = this.#purchase;
    if (order && (await this.#finishIfDone().catch(() => false))) return;
    const warning = "If you approved this order in a wallet, it may still go through, and will then be under My tokens. Cancel it here?";
    if (order && !confirm(warning)) return;
    updatePurchase(this.#purchase, {});
    forgetPurchase();
    location.replace(urlOf(token ? "my/token" : ""));
  }

  #watch() {
    if (this.#roundsLeft === 0 || document.hidden) return;
    this.#roundsLeft -= 1;
    // A failed read is tried again in the next round.
    if (isRoundToLook(this.#roundsLeft)) this.#finishIfDone().catch(() => undefined);
    if (this.#roundsLeft === 0) byId("retry").hidden = false;
  }

  async #finishIfDone() {
    const tokenId = await findResult(this.#purchase);
    if (!tokenId) return false;
    const { kind, keyFile } = this.#purchase;
    select({ tokenId, finished: kind, keyFile, hasOwnKey: kind !== "renew" && !keyFile });
    if (JSON.stringify(readPurchase()) === JSON.stringify(this.#purchase)) forgetPurchase();
    this.#roundsLeft = 0;
    location.replace(urlOf("my/token"));
    return true;
  }
}

async function start() {
  const purchase = readPurchase();
  if (!purchase) return location.replace(urlOf("my/tokens"));
  if (needsKey(purchase)) return location.replace(urlOf("checkout/key"));
  await new PayPage(purchase, await providerReply).start();
}

addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
start().catch(showProblem);
