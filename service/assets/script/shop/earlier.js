// The orders that were begun earlier, each settled against the chain and named as earlier.

import { byId, make } from "../dom.js";
import { Problem } from "../service.js";
import * as words from "../words.js";
import { checkout, goOn, purchases, tokenPage } from "./browser.js";
import { nameOf, report } from "./reports.js";

/** @import { Purchase } from "./purchases.js" */

/** @type {(label: string, action: () => void) => HTMLElement} */
const button = (label, onclick) => make("button", { type: "button", className: "small", onclick }, label);

/**
 * @param {Purchase[]} earlier
 * @param {string} [shownToken] The token whose page this is.
 */
export async function showEarlier(earlier, shownToken) {
  byId("earlier").replaceChildren(...(await Promise.all(earlier.map((purchase) => row(purchase, shownToken)))));
}

/**
 * @param {Purchase} purchase
 * @param {string} [shownToken]
 */
async function row(purchase, shownToken) {
  const item = make("li", { className: "note row" });
  const settled = await checkout.settle(purchase).catch((thrown) => Problem.from(thrown));
  if (settled instanceof Problem) {
    item.append(make("p", {}, `Your earlier order, ${nameOf(purchase)}, could not be checked. ${words.forBuyers(settled.message)}`));
    return item;
  }
  const resume = () => (purchases.resume(purchase), goOn());
  const { state } = settled;
  const { tokenId = "", action } = purchase;
  const isHere = tokenId === shownToken;
  item.classList.toggle("good", state === "done");
  item.append(make("p", {}, report(settled)));
  if (state === "open") item.append(button("Continue", resume));
  else if (state === "closed" && action === "buy") item.append(button("Order it again", resume));
  else if (!isHere) item.append(make("a", { href: tokenPage(tokenId) }, "Open the token"));

  if (state === "closed" || (state === "done" && isHere)) checkout.markTold(settled);
  else item.append(button("Hide", () => (checkout.markTold(settled), item.remove())));
  return item;
}
