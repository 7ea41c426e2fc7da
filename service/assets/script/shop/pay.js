// Shows the whole cost of this tab's purchase, opens the wallet, and waits for the chain to show the result.

import { submitCommands } from "../by-hand.js";
import { orderFile, roditSetKey } from "../commands.js";
import { byId, onClick, saveJson, setText, showFacts } from "../dom.js";
import { provider as providerReply, showProblem } from "../frame.js";
import { mint, Problem, readBalance, readChain, readPrice, urlOf } from "../service.js";
import { snippet } from "../snippet.js";
import { isSponsored } from "../ticket.js";
import * as words from "../words.js";
import { billOf, callOf, estimateOf } from "./bill.js";
import { checkout, purchases, reloadWhenRestored, tokenPage } from "./browser.js";
import { methodOf } from "./checkout.js";
import { askForBuyer } from "./connect.js";
import { showEarlier } from "./earlier.js";
import { needsKey } from "./purchases.js";
import { report } from "./reports.js";
import { reasonOf } from "./wallet.js";

/** @import { Provider } from "../service.js" */
/** @import { Buyer } from "./connect.js" */
/** @import { Purchase } from "./purchases.js" */
/** @import { Call } from "./wallet.js" */

/** @typedef {{ purchase: Purchase, call: Call }} Payment */

/** All visitors share the service's reads of the chain, so a page looks often for a minute, then seldom, and stops after ten. */
const WATCH_EVERY_MS = 3000;
const WATCH_ROUNDS = 200;
const SLOW_ROUNDS = 180;
const isRoundToLook = (/** @type {number} */ left) => left > SLOW_ROUNDS || left % 5 === 0;
/** A wallet whose window was closed may never answer, so its button comes back after this long. */
const WALLET_PATIENCE_MS = 15_000;
const SAFE_TO_REPEAT = "It is safe to try again: this order cannot be paid twice.";

class PayPage {
  #purchase;
  #provider;
  /** @type {Buyer | undefined} */
  #buyer;
  /** @type {Payment | undefined} */
  #payment;
  /** The price and the quota on the screen. A wallet opens only for terms that the buyer has seen. */
  #terms = "";
  /** What became of an order that ran out on this page. */
  #replaced = "";
  /** Counts the bills, so that one that comes late is dropped. */
  #turn = 0;
  #roundsLeft = 0;
  #isLooking = false;
  /** @type {{ owner: string, step: Awaited<ReturnType<typeof checkout.prepare>> } | undefined} */
  #prepared;
  /**
   * Only their size matters, so they are read once.
   * @type {unknown}
   */
  #ancestors;

  /**
   * @param {Purchase} purchase
   * @param {Provider} provider
   */
  constructor(purchase, provider) {
    this.#purchase = purchase;
    this.#provider = provider;
  }

