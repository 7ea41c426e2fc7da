// The renewals that a token can have, each with its price.

import { unusualCosts } from "../costs.js";
import { byId, make, onClick, setText } from "../dom.js";
import { showProblem } from "../frame.js";
import { Problem, readRenewalPrice } from "../service.js";
import { readTyped } from "../typed.js";
import * as words from "../words.js";
import { checkout, goOn } from "./browser.js";
import { renewalRequest } from "./checkout.js";

/** @import { Catalog, Fields, Plan, Token } from "../service.js" */
/** @import { Credential } from "./credential.js" */

/** The `webhook_url` of a token that has none. */
const NO_WEBHOOK = "https://not-set.example.com/webhook";
const NO_EXTENSION = "No plan has exactly this token’s limits now, so none extends it as it is. Its other choices are below.";
const TRIAL = "A trial cannot be extended. To go on with this token and its key, move to a plan.";

/**
 * @param {Token} token
 * @param {Catalog | Problem} catalog
 * @param {() => Credential | undefined} credential
 */
export async function offerRenewals(token, catalog, credential) {
  const list = byId("renewals");
  const begin = (/** @type {Fields} */ limits) => checkout.beginRenewal(token.token_id, limits, credential()).then(goOn).catch(explain);
  offerLabels(token, begin);
  if (catalog instanceof Problem) return explain(`The plans could not be read, so reload the page to see them. ${words.forBuyers(catalog.message)}`);
  const { plans, costs, custom_orders: sellsCustomOrders } = catalog;

  /** @param {Fields} limits */
  async function offer(limits) {
    const { fee, bill, metadata } = await readRenewalPrice(renewalRequest(token.token_id, limits));
    const { max_requests: most, maxrq_window: period, not_after: lastDay } = metadata;
    const title = words.renewal(limits, token.metadata, metadata);
    const sentences = [
      `${words.requests(most, period)}, ${lastDay === words.NEVER ? "with no last day" : `until ${words.day(lastDay)}`}.`,
      unusualCosts(words.readRoutes(metadata.permissioned_routes).map(([route]) => route), costs),
      BigInt(bill.credit) > 0n ? `That is ${words.near(BigInt(fee) + BigInt(bill.credit))}, less ${words.near(bill.credit)} for your unused days.` : "",
      words.loses(bill.losses),
    ];
    const button = make("button", { type: "button", ariaLabel: `${title}: ${words.price(fee)}` }, words.price(fee));
    onClick(button, () => begin(limits));
    return row(title, sentences.filter(Boolean).join(" "), button);
  }

  /** @param {Plan} plan */
  const offerPlan = ({ name }) =>
    offer({ plan: name }).catch((thrown) => {
      const { status, errors } = Problem.from(thrown);
      const reason = words.forBuyers(errors[0]?.message ?? "");
      return row(name, status === 422 ? reason : `Its price could not be read. ${reason}`, "");
    });

  /** @type {HTMLElement | void} */
  let custom;
  byId("custom-renewal").hidden = !sellsCustomOrders;
  onSubmit("custom-renewal", ["not_after", "max_requests"], async (typed) => {
    const item = await offer(Object.fromEntries(Object.entries(typed).filter(([, value]) => value))).catch(explain);
    custom?.remove();
    custom = item;
    if (item) list.append(item);
    item?.querySelector("button")?.focus();
  });

  const renewing = plans.filter((plan) => !plan.trial);
  const canExtend = renewing.some((plan) => words.hasLimitsOf(plan, token.metadata) || [plan, token.metadata].every(words.isTotal));
  const whyNot = plans.some((plan) => plan.trial && words.hasLimitsOf(plan, token.metadata)) ? TRIAL : NO_EXTENSION;
  setText(byId("renew-note"), renewing.length === 0 ? "This shop has no plan that renews a token." : canExtend ? "" : whyNot);
  return list.prepend(...(await Promise.all(renewing.map(offerPlan))));
}

/**
 * @param {Token} token
 * @param {(labels: Fields) => unknown} begin
 */
function offerLabels({ metadata, day_value: dayValue }, begin) {
  // An old contract gives no `day_value`, and cannot change these two.
  byId("relabel").hidden = dayValue === undefined;
  byId("webhook_url", HTMLInputElement).value = metadata.webhook_url === NO_WEBHOOK ? "" : metadata.webhook_url;
  byId("userselected_dn", HTMLInputElement).value = metadata.userselected_dn;
  onSubmit("relabel", ["webhook_url", "userselected_dn"], ({ webhook_url: typed, userselected_dn: name = "" }) => {
    const webhook = typed || NO_WEBHOOK;
    if (webhook === metadata.webhook_url && name === metadata.userselected_dn) explain("The token has that webhook and that name already.");
    else begin({ webhook_url: webhook, userselected_dn: name });
  });
}

/**
 * @param {string} form
 * @param {string[]} fields
 * @param {(typed: Fields) => void} submit
 */
function onSubmit(form, fields, submit) {
  byId(form).addEventListener("submit", (event) => {
    event.preventDefault();
    setText(byId("renew-problem"), "");
    submit(Object.fromEntries(fields.map((name) => [name, readTyped(name, byId(name, HTMLInputElement).value)])));
  });
}

/**
 * @param {string} title
 * @param {string} text
 * @param {HTMLElement | ""} button
 */
const row = (title, text, button) => make("li", {}, make("div", {}, make("h3", { dir: "auto" }, title), make("p", { className: "hint" }, text)), button);

/** @param {unknown} thrown */
const explain = (thrown) => showProblem(thrown, "renew-problem");
