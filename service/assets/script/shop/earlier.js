// The orders that were begun earlier, each settled against the chain and named as earlier.

import { byId, make } from "../dom.js";
import { Problem } from "../service.js";
import * as words from "../words.js";
import { checkout, goOn, purchases, tokenPage } from "./browser.js";
import { canResume } from "./checkout.js";
import { nameOf, report } from "./reports.js";

/** @import { Settled } from "./checkout.js" */
/** @import { Purchase } from "./purchases.js" */

/** @type {(label: string, action: () => void) => HTMLElement} */
const button = (label, onclick) => make("button", { type: "button", className: "small", onclick }, label);

/**
 * @param {Purchase[]} earlier
 * @param {string} [shownToken] The token whose page this is.
 * @returns {Promise<() => void>} Drops those that have ended. Only a page that is in sight, and stays, may call it.
 */
export async function showEarlier(earlier, shownToken) {
  /** @type {Settled[]} */
  const ended = [];

  /** @param {Purchase} purchase */
  async function row(purchase) {
    const item = make("li", { className: "note row" });
    const settled = await checkout.review(purchase).catch((thrown) => Problem.from(thrown));
    if (settled instanceof Problem) {
      item.append(make("p", {}, `Your earlier order, ${nameOf(purchase)}, could not be checked. ${words.forBuyers(settled.message)}`));
      return item;
    }
    const { state } = settled;
    const { tokenId = "", action } = purchase;
    const isHere = tokenId === shownToken;
    item.classList.toggle("good", state === "done" && !isHere);
    item.append(make("p", {}, report(settled)));
    if (canResume(settled)) item.append(button(state === "open" ? "Continue" : "Order it again", () => (purchases.resume(purchase), goOn())));
    else if (!isHere && (state === "done" || action !== "buy")) item.append(make("a", { href: tokenPage(tokenId) }, "Open the token"));
    item.append(button("Hide", () => (checkout.markTold(settled), item.remove())));
    if (state === "closed" || (state === "done" && isHere)) ended.push(settled);
    return item;
  }

  byId("earlier").replaceChildren(...(await Promise.all(earlier.map(row))));
  return () => ended.forEach((settled) => checkout.markTold(settled));
}
