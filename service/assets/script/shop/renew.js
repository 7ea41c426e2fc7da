// The renewals that a token can have, each with its price.

import { unusualCosts } from "../costs.js";
import { byId, make, setText } from "../dom.js";
import { showProblem } from "../frame.js";
import { plansOf, readRoutes } from "../routes.js";
import { Problem, readRenewalPrice } from "../service.js";
import * as words from "../words.js";
import { beginPurchase, stateOf } from "./purchase.js";

/** @import { Catalog, Fields, Plan, Token } from "../service.js" */
/** @import { Sign } from "./key-file.js" */

/** The lines that the token's key signs, as in docs/service.md. */
const SIGNED_MEMBERS = ["plan", "not_after", "max_requests", "maxrq_window", "permissioned_routes"];
const SIGNED_IF_GIVEN = ["webhook_url", "userselected_dn"];
/** The `webhook_url` of a token that has none. */
const NO_WEBHOOK = "https://not-set.example.com/webhook";

/**
 * @param {Token} token
 * @param {Catalog} catalog
 * @param {() => Sign | undefined} chosenKey
 */
export async function offerRenewals(token, { plans, costs, custom_orders: sellsCustomOrders }, chosenKey) {
  const list = byId("renewals");

  /**
   * @param {string} title
   * @param {Fields} limits
   */
  async function quote(title, limits) {
    // Only a plan may take something away, and the offer and the bill then say what.
    const request = { token_id: token.token_id, ...limits, may_narrow: "plan" in limits };
    const quoted = await readRenewalPrice(request);
    const { max_requests: most, maxrq_window: period, not_after: lastDay } = quoted.metadata;
    const summary = `${words.requests(most, period)}, ${lastDay === words.NEVER ? "with no last day" : `until ${words.day(lastDay)}`}.`;
    async function begin() {
      const { id, signature } = stateOf(token);
      const sign = chosenKey();
      // A stranger can mint a token to anybody, so an unconfirmed holder first shows that the key is theirs.
      const needsKey = quoted.needs_holder_signature || !token.holder_confirmed;
      if (needsKey && !sign) throw new Error("First choose your key file under Usage, to show that this token is yours.");
      const given = SIGNED_IF_GIVEN.filter((name) => name in limits).map((name) => `${name}=${limits[name]}`);
      const message = `rodit-renewal-v1:${[id, signature, ...SIGNED_MEMBERS.map((name) => limits[name] ?? ""), ...given].join("\n")}`;
      const proven = { ...request, ...(sign && { holder_signature: await sign(message) }) };
      beginPurchase({ kind: "renew", title, summary, request: proven, token: stateOf(token), holderMustSubmit: quoted.holder_must_submit });
    }
    return { ...quoted, summary, begin };
  }

  /**
   * @param {string} title
   * @param {Fields} limits
   */
  async function offer(title, limits) {
    const { fee, bill, metadata, summary, begin } = await quote(title, limits);
    const routes = readRoutes(metadata.permissioned_routes).map(([route]) => route);
    const credit = BigInt(bill.credit) > 0n ? `The price allows ${words.near(bill.credit)} for your days left.` : "";
    const button = make("button", { type: "button", ariaLabel: `${title}: ${words.price(fee)}` }, words.price(fee));
    button.addEventListener("click", () => begin().catch(explain));
    return row(title, [summary, unusualCosts(routes, costs), credit, words.loses(bill.losses)].filter(Boolean).join(" "), button);
  }

  // An old contract gives no `day_value`, and cannot change these two.
  byId("relabel").hidden = token.day_value === undefined;
  const webhook = byId("webhook_url", HTMLInputElement);
  const name = byId("userselected_dn", HTMLInputElement);
  webhook.value = token.metadata.webhook_url === NO_WEBHOOK ? "" : token.metadata.webhook_url;
  name.value = token.metadata.userselected_dn;
  byId("relabel").addEventListener("submit", (event) => {
    event.preventDefault();
    setText(byId("renew-problem"), "");
    const labels = { webhook_url: webhook.value.trim() || NO_WEBHOOK, userselected_dn: name.value.trim() };
    if (labels.webhook_url === token.metadata.webhook_url && labels.userselected_dn === token.metadata.userselected_dn) {
      return setText(byId("renew-problem"), "The token has that webhook and that name already.");
    }
    quote("New webhook and name", labels)
      .then(({ begin }) => begin())
      .catch(explain);
  });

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
  function offerPlan(plan) {
    const title = present.includes(plan) ? `Extend ${plan.name}` : `Move to ${plan.name}`;
    return offer(title, { plan: plan.name }).catch((thrown) => {
      const { status, errors } = Problem.from(thrown);
      if (status === 422) return row(title, words.forBuyers(errors[0]?.message.replace(/^plan is ".*?", but /, "") ?? ""), "");
      explain(thrown);
      return "";
    });
  }
  list.prepend(...(await Promise.all(plans.filter((plan) => !plan.trial).map(offerPlan))));
  if (list.childElementCount === 0) list.append(make("li", { className: "hint" }, "No plan can be added to this token at present."));
}

/**
 * @param {string} title
 * @param {string} text
 * @param {HTMLElement | ""} button
 */
const row = (title, text, button) => make("li", {}, make("div", {}, make("h3", { dir: "auto" }, title), make("p", { className: "hint" }, text)), button);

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