  async start() {
    const { id, action, title, holder, tokenId } = this.#purchase;
    setText(byId("title"), title);
    byId("back", HTMLAnchorElement).href = tokenId ? tokenPage(tokenId) : urlOf("");
    setText(byId("back"), tokenId ? "Back to the token" : "Back to the plans");
    byId("own-key").hidden = action === "renew";
    byId("named-account").hidden = holder !== undefined;
    onClick("pay", () => this.#report(() => this.#pay()));
    onClick("sponsored", () => this.#report(() => this.#submitFree()));
    onClick("save-order", () => this.#report(async () => this.#download()));
    onClick("retry", () => this.#report(() => this.#showBill()));
    // The command that sets a key needs no file, so it can be run as soon as it is seen.
    byId("by-hand").addEventListener("toggle", () => action === "key" && this.#report(async () => this.#commit()));
    setInterval(() => this.#watch(), WATCH_EVERY_MS);
    if (purchases.all().some((kept) => kept.id === id)) this.#roundsLeft = WATCH_ROUNDS;

    await Promise.all([showEarlier(checkout.untold().filter((other) => other.id !== id)), this.#report(() => this.#showBill())]);
    await askForBuyer(this.#provider, (buyer, isNew) => {
      this.#buyer = buyer;
      byId("pay").hidden = true;
      // Choosing a wallet under the bill is the request to pay it.
      this.#report(() => (isNew && buyer?.wallet ? this.#pay({ unlessSponsored: true }) : this.#showBill({ mayReuse: !isNew })));
    });
  }

  /** @param {() => Promise<unknown>} action */
  async #report(action) {
    for (const id of ["problem", "state"]) setText(byId(id), "");
    byId("retry").hidden = true;
    await action().catch((thrown) => {
      setText(byId("state"), "");
      showProblem(thrown);
      byId("retry").hidden = Problem.from(thrown).has("NOT_FOR_SALE");
    });
  }

  /** Shows the cost as it stands now, and says whether the connected wallet can pay it. */
  async #showBill({ mayReuse = false } = {}) {
    const turn = ++this.#turn;
    const { wallet, account } = this.#buyer ?? {};
    const owner = this.#purchase.holder ?? account;
    if (owner !== this.#payment?.purchase.owner) this.#offer(undefined);
    if (!owner) return void (await this.#showEstimate(turn));

    const known = mayReuse && this.#prepared?.owner === owner ? this.#prepared.step : undefined;
    const [step, funds] = await Promise.all([known ?? checkout.prepare(this.#purchase, owner), wallet && readBalance(wallet.account)]);
    this.#prepared = { owner, step };
    const { purchase } = step;
    if (step.state === "done") return this.#leave(purchase);
    if (step.replaced) this.#replaced = `${report(step.replaced, "The earlier order")} This is a new one.`;
    if (step.state === "open" && purchase.order) this.#ancestors ??= await readChain(purchase.order.terms.parent_id);
    if (turn !== this.#turn) return false;
    if (step.state === "closed") {
      checkout.markTold(step);
      this.#offer(undefined);
      byId("payment").hidden = true;
      return void setText(byId("problem"), `${report(step, "This order")} Go back to see what can be done now.`);
    }
    const call = callOf(purchase, step.deposit, this.#ancestors);
    const { fee, total, rows, refunds } = billOf(purchase, call);
    const limits = purchase.order?.metadata;
    const others = checkout.untold().filter((other) => other.id === purchase.id && other.order && other.owner !== owner);
    this.#showTerms(rows, fee, limits && words.requests(limits.max_requests, limits.maxrq_window), [
      this.#replaced,
      ...others.map((other) => `There is an earlier order for ${other.owner}. If a wallet still shows it, reject it.`),
      words.loses(purchase.bill?.losses ?? []),
      ...(purchase.bill?.warnings ?? []),
      ...(step.warnings ?? []).map(words.forBuyers),
    ]);
    setText(byId("comes-back"), refunds);

    // A link can lead to anybody's token, so only its holder is asked to pay for it.
    const isStranger = wallet !== undefined && purchase.action !== "buy" && wallet.account !== owner;
    const canPay = funds !== undefined && !isStranger && BigInt(funds.available) >= total;
    this.#offer({ purchase, call }, canPay);
    if (!funds || canPay || this.#isSponsored) return canPay;
    if (isStranger) throw new Error(`This token belongs to ${owner}. Connect that account to go on.`);
    const shortfall = `${account} has ${words.roughly(funds.available)} to spend, and this needs ${words.near(total)}.`;
    throw new Error(`${shortfall} Add NEAR to it and check again, or change the account.`);
  }

  /** @param {number} turn */
  async #showEstimate(turn) {
    if (await this.#leaveIfDone()) return;
    const { fee, bill } = await readPrice(this.#purchase.request ?? {});
    if (turn !== this.#turn) return;
    this.#showTerms(estimateOf(this.#purchase, fee), BigInt(fee), this.#purchase.quota, bill.warnings);
    setText(byId("comes-back"), "");
  }

  /**
   * @param {import("./bill.js").Rows} rows
   * @param {bigint} fee
   * @param {string | undefined} quota
   * @param {string[]} cautions
   */
  #showTerms(rows, fee, quota, cautions) {
    this.#terms = `${fee} ${quota}`;
    setText(byId("sum"), words.price(fee));
    setText(byId("connect-title"), fee > 0n ? "Pay with a wallet" : "Go on with a wallet");
    setText(byId("pay"), fee > 0n ? `Pay ${words.near(fee)}` : "Confirm in your wallet");
    setText(byId("cautions"), cautions.filter(Boolean).join("\n"));
    showFacts(byId("cost"), rows);
    byId("bill").hidden = false;
  }

  /**
   * Shows the ways to submit `payment`, or none.
   * @param {Payment | undefined} payment
   */
  #offer(payment, canPay = false) {
    const { order, tokenId = "", publicKey = "", owner = "" } = payment?.purchase ?? {};
    this.#payment = payment;
    byId("pay").hidden = !canPay;
    byId("sponsored").hidden = !this.#isSponsored;
    byId("pay").classList.toggle("primary", !this.#isSponsored);
    byId("by-hand").hidden = !payment || this.#buyer?.wallet !== undefined;
    byId("save-order").hidden = !order;
    if (!payment) return;
    const commands = order
      ? submitCommands(methodOf(payment.purchase), order, payment.call.deposit, this.#provider)
      : [snippet("With rodit", roditSetKey(tokenId, publicKey, owner, this.#provider))];
    byId("commands").replaceChildren(...commands);
  }

  get #isSponsored() {
    const { order, holderMustSubmit } = this.#payment?.purchase ?? {};
    return order !== undefined && !holderMustSubmit && isSponsored(order.terms.fee, this.#provider);
  }

  #commit() {
    if (!this.#payment) throw new Error("There is no bill yet. Check again.");
    checkout.commit(this.#payment.purchase);
    this.#roundsLeft = WATCH_ROUNDS;
    return this.#payment;
  }

  async #pay({ unlessSponsored = false } = {}) {
    const [terms, before, wallet] = [this.#terms, this.#payment, this.#buyer?.wallet];
    setText(byId("state"), "Checking the price…");
    const canPay = await this.#showBill();
    setText(byId("state"), "");
    if (!canPay || !wallet || (unlessSponsored && this.#isSponsored)) return;
    if (terms !== this.#terms || (before && JSON.stringify(before.call.args) !== JSON.stringify(this.#payment?.call.args))) {
      return setText(byId("state"), "The bill has changed. Check it, and pay if you agree.");
    }
    const { call } = this.#commit();
    const turn = this.#turn;
    // A wallet's answer prompts a look, so until then the page looks seldom.
    this.#roundsLeft = SLOW_ROUNDS;
    setText(byId("state"), "Confirm it in your wallet.");
    const answered = wallet.send(call).then(
      () => {
        this.#roundsLeft = WATCH_ROUNDS;
        if (turn === this.#turn) byId("pay").hidden = true;
        setText(byId("state"), "The wallet has answered. Checking the chain…");
        return "The wallet has answered, but the chain does not show the payment. This page keeps checking.";
      },
      (thrown) => `The wallet did not finish (${reasonOf(thrown)}), and the chain shows no payment.`,
    );
    const reported = answered.then(async (message) => {
      const isDone = await this.#leaveIfDone().catch(() => undefined);
      if (isDone) return;
      if (turn === this.#turn) byId("pay").hidden = false;
      setText(byId("state"), `${isDone === false ? message : "The chain could not be read just now. This page keeps checking."} ${SAFE_TO_REPEAT}`);
      byId("state").scrollIntoView({ block: "nearest" });
    });
    await Promise.race([reported, new Promise((resolve) => setTimeout(resolve, WALLET_PATIENCE_MS))]);
  }

  async #submitFree() {
    await this.#showBill();
    const { order } = this.#isSponsored ? this.#commit().purchase : {};
    if (!order) return;
    setText(byId("state"), "The provider is submitting it…");
    await mint(order);
    await this.#leaveIfDone();
  }

  #download() {
    const { order } = this.#commit().purchase;
    if (order) saveJson(orderFile(order), order);
  }

  async #watch() {
    if (this.#roundsLeft === 0 || this.#isLooking || document.hidden) return;
    this.#roundsLeft -= 1;
    if (this.#roundsLeft === 0) byId("retry").hidden = false;
    this.#isLooking = isRoundToLook(this.#roundsLeft);
    // A failed read is tried again in the next round.
    if (this.#isLooking) await this.#leaveIfDone().catch(() => undefined);
    this.#isLooking = false;
  }

  async #leaveIfDone() {
    const result = await checkout.result(this.#purchase);
    if (result) this.#leave(result);
    return result !== undefined;
  }

  /** @param {Purchase} done */
  #leave(done) {
    this.#roundsLeft = 0;
    this.#offer(undefined);
    purchases.current = done;
    location.replace(tokenPage(done.tokenId ?? ""));
  }
}

async function start() {
  // A phone's wallet may come back in a new tab.
  const [latest] = checkout.untold().toReversed();
  if (!purchases.current && latest) purchases.resume(latest);
  const purchase = purchases.current;
  if (!purchase) return location.replace(urlOf("my/tokens"));
  if (needsKey(purchase)) return location.replace(urlOf("my/key"));
  // The key is checked again before any later visit, even a reload.
  const unchecked = { ...purchase, keyIsChecked: undefined };
  purchases.current = unchecked;
  await new PayPage(unchecked, await providerReply).start();
}

reloadWhenRestored();
start().catch(showProblem);
