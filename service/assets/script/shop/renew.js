// The renewals that a token can have, each with its price.

import { byId, make, setText } from "../dom.js";
import { showProblem } from "../frame.js";
import { plansOf } from "../routes.js";
import { Problem, readRenewalPrice } from "../service.js";
import * as words from "../words.js";
import { beginPurchase, stateOf } from "./purchase.js";

/** @import { Catalog, Fields, Plan, Token } from "../service.js" */
/** @import { Sign } from "./key-file.js" */

/** The lines that the token's key signs, as in docs/pricing.md. */
const SIGNED_MEMBERS = ["plan", "not_after", "max_requests", "maxrq_window", "permissioned_routes"];

/**
 * @param {Token} token
 * @param {Catalog} catalog
 * @param {() => Sign | undefined} chosenKey
 */
export async function offerRenewals(token, { plans, custom_orders: sellsCustomOrders }, chosenKey) {
  const list = byId("renewals");

  /**
   * @param {string} title
   * @param {Fields} limits
   */
  async function offer(title, limits) {
    const { fee, metadata } = await readRenewalPrice({ token_id: token.token_id, ...limits });
    const until = metadata.not_after === words.NEVER ? "with no last day" : `until ${words.day(metadata.not_after)}`;
    const summary = `${words.requests(metadata.max_requests, metadata.maxrq_window)}, ${until}.`;
    const button = make("button", { type: "button", ariaLabel: `${title}: ${words.price(fee)}` }, words.price(fee));
    // A stranger can mint a token to anybody, so an unconfirmed holder first shows that the key is theirs.
    const needsKey = BigInt(fee) === 0n || "max_requests" in limits || !token.holder_confirmed;
    button.addEventListener("click", () => renew(title, summary, limits, needsKey).catch(explain));
    return make("li", {}, make("div", {}, make("h3", { dir: "auto" }, title), make("p", { className: "hint" }, summary)), button);
  }

  /**
   * @param {string} title
   * @param {string} summary
   * @param {Fields} limits
   * @param {boolean} needsKey
   */
  async function renew(title, summary, limits, needsKey) {
    const { id, signature } = stateOf(token);
    const sign = chosenKey();
    if (needsKey && !sign) throw new Error("First choose your key file under Usage, to show that this token is yours.");
    const message = `rodit-renewal-v1:${[id, signature, ...SIGNED_MEMBERS.map((name) => limits[name] ?? "")].join("\n")}`;
    const request = { token_id: id, ...limits, ...(sign && { holder_signature: await sign(message) }) };
    beginPurchase({ kind: "renew", title, summary, request, token: stateOf(token) });
  }

  /** @type {HTMLElement | undefined} */
  let custom;
  byId("custom-renewal").hidden = !sellsCustomOrders;
  byId("custom-renewal").addEventListener("submit", async (event) => {
    event.preventDefault();
    setText(byId("renew-problem"), "");
    const item = await offer("Custom renewal", typedLimits()).catch(explain);
    custom?.remove();
    custom = item ?? undefined;
    if (item) list.append(item);
    item?.querySelector("button")?.focus();
  });

  const present = plansOf(token.metadata, plans);
  /** @param {Plan} plan */
  const offerPlan = (plan) =>
    offer(present.includes(plan) ? `Extend ${plan.name}` : `Move to ${plan.name}`, { plan: plan.name }).catch((thrown) => {
      // A plan that is narrower than the token is refused, and is simply not offered.
      if (present.includes(plan) || Problem.from(thrown).status !== 422) explain(thrown);
      return "";
    });
  list.prepend(...(await Promise.all(plans.map(offerPlan))));
  if (list.childElementCount === 0) list.append(make("li", { className: "hint" }, "No plan can be added to this token at present."));
}

/** @param {unknown} thrown */
const explain = (thrown) => showProblem(thrown, "renew-problem");

/**
 * In their stored form, since that is what the key signs.
 * @returns {Fields}
 */
function typedLimits() {
  const day = byId("not_after", HTMLInputElement).value;
  const requests = byId("max_requests", HTMLInputElement).value.trim().replace(/^0+(?=\d)/, "");
  return { ...(day && { not_after: day }), ...(requests && { max_requests: requests }) };
}
